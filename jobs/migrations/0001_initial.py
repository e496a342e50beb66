import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import core.fields
import instruments.intervals


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("budgets", "0001_initial"),
        ("instruments", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Bench",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                ("token_digest", models.CharField(editable=False, max_length=64, null=True, unique=True)),
                ("last_seen", models.DateTimeField(editable=False, null=True)),
                ("instruments", models.JSONField(default=list, editable=False)),
                ("limits", models.JSONField(default=dict, editable=False)),
                (
                    "maybe_live",
                    models.JSONField(default=list, editable=False, help_text="Register numbers of sources."),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Budget",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("basis", models.JSONField(help_text="The request, and where each of its lines came from.")),
                ("result", models.JSONField()),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="ApiToken",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="The system that will use it, such as Order desk.", max_length=100
                    ),
                ),
                (
                    "may_write",
                    models.BooleanField(
                        default=False,
                        help_text="Without this it can only read.",
                        verbose_name="may make changes",
                    ),
                ),
                (
                    "last_day",
                    models.DateField(
                        blank=True,
                        help_text="If empty: until revoked.",
                        null=True,
                        verbose_name="valid through",
                    ),
                ),
                ("token_digest", models.CharField(editable=False, max_length=64, null=True, unique=True)),
                ("access_epoch", models.PositiveIntegerField(default=0, editable=False)),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ("last_used", models.DateTimeField(editable=False, null=True)),
                (
                    "user",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="api_tokens",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "decision_rule",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("simple", "simple acceptance"),
                            ("guard-band", "guard band, pass or fail"),
                            ("conditional", "guard band, with conditional pass and fail"),
                            ("rss", "root-sum-square guard band"),
                            ("method-6", "method 6 of ANSI Z540.3"),
                        ],
                        help_text="Without one, the certificate states no conformity.",
                        max_length=20,
                    ),
                ),
                (
                    "guard_factor",
                    core.fields.ExactDecimalField(
                        blank=True,
                        help_text="The guard band is this times U. If empty: 1.",
                        null=True,
                        verbose_name="guard band factor",
                    ),
                ),
                (
                    "specification",
                    models.CharField(
                        blank=True,
                        help_text="Where the tolerances come from, such as the maker's 1-year specification. It is printed.",
                        max_length=200,
                    ),
                ),
                (
                    "due_interval",
                    models.CharField(
                        blank=True,
                        help_text="Such as 1 year. Only if the customer asks for a due date on the certificate.",
                        max_length=20,
                        validators=[instruments.intervals.validate_interval],
                        verbose_name="next calibration after",
                    ),
                ),
                (
                    "language",
                    models.CharField(
                        choices=[("en", "English"), ("de", "German"), ("sr", "Serbian (Cyrillic)")],
                        default="en",
                        max_length=5,
                        verbose_name="language of the certificate",
                    ),
                ),
                (
                    "budget_annex",
                    models.BooleanField(
                        blank=True,
                        choices=[(None, "as the lab usually does"), (True, "yes"), (False, "no")],
                        null=True,
                        verbose_name="uncertainty budgets as an annex",
                    ),
                ),
                ("number", models.CharField(editable=False, max_length=30, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("received", "received"),
                            ("measuring", "measuring"),
                            ("in_review", "in review"),
                            ("approved", "approved"),
                            ("issued", "issued"),
                            ("cancelled", "cancelled"),
                            ("withdrawn", "withdrawn"),
                        ],
                        db_index=True,
                        default="received",
                        editable=False,
                        max_length=20,
                    ),
                ),
                ("received_on", models.DateField(verbose_name="date of receipt")),
                ("promised_on", models.DateField(blank=True, null=True, verbose_name="promised for")),
                (
                    "in_lab_since",
                    models.DateTimeField(
                        blank=True,
                        help_text="For its acclimatisation. If empty: now, or the end of an earlier day of receipt.",
                        null=True,
                        verbose_name="in the lab since",
                    ),
                ),
                ("entered_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ("order", models.CharField(blank=True, max_length=100, verbose_name="customer's order")),
                (
                    "condition",
                    models.CharField(
                        help_text="Printed on the certificate.",
                        max_length=300,
                        verbose_name="condition on receipt",
                    ),
                ),
                (
                    "accessories",
                    models.CharField(
                        blank=True, help_text="What came with it, and must go back.", max_length=300
                    ),
                ),
                (
                    "temperature_low",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="lowest temperature"),
                ),
                (
                    "temperature_high",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="highest temperature"),
                ),
                (
                    "humidity_low",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="lowest humidity"),
                ),
                (
                    "humidity_high",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="highest humidity"),
                ),
                (
                    "setup",
                    models.TextField(blank=True, max_length=1500, verbose_name="connection and settings"),
                ),
                ("returned_because", models.TextField(blank=True, editable=False)),
                (
                    "contact",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="instruments.contact",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="instruments.customer",
                    ),
                ),
                (
                    "device",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="instruments.instrument",
                    ),
                ),
                (
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="budgets.procedure",
                    ),
                ),
                (
                    "submitted_by",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "technician",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "worked_on_by",
                    models.ManyToManyField(editable=False, related_name="+", to=settings.AUTH_USER_MODEL),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Deviation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("breach", models.TextField()),
                ("points", models.JSONField(help_text="Their ids. None for the whole job.")),
                ("statement", models.TextField(max_length=1000)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="deviations", to="jobs.job"
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="AmbientLog",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="file")),
                ("sha256", models.CharField(max_length=64, verbose_name="SHA-256")),
                ("first_at", models.DateTimeField(verbose_name="from")),
                ("last_at", models.DateTimeField(verbose_name="to")),
                ("count", models.PositiveIntegerField(verbose_name="samples")),
                ("withdrawn_because", models.TextField(blank=True, editable=False)),
                (
                    "job",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ambient_logs",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Adjustment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("description", models.TextField(max_length=1000, verbose_name="what was done")),
                ("functions", models.JSONField(editable=False, help_text="Those that it may have changed.")),
                ("at", models.DateTimeField(verbose_name="done at")),
                ("recorded_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ("withdrawn_because", models.TextField(blank=True, editable=False)),
                (
                    "by",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="adjustments",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "interval",
                    models.CharField(
                        default="1 year",
                        help_text="Of the specification rows that give the tolerances.",
                        max_length=20,
                        validators=[instruments.intervals.validate_interval],
                    ),
                ),
                (
                    "model",
                    models.OneToOneField(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plan",
                        to="instruments.instrumentmodel",
                    ),
                ),
            ],
            options={
                "verbose_name": "test plan",
            },
        ),
        migrations.CreateModel(
            name="PlanPoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "function",
                    models.CharField(
                        choices=[
                            ("DCV", "DC voltage"),
                            ("ACV", "AC voltage"),
                            ("DCI", "DC current"),
                            ("ACI", "AC current"),
                            ("OHMF", "Resistance, four-wire"),
                            ("OHM", "Resistance, two-wire"),
                            ("SQV", "Square wave, peak to peak"),
                            ("VOUT", "DC voltage of a meter's own source"),
                            ("TEMP", "Temperature"),
                            ("RH", "Relative humidity"),
                        ],
                        max_length=10,
                    ),
                ),
                ("range", core.fields.ExactDecimalField()),
                ("value", core.fields.ExactDecimalField()),
                ("frequency", core.fields.ExactDecimalField(blank=True, null=True)),
                ("resolution", core.fields.ExactDecimalField(blank=True, null=True)),
                (
                    "tolerance",
                    core.fields.ExactDecimalField(
                        blank=True, help_text="The device's, to either side.", null=True
                    ),
                ),
                ("parameters", models.JSONField(blank=True, default=dict, verbose_name="details")),
                (
                    "details",
                    models.TextField(blank=True, editable=False, help_text="Its parameters, in words."),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="points",
                        to="jobs.plan",
                    ),
                ),
            ],
            options={
                "verbose_name": "point",
            },
        ),
        migrations.CreateModel(
            name="Point",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "function",
                    models.CharField(
                        choices=[
                            ("DCV", "DC voltage"),
                            ("ACV", "AC voltage"),
                            ("DCI", "DC current"),
                            ("ACI", "AC current"),
                            ("OHMF", "Resistance, four-wire"),
                            ("OHM", "Resistance, two-wire"),
                            ("SQV", "Square wave, peak to peak"),
                            ("VOUT", "DC voltage of a meter's own source"),
                            ("TEMP", "Temperature"),
                            ("RH", "Relative humidity"),
                        ],
                        max_length=10,
                    ),
                ),
                ("range", core.fields.ExactDecimalField()),
                ("value", core.fields.ExactDecimalField()),
                ("frequency", core.fields.ExactDecimalField(blank=True, null=True)),
                ("resolution", core.fields.ExactDecimalField(blank=True, null=True)),
                (
                    "tolerance",
                    core.fields.ExactDecimalField(
                        blank=True, help_text="The device's, to either side.", null=True
                    ),
                ),
                ("parameters", models.JSONField(blank=True, default=dict, verbose_name="details")),
                (
                    "stage",
                    models.CharField(
                        choices=[("found", "as found"), ("left", "as left")],
                        default="found",
                        editable=False,
                        max_length=5,
                    ),
                ),
                ("removed_because", models.TextField(blank=True, editable=False)),
                ("problem", models.TextField(blank=True, editable=False)),
                (
                    "predicted",
                    models.FloatField(editable=False, help_text="U, while it has no readings.", null=True),
                ),
                ("revision", models.PositiveIntegerField(default=1, editable=False)),
                ("budgeted_revision", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "budget",
                    models.OneToOneField(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="jobs.budget",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="points",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="JobStandard",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("role", models.CharField(max_length=50)),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="uses",
                        to="instruments.instrument",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="standards", to="jobs.job"
                    ),
                ),
                (
                    "point",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="standards",
                        to="jobs.point",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Confirmation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "newest",
                    models.PositiveBigIntegerField(help_text="The id of the last reading that it covers."),
                ),
                ("met", models.JSONField()),
                ("unmet", models.JSONField()),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="confirmations",
                        to="jobs.point",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Comment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField(max_length=1000)),
                (
                    "asks",
                    models.BooleanField(default=False, help_text="By a reviewer, so it waits for an answer."),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="comments", to="jobs.point"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="budget",
            name="point",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="budgets", to="jobs.point"
            ),
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uid", models.UUIDField(unique=True)),
                ("series", models.CharField(max_length=50)),
                ("value", core.fields.ExactDecimalField(help_text="Null for an overload.", null=True)),
                ("raw", models.TextField(help_text="The instrument's reply, or the pasted cell.")),
                ("taken_at", models.DateTimeField()),
                (
                    "has_time",
                    models.BooleanField(
                        default=False, help_text="Without a run: its table gave the time of day."
                    ),
                ),
                ("stored_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("step", models.PositiveIntegerField(null=True)),
                ("simulated", models.BooleanField(default=False)),
                (
                    "point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="readings", to="jobs.point"
                    ),
                ),
                (
                    "taken_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["taken_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="KeptReading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "reading",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="kept", to="jobs.reading"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Exclusion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reason", models.TextField()),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "reading",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="exclusion",
                        to="jobs.reading",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "new",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="corrects",
                        to="jobs.reading",
                    ),
                ),
                (
                    "old",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="correction",
                        to="jobs.reading",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "waiting for the bench"),
                            ("running", "running"),
                            ("done", "done"),
                            ("paused", "paused"),
                            ("interrupted", "interrupted"),
                            ("aborted", "aborted"),
                            ("failed", "failed"),
                            ("lost", "contact lost"),
                        ],
                        db_index=True,
                        default="waiting",
                        max_length=20,
                    ),
                ),
                (
                    "points",
                    models.JSONField(
                        help_text="The ids of all that it and the runs before it are to measure."
                    ),
                ),
                ("roles", models.JSONField()),
                (
                    "powered_since",
                    models.JSONField(help_text="By role: a time, or null for as long as the maker asks."),
                ),
                ("steps", models.JSONField()),
                (
                    "step_points",
                    models.JSONField(help_text="For each step, the id of the point that it serves, or null."),
                ),
                (
                    "step_series",
                    models.JSONField(
                        help_text="For each step, the series that its readings join, or nothing."
                    ),
                ),
                ("unmet", models.JSONField(default=list, help_text="What of the checklist was not so.")),
                (
                    "accepted",
                    models.JSONField(
                        default=list, help_text="The steps at which a person ended the settling."
                    ),
                ),
                ("step", models.PositiveIntegerField(default=0)),
                (
                    "spent",
                    models.JSONField(
                        default=dict, help_text="Seconds by kind of step, less the waits for a person."
                    ),
                ),
                (
                    "spent_on_step",
                    models.FloatField(default=0, help_text="Those of them that the step in hand has taken."),
                ),
                (
                    "is_prepared",
                    models.BooleanField(default=False, help_text="The instruments' identities are checked."),
                ),
                ("simulated", models.BooleanField(default=False)),
                ("lease", models.UUIDField(null=True)),
                ("lease_until", models.DateTimeField(null=True)),
                ("claimed_at", models.DateTimeField(null=True)),
                ("abort_requested", models.BooleanField(default=False)),
                ("pause_requested", models.BooleanField(default=False)),
                (
                    "repeats",
                    models.JSONField(
                        default=list, help_text="Where its readings do not count: point, reason, person."
                    ),
                ),
                ("prompt", models.JSONField(help_text="As the last heartbeat gave it.", null=True)),
                ("confirmed_prompt", models.UUIDField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                ("message", models.TextField(blank=True)),
                ("standby_confirmed", models.BooleanField(default=False)),
                (
                    "bench",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="jobs.bench"
                    ),
                ),
                (
                    "continues",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="continued_by",
                        to="jobs.run",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="jobs.job"
                    ),
                ),
                (
                    "started_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="reading",
            name="run",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="readings",
                to="jobs.run",
            ),
        ),
        migrations.CreateModel(
            name="RunNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uid", models.UUIDField(unique=True)),
                ("step", models.PositiveIntegerField()),
                ("text", models.TextField()),
                ("at", models.DateTimeField()),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="notes", to="jobs.run"
                    ),
                ),
            ],
            options={
                "ordering": ["at", "id"],
            },
        ),
        migrations.CreateModel(
            name="TrialReading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uid", models.UUIDField(unique=True)),
                ("step", models.PositiveIntegerField()),
                ("value", core.fields.ExactDecimalField(help_text="Null for an overload.", null=True)),
                ("taken_at", models.DateTimeField()),
                (
                    "after_seconds",
                    core.fields.ExactDecimalField(
                        help_text="By the bench's clock, which a simulation speeds up.", null=True
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="trials", to="jobs.run"
                    ),
                ),
            ],
            options={
                "ordering": ["taken_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="TypedReading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uid", models.UUIDField(unique=True)),
                ("step", models.PositiveIntegerField()),
                ("value", core.fields.ExactDecimalField(help_text="Null for an overload.", null=True)),
                ("raw", models.TextField()),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="typed", to="jobs.run"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="AmbientSample",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                ("temperature", core.fields.ExactDecimalField(help_text="In °C.", null=True)),
                ("humidity", core.fields.ExactDecimalField(help_text="In %.", null=True)),
                ("raw", models.TextField(help_text="The cells, in the logger's own units.")),
                (
                    "log",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="samples",
                        to="jobs.ambientlog",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["log", "at"], name="jobs_ambien_log_id_a0c20f_idx")],
            },
        ),
        migrations.CreateModel(
            name="DoneRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=200)),
                ("digest", models.CharField(help_text="Of its address and body.", max_length=64)),
                ("answer", models.JSONField(null=True)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("user", "key"), name="one_request_of_a_key")],
            },
        ),
        migrations.AddIndex(
            model_name="point",
            index=models.Index(
                condition=models.Q(("revision__gt", models.F("budgeted_revision"))),
                fields=["job"],
                name="points_owed",
            ),
        ),
        migrations.AddConstraint(
            model_name="jobstandard",
            constraint=models.UniqueConstraint(
                condition=models.Q(("point", None)), fields=("job", "role"), name="one_standard_for_a_role"
            ),
        ),
        migrations.AddConstraint(
            model_name="jobstandard",
            constraint=models.UniqueConstraint(
                fields=("point", "role"), name="one_standard_for_a_role_of_a_point"
            ),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["bench", "state"], name="jobs_run_bench_i_50ebb2_idx"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["bench", "lease"], name="jobs_run_bench_i_537c3d_idx"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["bench", "claimed_at"], name="jobs_run_bench_i_fd0674_idx"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ("waiting", "running"))),
                fields=("job",),
                name="one_run_of_a_job",
            ),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "running")), fields=("bench",), name="one_run_on_a_bench"
            ),
        ),
        migrations.AddIndex(
            model_name="reading",
            index=models.Index(fields=["run", "step"], name="readings_of_a_step"),
        ),
    ]
