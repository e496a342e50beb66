"""Jobs, from receipt to approval.

The way of a reading, from the bench to its budget:

1. `api.views.Records` takes the bench's POST, and `api.records` checks its form.
2. `posting.store` finds point and series by the run's step, and stores each id once.
   Readings without a bench come through `entry` (paste, import, REST) or `grid.saving` instead.
3. `budgeting.owe_budgets` raises the point's revision in the same transaction, and wakes a worker.
4. `budgeting.budget_point` gathers the readings that count (`measurements.measurement_of`), has
   `budgets` build and evaluate the request, and stores the budget unless the revision has risen again.
5. `workflow.approve` builds each request once more, and refuses if one differs.
"""
