import django.core.validators
import django.db.models.deletion
import django.db.models.functions.text
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import core.fields
import instruments.intervals


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Customer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True)),
                ("address", models.TextField(max_length=500)),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Calibration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("laboratory", "another laboratory"),
                            ("institute", "a national metrology institute"),
                            ("factory", "the maker"),
                            ("own", "this lab"),
                            ("artefacts", "artefact adjustment in this lab"),
                        ],
                        default="laboratory",
                        max_length=20,
                        verbose_name="calibrated by",
                    ),
                ),
                ("issuer", models.CharField(help_text="The laboratory that calibrated it.", max_length=200)),
                ("number", models.CharField(max_length=100, verbose_name="certificate number")),
                ("calibrated_on", models.DateField(verbose_name="date of calibration")),
                ("due_on", models.DateField(blank=True, null=True, verbose_name="due date")),
                (
                    "traceable_to",
                    models.CharField(
                        blank=True,
                        help_text="The national institute that the certificate names.",
                        max_length=200,
                    ),
                ),
                (
                    "was_adjusted",
                    models.BooleanField(
                        default=False,
                        help_text="The instrument was adjusted during this calibration.",
                        verbose_name="adjusted",
                    ),
                ),
                ("void_because", models.TextField(blank=True, editable=False)),
                (
                    "rests_on",
                    models.ManyToManyField(
                        editable=False, related_name="supports", to="instruments.calibration"
                    ),
                ),
            ],
            options={
                "ordering": ["-calibrated_on", "-id"],
            },
        ),
        migrations.CreateModel(
            name="CertificateValue",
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
                ("retired_at", models.DateTimeField(editable=False, null=True)),
                ("frequency", core.fields.ExactDecimalField(blank=True, null=True)),
                ("nominal", core.fields.ExactDecimalField(blank=True, verbose_name="nominal value")),
                ("indicated", core.fields.ExactDecimalField(verbose_name="set or indicated value")),
                ("reference", core.fields.ExactDecimalField(verbose_name="reference value")),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("both", "as found and as left"),
                            ("found", "as found"),
                            ("left", "as left"),
                        ],
                        default="both",
                        help_text="Before or after an adjustment, if there was one.",
                        max_length=10,
                    ),
                ),
                ("expanded", core.fields.ExactDecimalField(verbose_name="expanded uncertainty U")),
                ("k", core.fields.ExactDecimalField(verbose_name="coverage factor k")),
                (
                    "calibration",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="values",
                        to="instruments.calibration",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="instruments.certificatevalue",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Contact",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(help_text="A person, or a desk such as Purchasing.", max_length=200),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="e-mail")),
                ("telephone", models.CharField(blank=True, max_length=100)),
                (
                    "is_retired",
                    models.BooleanField(
                        default=False, help_text="No longer offered for new jobs.", verbose_name="retired"
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contacts",
                        to="instruments.customer",
                    ),
                ),
            ],
            options={
                "ordering": ["is_retired", "name"],
            },
        ),
        migrations.CreateModel(
            name="Instrument",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(
                        help_text="As on its label and in bench.toml.",
                        max_length=40,
                        verbose_name="register number",
                    ),
                ),
                ("serial", models.CharField(max_length=100, verbose_name="serial number")),
                (
                    "is_standard",
                    models.BooleanField(default=False, verbose_name="reference standard of this lab"),
                ),
                (
                    "interval",
                    models.CharField(
                        blank=True,
                        help_text="Such as 1 year or 90 days. A standard needs one.",
                        max_length=20,
                        validators=[instruments.intervals.validate_interval],
                        verbose_name="calibration interval",
                    ),
                ),
                (
                    "reminder_days",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="So long before its due date, it shows as due soon and a reminder goes out.",
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="lead time in days",
                    ),
                ),
                ("firmware", models.CharField(blank=True, max_length=100)),
                ("location", models.CharField(blank=True, max_length=100)),
                ("rated_current", core.fields.ExactDecimalField(blank=True, null=True)),
                ("rated_voltage", core.fields.ExactDecimalField(blank=True, null=True)),
                ("power_coefficient", core.fields.ExactDecimalField(blank=True, null=True)),
                (
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="instruments",
                        to="instruments.customer",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Event",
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
                        choices=[
                            ("maintenance", "maintenance"),
                            ("repair", "repair or adjustment"),
                            ("away", "sent away"),
                            ("back", "back in the lab"),
                            ("withdrawn", "withdrawn"),
                            ("reinstated", "back in service"),
                        ],
                        max_length=20,
                    ),
                ),
                ("on", models.DateField(verbose_name="date")),
                ("text", models.TextField(max_length=1000, verbose_name="what and why")),
                ("void_because", models.TextField(blank=True, editable=False)),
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
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="instruments.instrument",
                    ),
                ),
            ],
            options={
                "ordering": ["on", "id"],
            },
        ),
        migrations.AddField(
            model_name="calibration",
            name="instrument",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="calibrations",
                to="instruments.instrument",
            ),
        ),
        migrations.CreateModel(
            name="BasisChoice",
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
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("maker", "manufacturer's specification"),
                            ("own", "own specification"),
                            ("corrected", "corrected value"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "limits",
                    models.JSONField(
                        blank=True, default=list, help_text="An own specification, as it was approved."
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
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bases",
                        to="instruments.instrument",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="InstrumentModel",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("maker", models.CharField(max_length=100)),
                (
                    "name",
                    models.CharField(
                        help_text="As the instrument reports it, such as 3458A.",
                        max_length=100,
                        verbose_name="type",
                    ),
                ),
                ("description", models.CharField(help_text="As printed on a certificate.", max_length=200)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("meter", "meter"),
                            ("source", "source or calibrator"),
                            ("fixed", "fixed standard, such as a resistor"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "confidence",
                    models.CharField(
                        choices=[("95", "95 %"), ("99", "99 %")],
                        default="99",
                        help_text="Which rows budgets use, where the data sheet gives both.",
                        max_length=2,
                        verbose_name="confidence level",
                    ),
                ),
                (
                    "interpolation_dc",
                    core.fields.ExactDecimalField(
                        blank=True, null=True, verbose_name="interpolation limit, DC"
                    ),
                ),
                (
                    "interpolation_ac",
                    core.fields.ExactDecimalField(
                        blank=True, null=True, verbose_name="interpolation limit, AC"
                    ),
                ),
                (
                    "artefacts",
                    models.CharField(
                        blank=True,
                        help_text="If it can be adjusted against artefacts, which: 10 V; 10 kΩ.",
                        max_length=100,
                    ),
                ),
            ],
            options={
                "verbose_name": "model",
                "ordering": ["maker", "name"],
                "constraints": [
                    models.UniqueConstraint(fields=("maker", "name"), name="one_model_of_a_name")
                ],
            },
        ),
        migrations.AddField(
            model_name="instrument",
            name="model",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="instruments",
                to="instruments.instrumentmodel",
            ),
        ),
        migrations.CreateModel(
            name="IntermediateCheck",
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
                ("retired_at", models.DateTimeField(editable=False, null=True)),
                ("frequency", core.fields.ExactDecimalField(blank=True, null=True)),
                ("nominal", core.fields.ExactDecimalField(blank=True, verbose_name="nominal value")),
                ("indicated", core.fields.ExactDecimalField(verbose_name="set or indicated value")),
                ("reference", core.fields.ExactDecimalField(verbose_name="reference value")),
                ("on", models.DateField(verbose_name="date")),
                (
                    "expanded",
                    core.fields.ExactDecimalField(
                        blank=True, null=True, verbose_name="expanded uncertainty U"
                    ),
                ),
                ("against", models.CharField(help_text="What it was compared with.", max_length=200)),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="checks",
                        to="instruments.instrument",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="instruments.intermediatecheck",
                    ),
                ),
            ],
            options={
                "ordering": ["on", "id"],
            },
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("due_on", models.DateField()),
                ("is_overdue", models.BooleanField()),
                ("sent_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reminders",
                        to="instruments.instrument",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SpecificationRow",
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
                ("retired_at", models.DateTimeField(editable=False, null=True)),
                ("full_scale", core.fields.ExactDecimalField(blank=True, null=True)),
                ("frequency_from", core.fields.ExactDecimalField(blank=True, null=True)),
                ("frequency_to", core.fields.ExactDecimalField(blank=True, null=True)),
                (
                    "interval",
                    models.CharField(max_length=20, validators=[instruments.intervals.validate_interval]),
                ),
                (
                    "confidence",
                    models.CharField(
                        blank=True,
                        choices=[("95", "95 %"), ("99", "99 %")],
                        max_length=2,
                        verbose_name="confidence level",
                    ),
                ),
                ("of_value", core.fields.ExactDecimalField()),
                ("of_range", core.fields.ExactDecimalField()),
                ("floor", core.fields.ExactDecimalField()),
                (
                    "tc_of_value",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="per K, of value"),
                ),
                (
                    "tc_of_range",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="per K, of range"),
                ),
                (
                    "tc_floor",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="per K, floor"),
                ),
                ("temperature_band", core.fields.ExactDecimalField(blank=True, null=True)),
                ("resolution", core.fields.ExactDecimalField(blank=True, null=True)),
                ("least_value", core.fields.ExactDecimalField(blank=True, null=True)),
                (
                    "square_term",
                    core.fields.ExactDecimalField(
                        blank=True, null=True, verbose_name="added at 1 V or 1 A, growing with the square"
                    ),
                ),
                (
                    "square_above",
                    core.fields.ExactDecimalField(
                        blank=True, null=True, verbose_name="square term applies above"
                    ),
                ),
                (
                    "linearity_of_value",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="linearity, of value"),
                ),
                (
                    "linearity_of_range",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="linearity, of range"),
                ),
                (
                    "stability",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="stability per year"),
                ),
                ("test_current", core.fields.ExactDecimalField(blank=True, null=True)),
                (
                    "factory_adder",
                    core.fields.ExactDecimalField(blank=True, null=True, verbose_name="factory traceability"),
                ),
                (
                    "is_relative",
                    models.BooleanField(
                        default=False,
                        help_text="Else it is absolute, and includes traceability.",
                        verbose_name="relative to the standards",
                    ),
                ),
                (
                    "is_typical",
                    models.BooleanField(
                        default=False,
                        help_text="The maker does not guarantee it. Budgets that use it say so.",
                        verbose_name="typical",
                    ),
                ),
                (
                    "conditions",
                    models.TextField(
                        blank=True, help_text="Under which the data sheet's figures hold.", max_length=2000
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        help_text="The data sheet and page that the figures come from.", max_length=300
                    ),
                ),
                ("confirmed_at", models.DateTimeField(editable=False, null=True)),
                (
                    "confirmed_by",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "model",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="rows",
                        to="instruments.instrumentmodel",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="instruments.specificationrow",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("sha256", models.CharField(max_length=64, verbose_name="SHA-256")),
                ("size", models.PositiveBigIntegerField()),
                (
                    "calibration",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attachments",
                        to="instruments.calibration",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "constraints": [
                    models.UniqueConstraint(fields=("calibration", "sha256"), name="a_file_is_attached_once")
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="calibration",
            constraint=models.UniqueConstraint(
                condition=models.Q(("void_because", "")),
                fields=("instrument", "issuer", "number"),
                name="a_certificate_is_entered_once",
                violation_error_message="This certificate is in the register already.",
            ),
        ),
        migrations.AddIndex(
            model_name="instrument",
            index=models.Index(fields=["number"], name="instruments_number_65b0d9_idx"),
        ),
        migrations.AddConstraint(
            model_name="instrument",
            constraint=models.UniqueConstraint(
                django.db.models.functions.text.Lower("number"),
                name="one_register_number",
                violation_error_message="This register number is taken.",
            ),
        ),
        migrations.AddConstraint(
            model_name="instrument",
            constraint=models.UniqueConstraint(fields=("model", "serial"), name="one_serial_of_a_model"),
        ),
        migrations.AddConstraint(
            model_name="reminder",
            constraint=models.UniqueConstraint(
                fields=("instrument", "due_on", "is_overdue"), name="one_reminder"
            ),
        ),
    ]
