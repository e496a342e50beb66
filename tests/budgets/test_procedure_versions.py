"""Drafts, approval, withdrawal, the built-in texts, and files."""

import codecs

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile

from budgets.models import Procedure
from budgets.procedures import services
from budgets.procedures.differences import changes
from core import audit
from core.records import RecordIsFinal
from core.refusal import Refusal
from instruments.functions import Function, Setting
from jobs.models import Job
from tests import support
from tests.budgets.procedure_support import BUILT_IN, FRESH, Editor, changed, line_with
from tests.support import words

FILE = BUILT_IN["meter-direct"]
WIDER = changed(FILE, 'excursion = "2 K"', 'excursion = "4 K"')


def draft_of(lab, text=WIDER):
    return services.copy(lab.procedure.pk, text=text, by=lab.technician)


def statuses(slug="meter-direct"):
    return [each.status.label for each in Procedure.objects.filter(slug=slug).order_by("version")]


def test_a_job_stays_on_its_version_when_that_is_replaced_and_the_next_withdrawn(lab, job, point):
    draft = draft_of(lab)
    services.approve(draft.pk, by=lab.quality)
    assert (Procedure.current(), statuses()) == ([draft], ["replaced", "approved"])
    services.withdraw(draft.pk, "Too wide", by=lab.quality)
    assert (Procedure.current(), statuses()) == ([], ["replaced", "withdrawn"])

    terms = {each["name"]: each["u"] for each in support.measure(lab, point).budget.result["contributions"]}
    assert Job.objects.get().procedure == lab.procedure
    # The published 4.08 µV, of 2 K.
    assert terms["dS_temp"] == pytest.approx(4.08e-6, abs=0.005e-6)


def test_withdrawal_needs_the_quality_manager_a_reason_and_a_version_in_use(lab, as_):
    with pytest.raises(PermissionDenied):
        services.withdraw(lab.procedure.pk, "No", by=lab.technician)
    with pytest.raises(Refusal, match="reason"):
        services.withdraw(lab.procedure.pk, " ", by=lab.quality)
    with pytest.raises(Refusal, match="nothing to withdraw"):
        services.withdraw(draft_of(lab).pk, "No", by=lab.quality)
    page = as_("quality").post(
        f"/procedures/{lab.procedure.pk}/withdraw/", {"reason": "A doubt"}, follow=True
    )
    assert "by Test Quality Manager. A doubt" in words(page)
    assert audit.history(lab.procedure).first().reason == "A doubt"


def test_an_older_draft_is_not_approved_after_a_newer_version(lab):
    older, newer = draft_of(lab), draft_of(lab, changed(FILE, "readings = 10", "readings = 12"))
    services.approve(newer.pk, by=lab.quality)
    with pytest.raises(Refusal, match="Version 3 was approved after"):
        services.approve(older.pk, by=lab.quality)
    assert (Procedure.current(), statuses()) == ([newer], ["replaced", "overtaken", "approved"])


def test_approval_covers_only_the_text_that_was_shown(lab, as_):
    draft, quality = draft_of(lab), as_("quality")
    shown = draft.digest
    assert f'value="{shown}"' in quality.get(draft.get_absolute_url()).text
    later = services.save_draft(draft.pk, changed(WIDER, "100 nV", "1 nV"), seen=shown, by=lab.technician)
    for sent in ({"seen": shown}, {}):
        page = quality.post(f"/procedures/{draft.pk}/approve/", sent, follow=True)
        assert "has changed since you opened it" in words(page)
    assert (
        as_("technician").post(f"/procedures/{draft.pk}/approve/", {"seen": later.digest}).status_code == 403
    )
    assert Procedure.current() == [lab.procedure]
    quality.post(f"/procedures/{draft.pk}/approve/", {"seen": later.digest})
    assert Procedure.current() == [draft]


def test_saving_the_same_next_version_twice_makes_one_draft(lab):
    assert draft_of(lab) == draft_of(lab)


def test_a_draft_that_names_another_method_is_not_approved(lab):
    draft = draft_of(lab, changed(FILE, '"meter-direct"', '"other"'))
    with pytest.raises(Refusal, match=r"Line 2 \(slug\): This is a version of meter-direct"):
        services.approve(draft.pk, by=lab.quality)


def test_an_approved_version_never_changes(lab):
    with pytest.raises(Refusal, match="no longer changes"):
        services.save_draft(lab.procedure.pk, WIDER, seen=lab.procedure.digest, by=lab.quality)
    with pytest.raises(Refusal, match="Only a draft"):
        services.discard(lab.procedure.pk, by=lab.quality)
    lab.procedure.text = WIDER
    with pytest.raises(RecordIsFinal):
        lab.procedure.save()


