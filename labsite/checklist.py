"""What a new lab has to set up. Each step is read from the records, so none is ticked off by hand."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from django.db.models import Q
from django.urls import reverse

from budgets.models import Procedure
from certificates.keys.state import key_state
from core.models import Activity, Lab, Role, User
from core.services import methods_of
from core.status import Status
from instruments import due
from instruments.functions import Function
from instruments.models import Instrument, InstrumentModel
from jobs import preconditions
from jobs.models import Bench, Job

ADMINISTRATOR, QUALITY, TECHNICIAN = (Role.ADMINISTRATOR,), (Role.QUALITY_MANAGER,), (Role.TECHNICIAN,)
KEEPERS = TECHNICIAN + QUALITY


@dataclass(frozen=True)
class Standing:
    """Where a step stands, and what `roles` do next on the page at `url`."""

    text: str
    action: str
    url: str
    roles: tuple[Role, ...]
    is_done: bool = False

    def is_for(self, user: User) -> bool:
        return bool(set(self.roles) & set(user.roles))

    @property
    def who(self) -> str:
        names = [str(role.label) for role in self.roles]
        return " or ".join(f"{'an' if name[0] in 'aeiou' else 'a'} {name}" for name in names)


def profile() -> Standing:
    lab, url = Lab.current(), reverse("core:lab")
    if not lab.name:
        text = "The lab's name, address and logo head each certificate. Its time zone dates each reading."
        return Standing(text, "Enter the profile", url, ADMINISTRATOR)
    text = f"{lab.name}, time zone {lab.time_zone}, {'with' if lab.logo else 'without'} a logo."
    return Standing(text, "Change" if lab.logo else "Add a logo", url, ADMINISTRATOR, is_done=True)


def people() -> Standing:
    active = User.objects.filter(is_active=True).prefetch_related("authorisations")
    holders = {each: [user for user in active if each.role in user.roles] for each in Activity}
    pairs = [pair for pair in product(*holders.values()) if pair[0] != pair[1]]
    if not pairs:
        lacking = " and ".join(f"a {each.role.label}" for each, found in holders.items() if not found)
        text = f"Nobody approves work they measured, so it takes two. Add {lacking or 'a second person'}."
        return Standing(text, "Add a person", reverse("core:add-user"), ADMINISTRATOR)

    def hindrances(pair: tuple[User, ...]) -> list[Standing]:
        found = []
        for user, activity in zip(pair, Activity, strict=True):
            if not methods_of(user)[activity]:
                text, url = f"{user} may {activity} by no method yet.", reverse("authorise", args=[user.pk])
                found.append(Standing(text, "Authorise", url, ADMINISTRATOR))
            if not user.has_usable_password():
                text = f"{user} has yet to choose a password, by the link that an administrator gives them."
                found.append(Standing(text, "Their page", user.get_absolute_url(), ADMINISTRATOR))
        return found

    if fewest := min(map(hindrances, pairs), key=len):
        return fewest[0]
    text = "One person can measure, and another approve."
    return Standing(text, "Add more", reverse("core:add-user"), ADMINISTRATOR, is_done=True)


def signing_key() -> Standing:
    state, url = key_state(), reverse("keys:key")
    if state.is_missing:
        text = "Certificates are issued signed. Upload the lab's signing key, or have Etalon make one."
        return Standing(text, "Install a key", url, ADMINISTRATOR)
    if state.problem or not state.key:
        return Standing(state.problem, "Replace the key", url, ADMINISTRATOR)
    by = "self-signed" if state.key.is_self_signed else f"issued by {state.key.issuer}"
    text = f"{state.key.holder}, {by}, valid until {Lab.current().day_of(state.key.expires)}."
    return Standing(text, "Show", url, ADMINISTRATOR, is_done=True)


def _lacks(standard: Instrument) -> Standing | None:
    """The next thing that a standard needs before it can serve."""
    model = standard.model
    rows = model.rows.filter(retired_at=None)
    if not (calibrations := standard.calibrations_until(Lab.current().today())):
        url = reverse("instruments:add-calibration", args=[standard.pk])
        return Standing(f"{standard} has no calibration yet.", "Enter its calibration", url, KEEPERS)
    if not standard.is_in_date:
        return Standing(f"{standard} is not in date.", "Look at it", standard.get_absolute_url(), KEEPERS)
    if rows.filter(confirmed_at=None).exists():
        text = f"The specification of the {model} is not yet confirmed against its data sheet."
        return Standing(text, "Confirm the rows", model.get_absolute_url(), QUALITY)
    if not (rows.exists() or calibrations[-1].values.all()):
        text = f"{standard} has neither a specification nor the values of its certificate."
        return Standing(text, "Enter the values", calibrations[-1].get_absolute_url(), KEEPERS)
    return None


def _nearest(candidates: list[Instrument]) -> Standing | None:
    """Done as soon as one can serve; else what the first one lacks."""
    first = None
    for standard in candidates:
        if not (lack := _lacks(standard)):
            more = f", and {len(candidates) - 1} more" if len(candidates) > 1 else ""
            return Standing(f"{standard}{more}.", "Show", reverse("instruments:due"), KEEPERS, is_done=True)
        first = first or lack
    return first


def standards() -> Standing:
    electrical = [each for each in Function if each.is_electrical]
    measures_more = Q(model__rows__function__in=electrical) | Q(calibrations__values__function__in=electrical)
    hygrometers = preconditions.hygrometers().exclude(pk__in=Instrument.objects.filter(measures_more))
    if found := _nearest(list(due.standards().exclude(pk__in=hygrometers))):
        return found
    if InstrumentModel.objects.exists():
        text = "Enter an instrument, and mark it as a reference standard of this lab."
        return Standing(text, "Add an instrument", reverse("instruments:add-instrument"), KEEPERS)
    text = "Begin with a standard's model and its specification: from the library, typed or imported."
    return Standing(text, "Open the library", reverse("instruments:library"), KEEPERS)


def procedures() -> Standing:
    url = reverse("budgets:procedures")
    if count := len(Procedure.current()):
        return Standing(f"{count} approved.", "Show", url, QUALITY, is_done=True)
    text = "Etalon comes with procedures for the usual methods. Read and approve those that the lab uses."
    return Standing(text, "Approve a procedure", url, QUALITY)


def hygrometer() -> Standing:
    text = (
        "Enter it as a standard, with its certificate's values for temperature and humidity. "
        "Without one, each job has to record a deviation."
    )
    found = _nearest(list(due.standards().filter(pk__in=preconditions.hygrometers())))
    return found or Standing(text, "Add its model", reverse("instruments:add-model"), KEEPERS)


def bench() -> Standing:
    if seen := Bench.objects.exclude(last_seen=None).first():
        return Standing(f"{seen} has reported.", "Show", seen.get_absolute_url(), ADMINISTRATOR, is_done=True)
    if added := Bench.objects.first():
        text = f"The agent of {added} has not reported yet."
        return Standing(text, "Connect the agent", added.get_absolute_url(), ADMINISTRATOR)
    text = "A bench drives the instruments and posts their readings. A lab that measures by hand needs none."
    return Standing(text, "Add a bench", reverse("jobs:add-bench"), ADMINISTRATOR)


def first_job() -> Standing:
    if job := Job.objects.order_by("pk").first():
        return Standing(f"{job} is {job.get_state_display()}.", "Show", job.get_absolute_url(), KEEPERS, True)
    text = "Receive a device and measure it. A quality manager's approval then issues the certificate."
    return Standing(text, "Receive the first job", reverse("jobs:receive"), TECHNICIAN)


@dataclass(frozen=True)
class Step:
    title: str
    look: Callable[[], Standing]
    need: str = "to do"

    @property
    def is_needed(self) -> bool:
        return self.need == "to do"

    def status(self, standing: Standing) -> Status:
        if standing.is_done:
            return Status("done", "good")
        return Status(self.need, "waiting" if self.is_needed else "quiet")


STEPS = (
    Step("Profile and logo", profile),
    Step("People", people),
    Step("Signing key", signing_key),
    Step("Standards", standards),
    Step("Procedures", procedures),
    Step("Thermo-hygrometer", hygrometer, "advised"),
    Step("Bench", bench, "optional"),
    Step("First job", first_job),
)
# What can come undone in a working lab, and has no other place on the start page.
LASTING = (profile, people, signing_key, procedures)
