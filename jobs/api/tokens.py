"""A bench's token opens the bench API, and nothing else."""

from typing import Any

from django.contrib.auth.models import AnonymousUser
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from core import tokens
from jobs.benches import bench_of
from jobs.models import Bench


class BenchToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[AnonymousUser, Bench] | None:
        if (token := tokens.presented(request)) is None:
            return None
        if not (bench := bench_of(token)):
            raise AuthenticationFailed(
                "No bench has this token. An administrator makes one on the bench's page."
            )
        return AnonymousUser(), bench

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class IsBench(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        return isinstance(request.auth, Bench)


class BenchTokenScheme(OpenApiAuthenticationExtension):
    target_class = BenchToken
    name = "benchToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
