from django.contrib.auth import views as auth_views
from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from labsite.views import accounts, health, home, people, setup

urlpatterns = [
    path("", home.home, name="home"),
    path("healthz", health.health, name="health"),
    path("accounts/login/", accounts.LogIn.as_view(), name="login"),
    path("accounts/logout/", auth_views.LogoutView.as_view(), name="logout"),
    path("accounts/password/", accounts.change_password, name="password"),
    path("accounts/link/<slug:token>/", accounts.set_password, name="set-password"),
    path("accounts/first/<slug:token>/", accounts.first_administrator, name="first-start"),
    path("verify/", include("certificates.public.urls")),
    path("setup/", setup.setup, name="setup"),
    path("signing-key/", include("certificates.keys.urls")),
    path("certificates/", include("certificates.amending.urls")),
    path("recalls/", include("certificates.recall.urls")),
    path("people/<int:pk>/", people.show, name="person"),
    path("people/<int:pk>/methods/", people.authorise, name="authorise"),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="schema"),
    path("api/v1/bench/", include("jobs.api.urls")),
    path("api/v1/budgets/", include("budgets.api")),
    path("api/v1/", include("certificates.api")),
    path("api/v1/", include("instruments.api.urls")),
    path("", include("jobs.rest.urls")),
    path("", include("labsite.finding_urls")),
    path("", include("labsite.import_urls")),
    path("", include("certificates.urls")),
    path("", include("jobs.urls")),
    path("", include("budgets.urls")),
    path("", include("instruments.urls")),
    path("", include("core.urls")),
]
