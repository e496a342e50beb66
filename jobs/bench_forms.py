"""The forms of benches and their runs."""

from datetime import timedelta
from typing import Any

from django import forms

from budgets.procedures.steps import warm_ups
from jobs import runs
from jobs.models import Bench, Job, Point, Run

MAKER = "maker"
MINUTES = (180, 120, 90, 60, 30)


def _span(minutes: int) -> str:
    return f"{minutes / 60:g} h" if minutes >= 60 else f"{minutes} min"


class BenchChoice(forms.ModelChoiceField):
    def label_from_instance(self, bench: Any) -> str:
        return f"{bench}, {bench.status.label}"


class RunForm(forms.Form):
    """Grows two fields for each role: whether a person works it, and how long it has been on."""

    bench = BenchChoice(Bench.objects.exclude(token_digest=None), empty_label=None)
    points = forms.ModelMultipleChoiceField(
        Point.objects.none(), error_messages={"required": "Choose at least one point to measure."}
    )
    prepared = forms.BooleanField(
        label="All of this is so", error_messages={"required": "Confirm the preparation first."}
    )

    def __init__(self, *args: Any, job: Job, continues: Run | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        procedure, self.instruments = job.procedure.definition, job.instruments
        self.offered = job.points_with_counts()
        wanted = (
            runs.unfinished(continues)
            if continues
            else [each for each in self.offered if not each.reading_count]
        )
        if continues:
            self.offered = [point for point in self.offered if point in wanted]
        self.fields["points"].queryset = job.counted_points()  # type: ignore[attr-defined]
        self.fields["points"].initial = [point.pk for point in wanted]
        bench = self.fields["bench"].initial = continues.bench if continues else self._best_bench()
        worked = {step.role for step in procedure.steps if step.op in ("source", "read")}
        for role in (role for role in self.instruments if role in worked):
            is_unknown = bool(bench and bench.registers) and self._lacks(bench, role)
            self.fields[f"hand_{role}"] = forms.BooleanField(
                label=f"{self.instruments[role].number} is worked by hand",
                required=False,
                initial=continues.roles.get(role, {}).get("by_hand") if continues else is_unknown,
            )
        settings = (point.setting for point in self.offered)
        for role, step in warm_ups(procedure, self.instruments, settings).items():
            needed = -(-int(step.seconds) // 60)
            choices = [
                (str(needed), f"{_span(needed)} or more"),
                *([(MAKER, "as long as its maker asks")] if step.or_as_maker_says else []),
                *((str(each), f"{_span(each)}: wait the rest") for each in MINUTES if each < needed),
                ("0", f"no time yet: wait {_span(needed)}"),
            ]
            label = f"{self.instruments[role].number} has been on for"
            self.fields[f"powered_{role}"] = forms.ChoiceField(label=label, choices=choices)
        if not (procedure.preparation.checklist or self._answers_for("powered", self.fields)):
            del self.fields["prepared"]

    def _lacks(self, bench: Bench | None, role: str) -> bool:
        return bench is None or self.instruments[role].number not in bench.registers

    def _best_bench(self) -> Bench | None:
        return min(
            Bench.objects.exclude(token_digest=None),
            key=lambda bench: (
                sum(self._lacks(bench, role) for role in self.instruments),
                bench.status.tone != "good",
            ),
            default=None,
        )

    def _answers_for(self, topic: str, values: Any) -> dict[str, Any]:
        return {role: values[f"{topic}_{role}"] for role in self.instruments if f"{topic}_{role}" in values}

    def clean(self) -> None:
        bench = self.cleaned_data.get("bench")
        for role, by_hand in self._answers_for("hand", self.cleaned_data).items():
            if bench and bench.registers and not by_hand and self._lacks(bench, role):
                self.add_error(
                    f"hand_{role}", f"The bench.toml of {bench} does not name it. Tick this, or add it there."
                )

    @property
    def by_hand(self) -> list[str]:
        return [role for role, ticked in self._answers_for("hand", self.cleaned_data).items() if ticked]

    @property
    def powered(self) -> dict[str, timedelta | None]:
        said = self._answers_for("powered", self.cleaned_data)
        return {role: None if text == MAKER else timedelta(minutes=int(text)) for role, text in said.items()}

    @property
    def hand_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("hand_")]

    @property
    def powered_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("powered_")]

    @property
    def point_choices(self) -> list[tuple[Point, bool]]:
        ticked = {str(pk) for pk in self["points"].value() or []}
        return [(point, str(point.pk) in ticked) for point in self.offered]


class TypedForm(forms.Form):
    prompt = forms.CharField(max_length=40)
    number = forms.IntegerField(min_value=1)
    text = forms.CharField(max_length=100, error_messages={"required": "Type what the meter shows."})
    unit = forms.CharField(max_length=10, required=False)
    # The very entry that was queried, so that consent to it covers no other.
    queried = forms.CharField(max_length=120, required=False)


class BenchForm(forms.ModelForm):
    class Meta:
        model = Bench
        fields = ["name"]
