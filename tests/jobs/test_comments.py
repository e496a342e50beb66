import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from core import audit
from core.refusal import Refusal
from jobs import comments, workflow
from tests.support import issue, words


def test_a_reviewer_asks_and_the_technician_answers(lab, submitted, measured, as_, trust):
    url = reverse("certificates:comment", args=[measured.pk])
    part = as_("quality").post(url, {"text": "Which <b>leads</b>?"}, headers={"HX-Request": "true"})
    assert "<html" not in part.content.decode()
    assert "Which <b>leads</b>?" in words(part)
    technician = as_("technician")
    for record in (submitted, measured):
        page = words(technician.get(record.get_absolute_url()))
        assert "awaits an answer" in page
        assert "Which <b>leads</b>?" in page
    assert "answered" in words(technician.post(url, {"text": "The short ones"}, follow=True))
    assert audit.history(submitted).filter(action="comment added").count() == 2
    # Commenting is no work on the job.
    assert issue(lab, submitted).issued_at
    assert "Your comment" not in words(technician.get(measured.get_absolute_url()))


def test_a_technicians_note_awaits_no_answer_even_if_they_are_a_quality_manager(lab, job, point):
    lab.technician.is_quality_manager = True
    for _ in range(2):
        comments.add(point.pk, "It hums", by=lab.technician)
    thread = comments.threads(job)[point.pk]
    assert (len(thread.comments), thread.is_open) == (1, False)


@pytest.mark.parametrize(("text", "cause"), [(" \r\n", "Type the comment"), ("x" * 1001, "this has 1001")])
@pytest.mark.parametrize("headers", [{}, {"HX-Request": "true"}])
def test_a_refusal_keeps_the_text(point, as_, text, cause, headers):
    response = as_("quality").post(
        reverse("certificates:comment", args=[point.pk]), {"text": text}, headers=headers
    )
    assert cause in words(response)
    assert f"{text}</textarea>" in response.content.decode()
    assert not point.comments.exists()


def test_who_and_when(lab, job, point):
    with pytest.raises(PermissionDenied):
        comments.add(point.pk, "Hello", by=lab.admin)
    workflow.cancel(job.pk, "Withdrawn by the customer", by=lab.technician)
    with pytest.raises(Refusal, match="cancelled"):
        comments.add(point.pk, "Hello", by=lab.quality)