def test_a_discarded_draft_is_neither_listed_nor_approved(lab, as_):
    draft, client = services.start("mine", "Mine alone", by=lab.technician), as_("technician")
    assert "Mine alone" in words(client.get("/procedures/"))
    assert "has changed" in words(client.post(f"/procedures/{draft.pk}/discard/", {"seen": "x"}, follow=True))
    client.post(f"/procedures/{draft.pk}/discard/", {"seen": draft.digest}, follow=True)
    assert "Mine alone" not in words(client.get("/procedures/"))
    assert "discarded" in words(client.get("/procedures/?versions=all"))
    with pytest.raises(Refusal, match="was discarded"):
        services.approve(draft.pk, by=lab.quality)


def test_two_editors_never_overwrite_each_other_unasked(lab, as_):
    draft = draft_of(lab, FILE)
    first, second = Editor(as_("technician"), draft), Editor(as_("quality"), draft)
    first.press("save", {"file.constants.thermal_voltage": "150 nV"})
    page = second.press("save", {"file.constants.stray_capacitance": "70 pF"})
    assert "Not saved. Test Technician saved this draft while you were editing it" in words(page)
    assert "70 pF" in second.text
    # Neither another tab nor a second press gets round it.
    second.press("go:steps")
    assert "Not saved" in words(second.press("save"))
    draft.refresh_from_db()
    assert draft.text == changed(FILE, "100 nV", "150 nV")
    second.press(f"save:{draft.digest}")
    assert Procedure.objects.get(pk=draft.pk).text == changed(FILE, "50 pF", "70 pF")


def test_edits_to_a_draft_that_was_approved_meanwhile_become_the_next_version(lab, as_):
    draft = draft_of(lab)
    editor = Editor(as_("technician"), draft)
    services.approve(draft.pk, by=lab.quality)
    page = editor.press("save", {"file.constants.thermal_voltage": "150 nV"})
    assert "is approved, so its text no longer changes" in words(page)
    editor.press("next")
    assert [each.text for each in draft.versions[:2]] == [changed(WIDER, "100 nV", "150 nV"), WIDER]


@pytest.mark.parametrize(
    "text", ["", "format = ", 'title = "\\u0000"\ninputs = 5\nroles = [1]', "[[tables]]"]
)
def test_a_broken_draft_is_kept_and_every_page_copes(lab, job, as_, text):
    client = as_("technician")
    draft = services.start("mine", "Mine", by=lab.technician)
    assert "keep" in words(Editor(client, draft, "file").press("save", {"text": text}))
    assert Procedure.objects.get(pk=draft.pk).text == text
    own = ("", "differences/", "file/", *(f"edit/?section={key}" for key in ("figures", "model", "roles")))
    pages = ["/", "/procedures/", "/procedures/new/", "/jobs/receive/", "/planner/", "/scope/"]
    for url in (*pages, *(f"/procedures/{draft.pk}/{each}" for each in own)):
        assert client.get(url).status_code == 200, url
    with pytest.raises(Refusal, match=r"not sound\. Line \d"):
        services.approve(draft.pk, by=lab.quality)
    with pytest.raises(Refusal, match="No method covers it"):
        services.refuse_outside(lab.procedure.definition, Setting(Function.SQV, 1, 1000), "meter")


def test_a_copy_under_a_new_name_keeps_its_comments_and_is_compared_with_its_original(lab, as_):
    original, client = services.load(BUILT_IN["ac-voltage-standard"], by="test"), as_("technician")
    typed = {"original": original.pk, "title": 'Our "own"', "slug": "meter-direct"}
    assert "is taken" in words(client.post("/procedures/new/", typed))
    assert "no short name" in words(client.post("/procedures/new/", typed | {"slug": "Our Own"}))
    client.post("/procedures/new/", typed | {"slug": "own"})
    copy = Procedure.objects.get(slug="own")
    assert (copy.version, copy.title, copy.definition.slug) == (1, 'Our "own"', "own")
    assert copy.text.split("\n")[3:] == original.text.split("\n")[3:]
    assert "Changes from ac-voltage-standard, version 1" in words(client.get(copy.get_absolute_url()))


def test_only_technicians_and_quality_managers_write_procedures(lab, as_):
    pk, client = draft_of(lab).pk, as_("admin")
    for path in ("new", "import", f"{pk}/edit", f"{pk}/try", f"{pk}/discard", f"{pk}/withdraw"):
        assert client.post(f"/procedures/{path}/").status_code == 403, path


