"""Schemathesis makes requests from the OpenAPI document, valid and not. None may get a 500.

SCHEMATHESIS_EXAMPLES raises the number of requests to a route, for a longer search.
"""

import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from stridewatch_api.access import throttle
from tests.support.furnished_teams import all_rows, furnished_runner, put_back

schemathesis = pytest.importorskip("schemathesis", reason="needs the package schemathesis")

EXAMPLES = int(os.environ.get("SCHEMATHESIS_EXAMPLES", "8"))
# The first never ends. The second would have the server call whatever address was made up.
LEFT_OUT = {"GET /api/v1/live", "PUT /api/v1/webhook"}


def with_real_ids(case, things):
    """Made-up ids would all be 404s, and reach nothing."""
    for part in (case.path_parameters, case.query, case.body):
        if isinstance(part, dict):
            part |= {name: things[name] for name in part.keys() & things.keys()}


def test_no_generated_request_gets_a_500(api, waiting_imports, monkeypatch):
    monkeypatch.setattr(throttle, "GUESS_EVERY_S", 0)
    things = vars(furnished_runner(api))
    before = all_rows(api.database)
    schema = schemathesis.openapi.from_dict(api.get(f"{api.url}/openapi.json").json())
    schema.config.generation.update(with_security_parameters=False)
    statuses, failures = Counter(), {}

    def try_out(operation):
        modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

        @seed(0)
        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(st.one_of(modes), st.sampled_from([True, True, True, False]))
        def send(case, has_real_ids):
            if has_real_ids:
                with_real_ids(case, things)
            as_admin = {"Authorization": api.headers["Authorization"]}
            response = case.call(base_url=api.url, headers=as_admin, timeout=120)
            statuses[response.status_code] += 1
            if response.status_code >= 500:
                failures[operation.label] = (case.path_parameters, case.query, case.body)

        send()

    operations = [result.ok() for result in schema.get_all_operations()]
    for operation in operations:
        if operation.label not in LEFT_OUT:
            try_out(operation)
            if operation.method.upper() != "GET":
                put_back(api.database, before)
    assert failures == {}
    assert min(statuses[200], statuses[422]) > len(operations) / 2, statuses
