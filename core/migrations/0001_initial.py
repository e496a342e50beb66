import django.contrib.auth.models
import django.contrib.auth.validators
import django.core.serializers.json
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import core.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
    ]

    operations = [
        migrations.CreateModel(
            name="Attempt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "username",
                    models.CharField(
                        help_text="Its digest: people type passwords there by mistake.", max_length=64
                    ),
                ),
                ("address", models.CharField(max_length=64)),
                ("at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="Counter",
            fields=[
                ("series", models.CharField(max_length=50, primary_key=True, serialize=False)),
                ("last", models.PositiveIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="Examination",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("asked_by", models.CharField(max_length=200)),
                ("asked_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("progressed_at", models.DateTimeField(null=True)),
                ("done", models.PositiveBigIntegerField(default=0)),
                ("total", models.PositiveBigIntegerField(default=0)),
                ("ended_at", models.DateTimeField(null=True)),
                ("covered", models.JSONField(default=list, help_text="What was checked, in sentences.")),
                ("findings", models.JSONField(default=list)),
            ],
            options={
                "verbose_name": "check of the records",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="KeptForm",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("typed", models.TextField(help_text="As a query string, without passwords.")),
                (
                    "page",
                    models.TextField(blank=True, help_text="The address of the page that held the form."),
                ),
                ("had_files", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Link",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("kind", models.CharField(help_text="The records' model.", max_length=100)),
                ("columns", models.TextField()),
                ("ids", models.TextField(help_text="Such as 1-10,14.")),
                (
                    "content",
                    models.CharField(help_text="SHA-256 over the digests of the records.", max_length=64),
                ),
                (
                    "marks",
                    models.BinaryField(
                        help_text="The first bytes of each of those, to tell which has changed."
                    ),
                ),
                ("position", models.BigIntegerField(null=True, unique=True)),
                (
                    "digest",
                    models.CharField(blank=True, help_text="Of this link and the one before.", max_length=64),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Pulse",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                (
                    "firsts",
                    models.JSONField(
                        default=dict, help_text="For each kind of owed work: its first id, and since when."
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SentForm",
            fields=[
                ("key", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                (
                    "outcome",
                    models.TextField(
                        blank=True, help_text="Encrypted. Empty while the request is under way."
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                (
                    "username",
                    models.CharField(
                        error_messages={"unique": "A user with that username already exists."},
                        help_text="Required. 150 characters or fewer. Letters, digits and @/./+/-/_ only.",
                        max_length=150,
                        unique=True,
                        validators=[django.contrib.auth.validators.UnicodeUsernameValidator()],
                        verbose_name="username",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email address")),
                (
                    "is_active",
                    models.BooleanField(
                        default=True,
                        help_text="Designates whether this user should be treated as active. Unselect this instead of deleting accounts.",
                        verbose_name="active",
                    ),
                ),
                ("is_staff", models.BooleanField(default=False, editable=False)),
                ("is_superuser", models.BooleanField(default=False, editable=False)),
                ("date_joined", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                (
                    "name",
                    models.CharField(
                        help_text="As printed on certificates.", max_length=150, verbose_name="full name"
                    ),
                ),
                (
                    "is_technician",
                    models.BooleanField(
                        default=False, help_text="Receives jobs and measures.", verbose_name="technician"
                    ),
                ),
                (
                    "is_quality_manager",
                    models.BooleanField(
                        default=False,
                        help_text="Confirms specifications, reviews and approves.",
                        verbose_name="quality manager",
                    ),
                ),
                (
                    "is_administrator",
                    models.BooleanField(
                        default=False,
                        help_text="Looks after people, benches and the lab's profile.",
                        verbose_name="administrator",
                    ),
                ),
                ("access_epoch", models.PositiveIntegerField(default=0, editable=False)),
                ("link_digest", models.CharField(blank=True, editable=False, max_length=64)),
                ("link_expires", models.DateTimeField(editable=False, null=True)),
                ("factor_secret", models.TextField(blank=True, editable=False)),
                ("factor_step", models.BigIntegerField(default=0, editable=False)),
                ("recovery_digests", models.JSONField(blank=True, default=list, editable=False)),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
            ],
            options={
                "verbose_name": "user",
                "verbose_name_plural": "users",
                "abstract": False,
            },
            managers=[
                ("objects", django.contrib.auth.models.UserManager()),
            ],
        ),
        migrations.CreateModel(
            name="Lab",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("address", models.TextField(max_length=500)),
                (
                    "contact",
                    models.CharField(blank=True, help_text="Telephone, e-mail or web site.", max_length=200),
                ),
                (
                    "country",
                    models.CharField(
                        blank=True,
                        choices=core.models.countries,
                        help_text="A digital calibration certificate (DCC) names it.",
                        max_length=2,
                    ),
                ),
                (
                    "time_zone",
                    models.CharField(
                        default="UTC",
                        help_text="Decides on which day a reading was taken, and so whether a standard was in date.",
                        max_length=64,
                        validators=[core.models.validate_time_zone],
                    ),
                ),
                (
                    "mains_frequency",
                    models.PositiveSmallIntegerField(
                        choices=[(50, "50 Hz"), (60, "60 Hz")],
                        default=50,
                        help_text="Meters count their integration time in its cycles.",
                    ),
                ),
                ("logo", models.BinaryField(blank=True, default=b"", help_text="A PNG, or empty.")),
                ("is_demo", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_lab")],
            },
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("actor", models.CharField(max_length=200)),
                ("action", models.CharField(max_length=100)),
                ("record", models.CharField(max_length=100)),
                ("record_id", models.BigIntegerField()),
                ("label", models.TextField()),
                (
                    "before",
                    models.JSONField(default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder),
                ),
                (
                    "after",
                    models.JSONField(default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder),
                ),
                ("reason", models.TextField(blank=True)),
                (
                    "user",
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
                "indexes": [
                    models.Index(fields=["record", "record_id"], name="core_audite_record_343a22_idx"),
                    models.Index(fields=["at"], name="core_audite_at_0452d1_idx"),
                ],
            },
        ),
        migrations.CreateModel(
            name="Authorisation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "activity",
                    models.CharField(choices=[("measure", "measure"), ("approve", "approve")], max_length=10),
                ),
                (
                    "method",
                    models.SlugField(blank=True, default="", help_text="A procedure's slug; empty for all."),
                ),
                ("granted_by", models.CharField(blank=True, max_length=200)),
                ("granted_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="authorisations",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["method", "activity"],
                "constraints": [
                    models.UniqueConstraint(fields=("user", "activity", "method"), name="one_authorisation")
                ],
            },
        ),
    ]