def test_the_approver_is_shown_the_changes_from_the_version_in_use(lab, as_):
    stale = draft_of(lab, changed(FILE, "100 nV", "150 nV"))
    stale.version = 3
    stale.save()
    Procedure.objects.create(
        slug="meter-direct", version=2, title="T", text=WIDER, approved_at=lab.procedure.approved_at
    )
    page = as_("quality").get(stale.get_absolute_url())
    assert "It was not made from that version" in words(page)
    opened = page.text.split('on-screen" open>')[1].split("</details>")[0]
    assert [part.split("<")[0] for part in opened.split("<mark>")[1:]] == ["4", "2", "100", "150"]
    other = as_("technician").get(f"/procedures/{stale.pk}/differences/?against={lab.procedure.pk}")
    assert other.text.count("<mark>") == 2


def test_a_difference_names_its_table_and_lines():
    (change,) = changes(FILE, WIDER)
    assert change.heading == "ambient"
    line = line_with(FILE, "excursion =")
    assert [(row.kind, row.number - line) for row in change.rows] == [
        ("same", -1),
        ("removed", 0),
        ("added", 0),
        ("same", 1),
    ]
    assert changes(FILE, FILE) == []


@pytest.fixture
def ship(monkeypatch):
    """Starts the server of a release that comes with this text."""

    def start(text):
        monkeypatch.setattr(services, "built_in", lambda: {"new-method": text})
        services.load_built_in()
        services.load_built_in()
        return Procedure.objects.filter(slug="new-method").first()

    return start


def test_each_start_leaves_one_draft_of_a_built_in_and_brings_no_discarded_one_back(lab, ship):
    ship(FRESH)
    ship(FRESH + "# Second\n")
    third = ship(FRESH)
    assert statuses("new-method") == ["discarded", "discarded", "to approve"]
    with pytest.raises(Refusal, match="stays as it came"):
        services.save_draft(third.pk, "", seen=third.digest, by=lab.quality)
    services.discard(third.pk, by=lab.quality)
    assert ship(FRESH) == third


def test_a_changed_built_in_arrives_as_a_draft_beside_the_labs_own_version(lab, ship, as_):
    own = services.copy(ship(FRESH).pk, text=changed(FRESH, "readings = 10", "readings = 20"), by=lab.quality)
    services.approve(own.pk, by=lab.quality)
    assert ship(FRESH) == own
    arrived = ship(changed(FRESH, "seconds = 5", "seconds = 6"))
    assert own in Procedure.current()
    page = words(as_("quality").get(arrived.get_absolute_url()))
    for said in ("came with a new release", "may lack the lab's changes", "from version 2", "from version 1"):
        assert said in page


def imported(client, content, **more):
    return client.post(
        "/procedures/import/", {"file": SimpleUploadedFile("a.toml", content), **more}, follow=True
    )


@pytest.mark.parametrize(
    "saved",
    [
        lambda content: content,
        lambda content: codecs.BOM_UTF8 + content.replace(b"\n", b"\r\n"),
        lambda content: content.decode().replace("\n", "\r\n").encode("utf-16"),
        lambda content: content.decode().encode("utf-16-be"),
    ],
)
def test_export_then_import_gives_the_same_text(lab, as_, saved):
    client, draft = as_("technician"), draft_of(lab)
    content = client.get(f"/procedures/{draft.pk}/file/").content
    assert "has this very text already" in words(imported(client, saved(content)))
    services.discard(draft.pk, by=lab.technician)
    assert "Imported as a draft" in words(imported(client, saved(content)))
    latest = Procedure.objects.first()
    assert (latest.version, latest.text, latest.approved_at) == (3, WIDER, None)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (FRESH.encode("cp1252"), "not text in UTF-8"),
        (FRESH.encode() + b"#" * 100_000, "at most 100000 characters"),
        (FRESH.encode() + b"#" * 500_000, "too large"),
        (b"value;reading\n1;2\n", "no procedure file"),
        (b'slug = "../x"', "no short name"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_procedure_is_refused(lab, as_, content, said):
    assert said in words(imported(as_("technician"), content))
    assert Procedure.objects.count() == 1


def test_an_unsound_file_is_imported_with_its_faults_and_may_take_a_new_name(lab, as_):
    text = changed(FILE, 'limit = "thermal_voltage"', 'limit = "thermal"')
    page = words(imported(as_("technician"), text.encode(), slug="ours"))
    assert f"Line {line_with(text, 'thermal' + chr(34))} (inputs" in page
    assert Procedure.objects.get(slug="ours").definition.slug == "ours"
