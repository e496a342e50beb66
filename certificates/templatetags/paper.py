"""For the templates of a certificate's pages, whose `words` is its language."""

import re
from string import Template
from typing import Any

from django import template
from django.utils.html import conditional_escape, escape
from django.utils.safestring import SafeString, mark_safe

register = template.Library()
_SYMBOL = re.compile(r"(?<![\w$&#-])[EMTUkuw](?![\w;])")


@register.filter
def symbols(text: str) -> SafeString:
    """The symbols of quantities are set in italics."""
    return mark_safe(_SYMBOL.sub(r"<i>\g<0></i>", escape(text)))


@register.simple_tag(takes_context=True)
def say(context: template.Context, text: str, **values: Any) -> SafeString:
    shape = Template(symbols(context["words"].word(str(text))))
    return mark_safe(shape.substitute({name: conditional_escape(value) for name, value in values.items()}))
