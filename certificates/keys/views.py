"""The signing key's pages. All may see what its public certificate says."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables
from django.views.decorators.http import require_POST, require_safe

from certificates.keys import offers, services, stamp_server, stamping, store
from certificates.keys.forms import EndStampsForm, MakeForm, StampsForm, TokenForm, UploadForm
from certificates.keys.state import Public, key_state
from certificates.models import Certificate
from core import audit
from core.models import Lab, Role
from core.pages import button_action, download, form_page, person, posted, way_back
from core.refusal import Refusal


def _stamps() -> dict[str, Any]:
    try:
        server = stamp_server.stored()
    except Refusal as refusal:
        return {"stamp_problem": str(refusal)}
    return {"stamps": stamping.described(server)}


@require_safe
def key(request: HttpRequest) -> HttpResponse:
    state, is_read_only = key_state(), store.is_read_only()
    last = audit.history(Lab.current()).filter(action__in=(services.INSTALLED, services.REPLACED)).first()
    is_ours = last and state.key and last.after["SHA-256"] == state.key.fingerprint
    waiting = Certificate.objects.filter(issued_at=None)
    context = {
        "title": "Signing key",
        "state": state,
        "installed": last if is_ours else None,
        "replaced": [each for each in map(Public, store.shelved()) if not _is(each, state.key)],
        "waiting": waiting.count(),
        "failed": waiting.exclude(problem="").defer("snapshot").first(),
        "is_placed_by_environment": store.is_placed_by_environment(),
        "read_only": services.READ_ONLY if is_read_only else "",
        "may_change": person(request).is_administrator and not is_read_only,
    }
    return render(request, "keys/key.html", context | _stamps())


def _is(one: Public, other: Public | None) -> bool:
    return other is not None and one.fingerprint == other.fingerprint


@require_safe
def public_certificate(request: HttpRequest, fingerprint: str) -> HttpResponse:
    for each in (key_state().key, *map(Public, store.shelved())):
        if each and each.fingerprint == fingerprint:
            name = f"signing-certificate-{fingerprint[:8]}.pem"
            return download(store.public(each.certificate), name, "application/x-pem-file")
    raise Http404


@require_POST
def try_again(request: HttpRequest, pk: int) -> HttpResponse:
    certificate = get_object_or_404(Certificate, pk=pk)
    back = way_back(request, certificate.get_absolute_url())
    return button_action(request, lambda: services.try_again(certificate, by=person(request)), back=back)


def _content(form: forms.Form) -> bytes:
    file = form.cleaned_data["file"]
    return file.read(services.MAX_BYTES + 1) if file else b""


def _page(request: HttpRequest, form: forms.Form, act: Callable[[], None], **context: Any) -> HttpResponse:
    try:
        form.initial["seen"] = store.version()
    except Refusal as refusal:
        context["obstacle"] = str(refusal)
    if store.is_read_only():
        context["obstacle"] = services.READ_ONLY

    def install() -> None:
        try:
            act()
        except Refusal:
            # The page that refuses shows the key as it now stands.
            form.data = {**request.POST.dict(), "seen": form.initial.get("seen")}
            raise

    context.setdefault("template", "keys/form.html")
    return form_page(
        request,
        form,
        install,
        back=reverse("keys:key"),
        parent="Signing key",
        done="The key is installed. It signs all certificates from now on, and those that were waiting.",
        columns=1,
        state=key_state(),
        **context,
    )


@sensitive_post_parameters()
@sensitive_variables()
def upload(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = UploadForm(posted(request), request.FILES or None)

    def act() -> None:
        typed, content = form.cleaned_data, _content(form)
        services.upload(content, typed["passphrase"], seen=typed["seen"], password=typed["password"], by=user)

    return _page(request, form, act, title="Upload a signing key", submit="Install the key")


@sensitive_post_parameters()
@sensitive_variables()
def make(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = MakeForm(posted(request))
    return _page(
        request,
        form,
        lambda: services.make_self_signed(**form.cleaned_data, by=user),
        title="Make a self-signed key",
        submit="Make the key",
        is_self_made=True,
    )


@sensitive_post_parameters()
@sensitive_variables()
def token(request: HttpRequest) -> HttpResponse:
    user, present = person(request, Role.ADMINISTRATOR), services.present_key()
    try:
        offered, obstacle = offers.on_tokens(), ""
    except Refusal as refusal:
        offered, obstacle = {}, str(refusal)
    form = TokenForm(
        posted(request), request.FILES or None, offers=offered, present=present.token if present else None
    )

    def act() -> None:
        typed = form.cleaned_data
        offer, pin, seen = offered[typed["key"]], typed["secret_pin"], typed["seen"]
        services.use_token(offer, pin, _content(form), seen=seen, password=typed["password"], by=user)

    return _page(
        request,
        form,
        act,
        title="Sign with a token",
        submit="Use this key",
        template="keys/token.html" if offered else "keys/no_token.html",
        obstacle=obstacle,
        on_final_try=sorted({each.label for each in offered.values() if each.is_final_try}),
    )


def _stamps_page(
    request: HttpRequest, form: forms.Form, act: Callable[[], None], **more: Any
) -> HttpResponse:
    return form_page(request, form, act, back=reverse("keys:key"), parent="Signing key", columns=1, **more)


@sensitive_post_parameters()
@sensitive_variables()
def stamps(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = StampsForm(posted(request), request.FILES or None)

    def act() -> None:
        typed = form.cleaned_data
        access = typed["secret_address"], typed["secret_user"], typed["server_password"]
        stamping.begin(*access, _content(form), password=typed["password"], by=user)

    return _stamps_page(
        request,
        form,
        act,
        title="Time-stamp server",
        lead="Etalon asks it for a trial stamp now. From then on, no certificate is issued without a stamp. "
        "The server is sent a hash of each signature, and nothing of the certificate.",
        submit="Try it and save",
        done="The trial stamp was good. Certificates are time-stamped from now on.",
    )


@sensitive_post_parameters()
@sensitive_variables()
def end_stamps(request: HttpRequest) -> HttpResponse:
    user, form = person(request, Role.ADMINISTRATOR), EndStampsForm(posted(request))
    return _stamps_page(
        request,
        form,
        lambda: stamping.end(**form.cleaned_data, by=user),
        title="Sign without time stamps",
        lead="This holds for the certificates that are waiting, too. None can be stamped after it is issued.",
        submit="Stop time-stamping",
        done="Certificates are signed without a time stamp from now on.",
    )
