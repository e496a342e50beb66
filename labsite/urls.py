from django.contrib.auth import views as auth_views
from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from labsite import views

urlpatterns = [
    path("", views.home, name="home"),
    path("healthz", views.health, name="health"),
    path("accounts/login/", auth_views.LoginView.as_view(), name="login"),
    path("accounts/logout/", auth_views.LogoutView.as_view(), name="logout"),
    path("accounts/password/", views.ChangePassword.as_view(), name="password"),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="schema"),
    path("api/v1/bench/", include("jobs.api.urls")),
    path("api/v1/budgets/", include("budgets.api")),
    path("api/v1/", include("certificates.api")),
    path("api/v1/", include("instruments.api.urls")),
    path("", include("labsite.import_urls")),
    path("", include("certificates.urls")),
    path("", include("jobs.urls")),
    path("", include("budgets.urls")),
    path("", include("instruments.urls")),
    path("", include("core.urls")),
]
