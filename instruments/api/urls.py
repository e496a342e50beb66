from rest_framework.routers import SimpleRouter
from rest_framework.viewsets import ViewSetMixin

from instruments.api import views

router = SimpleRouter()
ROUTES: dict[str, type[ViewSetMixin]] = {
    "customers": views.Customers,
    "contacts": views.Contacts,
    "models": views.Models,
    "library": views.Library,
    "specification-rows": views.Rows,
    "instruments": views.Instruments,
    "events": views.Events,
    "calibrations": views.Calibrations,
    "certificate-values": views.Values,
    "checks": views.Checks,
    "bases": views.Bases,
}
for prefix, viewset in ROUTES.items():
    router.register(prefix, viewset, basename=prefix)

app_name = "register-api"
urlpatterns = router.urls
