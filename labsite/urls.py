from django.contrib.auth import views as auth_views
from django.urls import include, path
from django.views.decorators.cache import cache_page
from drf_spectacular.views import SpectacularAPIView

from labsite.views import accounts, examination, health, home, people, second_factor, setup

handler404 = "core.errors.not_found"
handler500 = "core.errors.server_fault"
urlpatterns = [
    path("", home.home, name="home"),
    path("healthz", health.health, name="health"),
    path("status/", health.status, name="status"),
    path("status/records/", examination.examination, name="examination"),
    path("accounts/login/", accounts.LogIn.as_view(), name="login"),
    path("accounts/login/code/", accounts.give_code, name="login-code"),
    path("accounts/logout/", auth_views.LogoutView.as_view(), name="logout"),
    path("accounts/password/", accounts.change_password, name="password"),
    path("accounts/second-factor/", second_factor.own, name="second-factor"),
    path("accounts/link/<slug:token>/", accounts.set_password, name="set-password"),
    path("accounts/first/<slug:token>/", accounts.first_administrator, name="first-start"),
    path("verify/", include("certificates.public.urls")),
    path("setup/", setup.setup, name="setup"),
    path("signing-key/", include("certificates.keys.urls")),
    path("certificates/", include("certificates.amending.urls")),
    path("recalls/", include("certificates.recall.urls")),
    path("people/<int:pk>/", people.show, name="person"),
    path("people/<int:pk>/methods/", people.authorise, name="authorise"),
    path("people/<int:pk>/second-factor/remove/", second_factor.remove, name="remove-second-factor"),
    path("api/v1/schema/", cache_page(3600)(SpectacularAPIView.as_view()), name="schema"),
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
