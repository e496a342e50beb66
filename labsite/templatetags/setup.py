from typing import Any

from django import template

from core.models import User
from labsite.views import setup

register = template.Library()


@register.inclusion_tag("labsite/_setup.html")
def setup_notices(user: User) -> dict[str, Any]:
    """For the start page: a new lab's checklist, what has come undone since, and changes of access."""
    return setup.for_start_page(user)


@register.simple_tag
def lab_is_new() -> bool:
    return setup.is_new()
