"""Commenting on a point, from its page or from the review."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from core.models import Role
from core.pages import person
from core.refusal import Refusal
from jobs import comments
from jobs.models import Point


def comment(request: HttpRequest, pk: int) -> HttpResponse:
    """Answers htmx with the thread alone, so that the page around it stays as it is."""
    user, point = person(request, Role.TECHNICIAN, Role.QUALITY_MANAGER), get_object_or_404(Point, pk=pk)
    is_part, context = "HX-Request" in request.headers, {}
    if request.method == "POST":
        try:
            comments.add(pk, request.POST.get("text", ""), by=user)
        except Refusal as refusal:
            context = {"refusal": str(refusal), "typed": request.POST.get("text", "")}
    thread = comments.thread_of(point)
    if not (is_part or context):
        return redirect(thread.get_absolute_url())
    template = "jobs/_thread.html" if is_part else "jobs/comment.html"
    return render(request, template, context | {"thread": thread, "point": point})
