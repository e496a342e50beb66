from django.apps import AppConfig


class JobsConfig(AppConfig):
    name = "jobs"

    def ready(self) -> None:
        from budgets.scope.services import scope_changed
        from instruments.services import register_changed
        from jobs.budgeting import follow_register, follow_scope

        register_changed.connect(follow_register)
        scope_changed.connect(follow_scope)
