from django.urls import path

from certificates.public import views

urlpatterns = [
    path("", views.verify),
    path("<str:token>/", views.verify, name="verify"),
    # Nothing under /verify/ redirects, or leads to a page that a proxy may keep from the public.
    path("<path:token>", views.verify),
]
