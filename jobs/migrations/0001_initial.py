import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import core.fields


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
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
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
                        ],
                        db_index=True,
                        default="received",
                        editable=False,
                        max_length=20,
                    ),
                ),
                ("received_on", models.DateField(verbose_name="date of receipt")),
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
                    "worked_on_by",
                    models.ManyToManyField(editable=False, related_name="+", to=settings.AUTH_USER_MODEL),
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
                ("removed_because", models.TextField(blank=True, editable=False)),
                ("problem", models.TextField(blank=True, editable=False)),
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
                ("role", models.CharField(max_length=50)),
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
                ("step", models.PositiveIntegerField(default=0)),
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
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("job", "role"), name="one_standard_for_a_role")
                ],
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
