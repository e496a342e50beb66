"""The forms of benches and their runs."""

from datetime import timedelta
from typing import Any

from django import forms

from budgets.procedures import steps
from budgets.procedures.definition import READING_OPS
from jobs import preconditions, runs, stages
from jobs.condition_forms import ChecklistForm
from jobs.models import Bench, Job, Run, Stage

MAKER = "maker"
MOST_UNFOLDED = 30
MINUTES = (180, 120, 90, 60, 30)


def _span(minutes: int) -> str:
    return preconditions.span_of(60 * minutes)


class BenchChoice(forms.ModelChoiceField):
    def label_from_instance(self, bench: Any) -> str:
        return f"{bench}, {bench.status.label}"


class RunForm(ChecklistForm):
    """Grows two fields for each role: whether a person works it, and how long it has been on."""

    bench = BenchChoice(Bench.objects.exclude(token_digest=None), empty_label=None)

    def __init__(self, *args: Any, job: Job, continues: Run | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        adjusted = stages.adjusted_functions(job)
        self.offered = [
            point
            for point in job.points_with_counts()
            if point.stage == Stage.LEFT or point.function not in adjusted
        ]
        wanted = (
            runs.unfinished(continues)
            if continues
            else [each for each in self.offered if not (each.reading_count or each.problem)]
        )
        if continues:
            self.offered = [point for point in self.offered if point in wanted]
        self.fields["points"].queryset = job.counted_points()  # type: ignore[attr-defined]
        self.fields["points"].initial = [point.pk for point in wanted]
        situations = list(job.situations(self.offered).values())
        self.instruments = steps.bench_cast(situations)
        self.foreseen = preconditions.foreseen(job, situations)
        self.ask(question for each in situations for question in preconditions.checklist(each))
        self.fields["unmet"].initial = continues.unmet if continues else []
        self.worked = {
            steps.bench_role(each, step.role)
            for each in situations
            for step in each.applying(
                step for step in each.procedure.steps if step.op in ("source", *READING_OPS)
            )
            if each.instrument(step.role)
        }
        bench = self.fields["bench"].initial = continues.bench if continues else self._best_bench()
        for role in (role for role in self.instruments if role in self.worked):
            is_unknown = bool(bench and bench.registers) and self._lacks(bench, role)
            self.fields[f"hand_{role}"] = forms.BooleanField(
                label=f"{self.instruments[role].number} is worked by hand",
                required=False,
                initial=continues.roles.get(role, {}).get("by_hand") if continues else is_unknown,
            )
        for role, step in steps.warm_ups(situations).items():
            needed = -(-int(step.seconds) // 60)
            choices = [
                (str(needed), f"{_span(needed)} or more"),
                *([(MAKER, "as long as its maker asks")] if step.or_as_maker_says else []),
                *((str(each), f"{_span(each)}: wait the rest") for each in MINUTES if each < needed),
                ("0", f"no time yet: wait {_span(needed)}"),
            ]
            label = f"{self.instruments[role].number} has been on for"
            self.fields[f"powered_{role}"] = forms.ChoiceField(label=label, choices=choices)
        if not (self.questions or self._answers_for("powered", self.fields)):
            del self.fields["prepared"]

    def _lacks(self, bench: Bench | None, role: str) -> bool:
        return bench is None or self.instruments[role].number not in bench.registers

    def _best_bench(self) -> Bench | None:
        return min(
            Bench.objects.exclude(token_digest=None),
            key=lambda bench: (
                sum(self._lacks(bench, role) for role in self.worked),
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
    def point_groups(self) -> list[dict[str, Any]]:
        """By stage and function. Long lists come folded."""
        groups: dict[str, list[Any]] = {}
        for point, is_ticked in sorted(self.point_choices, key=lambda choice: choice[0].stage):
            title = f"{point.get_function_display()}, {point.get_stage_display()}"
            groups.setdefault(title, []).append((point, is_ticked))
        return [
            {
                "title": title,
                "choices": choices,
                "ticked": sum(is_ticked for _, is_ticked in choices),
                "problems": sum(bool(point.problem) for point, _ in choices),
                "is_open": len(self.offered) <= MOST_UNFOLDED,
            }
            for title, choices in groups.items()
        ]

    @property
    def hand_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("hand_")]

    @property
    def powered_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("powered_")]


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
