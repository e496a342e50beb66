import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Calculation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("title", models.CharField(max_length=200)),
                (
                    "draft",
                    models.JSONField(
                        help_text="A budget request, in which what is not yet filled in is empty."
                    ),
                ),
                ("saved_at", models.DateTimeField()),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-saved_at"],
            },
        ),
        migrations.CreateModel(
            name="ScopeLine",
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
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "devices",
                    models.CharField(
                        choices=[
                            ("both", "meters, sources and fixed standards"),
                            ("meters", "meters"),
                            ("sources", "sources and fixed standards"),
                        ],
                        default="both",
                        max_length=10,
                        verbose_name="for calibrating",
                    ),
                ),
                ("value_from", core.fields.ExactDecimalField(verbose_name="values from")),
                ("value_to", core.fields.ExactDecimalField(verbose_name="values to")),
                ("frequency_from", core.fields.ExactDecimalField(blank=True, null=True)),
                ("frequency_to", core.fields.ExactDecimalField(blank=True, null=True)),
                ("of_value", core.fields.ExactDecimalField(verbose_name="CMC, relative part")),
                ("constant", core.fields.ExactDecimalField(verbose_name="CMC, constant part")),
                (
                    "addition",
                    models.CharField(
                        choices=[("linear", "linearly"), ("quadrature", "in quadrature")],
                        default="linear",
                        max_length=10,
                        verbose_name="the parts add",
                    ),
                ),
                ("valid_from", models.DateField()),
                (
                    "valid_until",
                    models.DateField(blank=True, help_text="Its last day, if it has one.", null=True),
                ),
                (
                    "accreditation",
                    models.CharField(
                        help_text="The accreditation body and the lab's number there. Printed on certificates.",
                        max_length=200,
                    ),
                ),
                ("remarks", models.CharField(blank=True, max_length=300)),
                ("retired_at", models.DateTimeField(editable=False, null=True)),
                (
                    "replaces",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="successors",
                        to="budgets.scopeline",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Survey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("function", models.CharField(max_length=10)),
                ("devices", models.CharField(max_length=10)),
                (
                    "stamp",
                    models.CharField(
                        help_text="Of the day and the records that it holds for.", max_length=64
                    ),
                ),
                ("findings", models.JSONField(default=dict)),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("function", "devices"), name="one_survey")],
            },
        ),
        migrations.CreateModel(
            name="Procedure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("slug", models.SlugField()),
                ("version", models.PositiveIntegerField()),
                ("title", models.CharField(max_length=200)),
                ("text", models.TextField(help_text="The procedure file.")),
                (
                    "is_built_in",
                    models.BooleanField(default=False, help_text="As it came with Etalon, and never edited."),
                ),
                ("approved_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                ("ended_because", models.TextField(blank=True)),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "based_on",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="budgets.procedure",
                    ),
                ),
                (
                    "ended_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["slug", "-version"],
                "constraints": [
                    models.UniqueConstraint(fields=("slug", "version"), name="one_procedure_version")
                ],
            },
        ),
    ]
