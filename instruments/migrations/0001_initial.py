import django.db.models.deletion
import django.db.models.functions.text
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
            name="Calibration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("issuer", models.CharField(help_text="The laboratory that calibrated it.", max_length=200)),
                ("number", models.CharField(max_length=100, verbose_name="certificate number")),
                ("calibrated_on", models.DateField(verbose_name="date of calibration")),
                ("due_on", models.DateField(blank=True, null=True, verbose_name="due date")),
            ],
            options={
                "ordering": ["-calibrated_on", "-id"],
            },
        ),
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
                (
                    "contact",
                    models.CharField(blank=True, help_text="A person, telephone or e-mail.", max_length=200),
                ),
            ],
            options={
                "ordering": ["name"],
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
                        ],
                        max_length=10,
                    ),
                ),
                ("range", core.fields.ExactDecimalField()),
                ("retired_at", models.DateTimeField(editable=False, null=True)),
                ("frequency", core.fields.ExactDecimalField(blank=True, null=True)),
                ("indicated", core.fields.ExactDecimalField(verbose_name="set or indicated value")),
                ("reference", core.fields.ExactDecimalField(verbose_name="reference value")),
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
                ("location", models.CharField(blank=True, max_length=100)),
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
                        choices=[("meter", "meter"), ("source", "source or calibrator")], max_length=20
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
        migrations.AddConstraint(
            model_name="calibration",
            constraint=models.UniqueConstraint(
                fields=("instrument", "issuer", "number"),
                name="a_certificate_is_entered_once",
                violation_error_message="This certificate is in the register already.",
            ),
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
    ]
