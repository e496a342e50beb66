import django.db.models.deletion
import django.db.models.functions.text
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import certificates.models
import certificates.style.patterns


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("instruments", "0001_initial"),
        ("jobs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Series",
            fields=[
                ("key", models.CharField(max_length=100, primary_key=True, serialize=False)),
                ("first", models.PositiveIntegerField(default=1)),
                ("last", models.PositiveIntegerField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Wording",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "language",
                    models.CharField(
                        choices=[("en", "English"), ("de", "German"), ("sr", "Serbian (Cyrillic)")],
                        editable=False,
                        max_length=5,
                        unique=True,
                    ),
                ),
                (
                    "introduction",
                    models.TextField(
                        blank=True,
                        help_text="On the cover, under the title.",
                        max_length=600,
                        validators=[certificates.style.patterns.validate_printable],
                    ),
                ),
                (
                    "reproduction",
                    models.TextField(
                        blank=True,
                        help_text="On the cover, under the signature block.",
                        max_length=600,
                        validators=[certificates.style.patterns.validate_printable],
                    ),
                ),
                (
                    "traceability",
                    models.TextField(
                        blank=True,
                        help_text="Above the table of the standards used.",
                        max_length=1000,
                        validators=[certificates.style.patterns.validate_printable],
                    ),
                ),
                (
                    "remarks",
                    models.TextField(
                        blank=True,
                        help_text="After the results, under a heading of their own.",
                        max_length=2000,
                        validators=[certificates.style.patterns.validate_printable],
                    ),
                ),
                (
                    "footer",
                    models.TextField(
                        blank=True,
                        help_text="At the foot of every page.",
                        max_length=120,
                        validators=[certificates.style.patterns.validate_printable],
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Certificate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.CharField(max_length=40, unique=True)),
                ("approved_at", models.DateTimeField(db_index=True)),
                (
                    "token",
                    models.CharField(default=certificates.models.new_token, max_length=32, unique=True),
                ),
                (
                    "problem",
                    models.TextField(blank=True, help_text="Why the last attempt to issue it failed."),
                ),
                ("issued_at", models.DateTimeField(db_index=True, null=True)),
                ("sha256", models.CharField(blank=True, max_length=64)),
                (
                    "approved_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="certificates",
                        to="jobs.job",
                    ),
                ),
                # Last, as SQLite reads a row from its start.
                ("snapshot", models.JSONField()),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Ending",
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
                    "certificate",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ending",
                        to="certificates.certificate",
                    ),
                ),
                (
                    "successor",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="succeeds",
                        to="certificates.certificate",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("amendment", "Amendment"), ("withdrawal", "Withdrawal")], max_length=10
                    ),
                ),
                ("reason", models.TextField()),
                ("proposed_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "job_changes",
                    models.JSONField(default=dict, help_text="New values of the job's fields, as text."),
                ),
                ("point_changes", models.JSONField(default=dict, help_text="By the point's id.")),
                ("revision", models.PositiveIntegerField(default=1)),
                ("drafted_revision", models.PositiveIntegerField(default=0)),
                ("draft", models.JSONField(help_text="The snapshot that approval would freeze.", null=True)),
                ("problem", models.TextField(blank=True, help_text="Why there is no draft.")),
                ("closed_at", models.DateTimeField(null=True)),
                ("dropped_because", models.TextField(blank=True)),
                (
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="proposals",
                        to="certificates.certificate",
                    ),
                ),
                (
                    "closed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "seconded_by",
                    models.ForeignKey(
                        null=True,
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
        migrations.CreateModel(
            name="Recall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.CharField(max_length=30, unique=True)),
                (
                    "cause",
                    models.CharField(
                        choices=[
                            ("found", "as found at a calibration"),
                            ("check", "as found at an intermediate check"),
                            ("values", "a certificate was corrected or voided"),
                            ("rows", "specification rows were corrected"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "figures",
                    models.JSONField(
                        default=list, help_text="The ids of the values, checks or rows that it is about."
                    ),
                ),
                ("title", models.CharField(max_length=400)),
                (
                    "assumption",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("worst", "the error as found, in full (worst case)"),
                            ("linear", "the error grew linearly since the last good result"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField()),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("revision", models.PositiveIntegerField(default=1)),
                ("calculated_revision", models.PositiveIntegerField(default=0)),
                (
                    "done",
                    models.PositiveIntegerField(default=0, help_text="Certificates, while it is calculated."),
                ),
                ("total", models.PositiveIntegerField(default=0)),
                ("progressed_at", models.DateTimeField(null=True)),
                ("calculated_at", models.DateTimeField(null=True)),
                ("since", models.DateField(help_text="The last good result.", null=True)),
                (
                    "findings",
                    models.JSONField(default=list, help_text="What the calculation went by, in words."),
                ),
                ("problem", models.TextField(blank=True)),
                (
                    "calibration",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.calibration",
                    ),
                ),
                (
                    "finding",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.intermediatecheck",
                    ),
                ),
                (
                    "model",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.instrumentmodel",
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
        migrations.CreateModel(
            name="Case",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "through",
                    models.CharField(
                        blank=True, help_text="The in-house standards on the way.", max_length=400
                    ),
                ),
                ("note", models.TextField(blank=True)),
                (
                    "outcomes",
                    models.JSONField(
                        default=list, help_text="One for each point that relied on the subject."
                    ),
                ),
                ("relied", models.PositiveIntegerField(default=0)),
                ("moved", models.PositiveIntegerField(default=0, help_text="By more than U.")),
                ("flipped", models.PositiveIntegerField(default=0)),
                ("unsure", models.PositiveIntegerField(default=0, help_text="Estimated, or not recomputed.")),
                (
                    "decision",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("stands", "stands"),
                            ("notify", "stands, with a notice to the customer"),
                            ("amend", "amend"),
                            ("withdraw", "withdraw"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("decided_at", models.DateTimeField(null=True)),
                ("told_at", models.DateTimeField(null=True)),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cases",
                        to="certificates.certificate",
                    ),
                ),
                (
                    "proposal",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="case",
                        to="certificates.proposal",
                    ),
                ),
                (
                    "recall",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cases",
                        to="certificates.recall",
                    ),
                ),
            ],
            options={
                "ordering": ["-flipped", "-moved", "-unsure", "certificate_id"],
            },
        ),
        migrations.CreateModel(
            name="Sighting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("trail", models.BigIntegerField(help_text="The id of the newest audit entry then.")),
                (
                    "submission",
                    models.BigIntegerField(help_text="The id of the audit entry of the job's submission."),
                ),
                (
                    "comment",
                    models.BigIntegerField(help_text="The id of the newest comment by anybody else."),
                ),
                (
                    "fingerprint",
                    models.CharField(
                        blank=True, help_text="Empty if it could not be approved.", max_length=64
                    ),
                ),
                ("contents", models.JSONField()),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="jobs.job"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Style",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number_pattern",
                    models.CharField(
                        default="C-{YYYY}-{NNNN}",
                        help_text="{YYYY} or {YY} is the year, {MM} the month, and {NNNN} the count, a digit for each N.",
                        max_length=30,
                        validators=[certificates.style.patterns.validate],
                    ),
                ),
                (
                    "budget_annex",
                    models.BooleanField(
                        default=False,
                        help_text="Unless a job says otherwise.",
                        verbose_name="add the uncertainty budgets as an annex",
                    ),
                ),
                (
                    "public_address",
                    models.URLField(
                        blank=True,
                        help_text="Where customers reach this server's /verify/ pages, such as https://lab.example.org. If empty: the address under which the approver uses Etalon.",
                        max_length=100,
                        validators=[certificates.style.patterns.validate_address],
                        verbose_name="address for QR codes",
                    ),
                ),
            ],
            options={
                "verbose_name": "certificate settings",
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_style")],
            },
        ),
        migrations.AddIndex(
            model_name="certificate",
            index=models.Index(
                django.db.models.functions.text.Upper("number"), name="certificates_in_any_case"
            ),
        ),
        migrations.AddConstraint(
            model_name="proposal",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed_at", None)), fields=("certificate",), name="one_open_proposal"
            ),
        ),
        migrations.AddConstraint(
            model_name="case",
            constraint=models.UniqueConstraint(fields=("recall", "certificate"), name="one_case"),
        ),
    ]
