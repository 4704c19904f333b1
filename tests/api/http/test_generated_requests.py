"""Schemathesis makes requests from the OpenAPI document, valid and not. None may get a 500.

SCHEMATHESIS_EXAMPLES raises the number of requests to a route, for a longer search.
"""

import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from stridewatch_api.http import create_app, throttle
from tests.support.furnished_teams import all_rows, furnished_runner, put_back

pytestmark = pytest.mark.slow

schemathesis = pytest.importorskip("schemathesis", reason="needs the package schemathesis")

EXAMPLES = int(os.environ.get("SCHEMATHESIS_EXAMPLES", "8"))
# The first never ends. The second would have the server call whatever address was made up.
LEFT_OUT = {"GET /api/v1/live", "PUT /api/v1/webhook"}


def with_real_ids(case, things):
    """Made-up ids would all be 404s, and reach nothing."""
    for part in (case.path_parameters, case.query, case.body):
        if isinstance(part, dict):
            part |= {name: things[name] for name in part.keys() & things.keys()}


def cases_of(operation):
    """Each with whether it is to be given real ids."""
    modes, cases = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode], []

    @seed(0)
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(st.one_of(modes), st.sampled_from([True, True, True, False]))
    def collect(case, has_real_ids):
        cases.append((case, has_real_ids))

    collect()
    return cases


@pytest.fixture(scope="module")
def generated():
    """By route. Making them takes longer than answering them, so both kinds of database get the same."""
    schema = schemathesis.openapi.from_dict(create_app(None).openapi())
    schema.config.generation.update(with_security_parameters=False)
    operations = (result.ok() for result in schema.get_all_operations())
    return {each.label: cases_of(each) for each in operations if each.label not in LEFT_OUT}


def test_no_generated_request_gets_a_500(generated, api, waiting_imports, monkeypatch):
    monkeypatch.setattr(throttle, "GUESS_EVERY_S", 0)
    things = vars(furnished_runner(api))
    before = all_rows(api.database)
    as_admin = {"Authorization": api.headers["Authorization"]}
    statuses, failures = Counter(), {}
    for route, cases in generated.items():
        for case, has_real_ids in cases:
            if has_real_ids:
                with_real_ids(case, things)
            response = case.call(base_url=api.url, headers=as_admin, timeout=120)
            statuses[response.status_code] += 1
            if response.status_code >= 500:
                failures[route] = (case.path_parameters, case.query, case.body)
        if not route.startswith("GET"):
            put_back(api.database, before)
    assert failures == {}
    assert min(statuses[200], statuses[422]) > (len(generated) + len(LEFT_OUT)) / 2, statuses
