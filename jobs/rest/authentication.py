"""An API token opens the REST interface as its user, and no page."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from core import tokens
from core.models import User
from jobs.rest.models import ApiToken
from jobs.rest.tokens import token_of


class TokenAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        if (text := tokens.presented(request)) is None:
            return None
        if not (token := token_of(text)):
            raise AuthenticationFailed(
                "This token is unknown, revoked or expired. Make one under API tokens."
            )
        is_harmless = getattr(request.parser_context["view"], "changes_nothing", False)
        if not (token.may_write or request.method in SAFE_METHODS or is_harmless):
            raise PermissionDenied("This token can only read.")
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "apiToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
