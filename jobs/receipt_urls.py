from django.urls import path

from jobs.views import customers, receiving

urlpatterns = [
    path("jobs/receive/", receiving.receive, name="receive"),
    path("jobs/receive/suggest/<slug:kind>/", receiving.suggest, name="suggest"),
    path("jobs/<int:pk>/edit/", receiving.edit, name="edit"),
    path("customers/", customers.customers, name="customers"),
    path("customers/add/", customers.edit, name="add-customer"),
    path("customers/<int:pk>/", customers.customer, name="customer"),
    path("customers/<int:pk>/edit/", customers.edit, name="edit-customer"),
    path("customers/<int:pk>/contacts/add/", customers.add_contact, name="add-contact"),
    path("customers/contacts/<int:pk>/", customers.edit_contact, name="edit-contact"),
    path("customers/contacts/<int:pk>/retire/", customers.retire_contact, name="retire-contact"),
]
