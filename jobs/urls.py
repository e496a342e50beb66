from django.urls import path

from jobs.views import benches, customers, jobs, points, runs

app_name = "jobs"
urlpatterns = [
    path("jobs/", jobs.jobs, name="jobs"),
    path("jobs/receive/", jobs.receive, name="receive"),
    path("jobs/<int:pk>/", jobs.job, name="job"),
    path("jobs/<int:pk>/edit/", jobs.edit, name="edit"),
    path("jobs/<int:pk>/conditions/", jobs.conditions, name="conditions"),
    path("jobs/logs/<int:pk>/withdraw/", jobs.withdraw_log, name="withdraw-log"),
    path("jobs/<int:pk>/points/add/", jobs.add_points, name="add-points"),
    path("jobs/<int:pk>/submit/", jobs.submit, name="submit"),
    path("jobs/<int:pk>/return/", jobs.send_back, name="send-back"),
    path("jobs/<int:pk>/cancel/", jobs.cancel, name="cancel"),
    path("jobs/<int:pk>/runs/start/", runs.start, name="start-run"),
    path("jobs/points/<int:pk>/", points.point, name="point"),
    path("jobs/points/<int:pk>/readings/", points.add_readings, name="add-readings"),
    path("jobs/points/<int:pk>/resolution/", points.resolution, name="resolution"),
    path("jobs/points/<int:pk>/remove/", points.remove, name="remove-point"),
    path("jobs/budgets/<int:pk>/", points.budget, name="budget"),
    path("jobs/budgets/<int:pk>/what-if/", points.what_if, name="what-if"),
    path("jobs/budgets/<int:pk>/export/<slug:kind>/", points.export, name="export-budget"),
    path("jobs/runs/<int:pk>/", runs.run, name="run"),
    path("jobs/runs/<int:pk>/confirm/", runs.confirm, name="confirm-prompt"),
    path("jobs/runs/<int:pk>/abort/", runs.abort, name="abort-run"),
    path("customers/", customers.customers, name="customers"),
    path("customers/add/", customers.edit, name="add-customer"),
    path("customers/<int:pk>/", customers.customer, name="customer"),
    path("customers/<int:pk>/edit/", customers.edit, name="edit-customer"),
    path("benches/", benches.benches, name="benches"),
    path("benches/add/", benches.add, name="add-bench"),
    path("benches/<int:pk>/", benches.bench, name="bench"),
    path("benches/<int:pk>/token/", benches.new_token, name="new-token"),
    path("benches/<int:pk>/revoke/", benches.revoke_token, name="revoke-token"),
]
