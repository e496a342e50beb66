"""Before any measuring: which method and standards give the smallest U, and what would make it smaller."""

from budgets.planner.ranking import Planner

__all__ = ["Planner"]
