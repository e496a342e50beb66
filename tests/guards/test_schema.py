"""Schemathesis against every route of the API. ETALON_TEST_EXAMPLES makes the run longer."""

import os

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import checks
from schemathesis.core.failures import FailureGroup

from core import limits
from jobs import benches
from jobs.models import ApiToken
from jobs.rest import tokens

EXAMPLES = int(os.environ.get("ETALON_TEST_EXAMPLES", 8))
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture
def schema(db, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS", 10**6)
    # As Django's own client does, or the test's transaction would end with the first request.
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", get_wsgi_application())
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def try_out(operation, address, token):
    """Valid and invalid requests, most of them to a record that exists. Returns the statuses."""
    statuses, modes = set(), st.sampled_from(schemathesis.GenerationMode)

    @given(
        modes.flatmap(lambda mode: operation.as_strategy(generation_mode=mode))
        if operation.body
        else operation.as_strategy(),
        st.integers(0, 4),
    )
    @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
    def send(case, to_nowhere):
        if "{id}" in operation.path and to_nowhere < 4:
            case.path_parameters["id"] = address.split("/")[operation.path.split("/").index("{id}")]
        with transaction.atomic():
            response = case.call(headers={"Authorization": f"Bearer {token}"})
            transaction.set_rollback(True)
        statuses.add(response.status_code)
        case.validate_response(response, checks=CHECKS)

    send()
    return statuses


def test_no_request_gets_a_500_or_an_answer_that_the_schema_does_not_describe(
    address_of, full, people, schema
):
    own = tokens.make(ApiToken(name="Tester", may_write=True), by=people[0])
    of_the_bench, failures = benches.new_token(full.bench, by=full.admin), []
    for operation in (each.ok() for each in schema.get_all_operations()):
        token = of_the_bench if "/bench/" in operation.path else own
        try:
            statuses = try_out(operation, address_of(operation.path.replace("{id}", "<id>")), token)
        except FailureGroup as group:
            failures.append(f"{operation.label}: {[str(each)[:600] for each in group.exceptions]}")
            continue
        # Else it would have tried nothing but the door.
        assert statuses - {401, 403, 404}, operation.label
        assert operation.method.upper() != "GET" or 200 in statuses or "worth" in operation.path, (
            operation.label
        )
    assert not failures, "\n".join(failures)
