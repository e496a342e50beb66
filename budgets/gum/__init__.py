"""The uncertainty engine (GUM and its Monte Carlo supplement). No Django, clock or I/O in here.

NumPy, SciPy, GTC and Pint are imported on first use, so that commands which evaluate nothing start fast.
"""

from budgets.gum.comparison import differences
from budgets.gum.errors import BudgetError
from budgets.gum.evaluation import evaluate
from budgets.gum.formula import model_names

__all__ = ["BudgetError", "differences", "evaluate", "model_names"]
