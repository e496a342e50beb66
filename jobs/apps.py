from django.apps import AppConfig


class JobsConfig(AppConfig):
    name = "jobs"

    def ready(self) -> None:
        from instruments.services import register_changed
        from jobs.budgeting import follow_register

        register_changed.connect(follow_register)
