"""The published budgets that one can start from."""

from functools import cache

from django.utils.text import slugify

from budgets.validation.checking import Case, shipped_cases


@cache
def examples() -> dict[str, Case]:
    return {slugify(case["title"]): case for case in shipped_cases() if "source" in case and "expect" in case}
