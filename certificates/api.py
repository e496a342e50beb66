from dataclasses import asdict

from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter
from rest_framework.views import APIView

from certificates import chain
from certificates.rest import files
from certificates.rest.views import Certificates
from instruments.models import Instrument


class Traceability(APIView):
    @extend_schema(summary="The chain above and below a standard", responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, pk: int) -> Response:
        standard = get_object_or_404(Instrument, pk=pk)
        ways = {"up": chain.upward(standard), "down": chain.downward(standard)}
        return Response({way: list(map(asdict, links)) for way, links in ways.items()})


router = SimpleRouter()
router.register("certificates", Certificates, basename="certificates")

app_name = "certificates-api"
urlpatterns = [
    path("instruments/<int:pk>/traceability/", Traceability.as_view(), name="traceability"),
    path("certificates/<int:pk>/pdf/", files.Pdf.as_view(), name="pdf"),
    path("certificates/<int:pk>/results.json", files.Results.as_view(), name="results"),
    path("certificates/<int:pk>/dcc/", files.Dcc.as_view(), name="dcc"),
    path("certificates/<int:pk>/csv/", files.Csv.as_view(), name="csv"),
    path("certificates/<int:pk>/xlsx/", files.Xlsx.as_view(), name="xlsx"),
    *router.urls,
]
