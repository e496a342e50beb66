from django.urls import include, path
from rest_framework.routers import SimpleRouter

from jobs.rest import jobs, pages, points

router = SimpleRouter()
router.register("jobs", jobs.Jobs, basename="jobs")
router.register("procedures", jobs.Procedures, basename="procedures")
router.register("points", points.Points, basename="points")
router.register("readings", points.Readings, basename="readings")
router.register("budgets", points.Budgets, basename="budgets")

app_name = "rest"
urlpatterns = [
    path("accounts/tokens/", pages.tokens, name="tokens"),
    path("accounts/tokens/<int:pk>/revoke/", pages.revoke, name="revoke"),
    path("api/v1/docs/", pages.description, name="description"),
    path("api/v1/", include(router.urls)),
]
