from dataclasses import asdict

from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from certificates import chain
from instruments.models import Instrument


class Traceability(APIView):
    @extend_schema(summary="The chain above and below a standard", responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, pk: int) -> Response:
        standard = get_object_or_404(Instrument, pk=pk)
        ways = {"up": chain.upward(standard), "down": chain.downward(standard)}
        return Response({way: list(map(asdict, links)) for way, links in ways.items()})


app_name = "certificates-api"
urlpatterns = [path("instruments/<int:pk>/traceability/", Traceability.as_view(), name="traceability")]
