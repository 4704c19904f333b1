"""Every route of the OpenAPI document, with no token and with every role, from in and outside a team.

A new route fails here until `RULES` says who may use it.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest
from fastapi.routing import iter_route_contexts

from stridewatch_api.http import create_app
from tests.support.api import ADMIN_TOKEN, Client, assert_problem, posted_run
from tests.support.furnished_teams import all_rows, furnished_runner, put_back, unzipped

ADMIN = {"admin"}
COACH = ADMIN | {"coach"}
STAFF = COACH | {"viewer"}
ANYONE = STAFF | {"runner"}


@dataclass
class Rule:
    """`json` and `csv` are a valid body, with `{runner_id}` and the like to be filled in.

    A request that names something must be a 404 for those it does not belong to. `status` is for a route that
    turns down even those who may use it, in the state that this test leaves things.
    """

    roles: set
    json: dict | None = None
    csv: str | None = None
    status: int | None = None


ROSTER = "runner\nRunner 99\n"
PAIN = {"date": "2025-09-02", "location": "shin", "level": 3}
OPEN = {"GET /healthz", "POST /api/v1/sign-in"}
RULES = {
    "GET /metrics": Rule(ADMIN),
    "GET /me": Rule(ANYONE | {"pain"}),
    "POST /sign-out": Rule(ANYONE),
    "GET /tokens": Rule(COACH),
    "POST /tokens": Rule(COACH, {"role": "runner", "runner_id": "{runner_id}"}),
    "DELETE /tokens/{token_id}": Rule(COACH),
    "GET /webhook": Rule(ADMIN),
    "PUT /webhook": Rule(ADMIN, {"url": "{server_url}/nowhere"}),
    "DELETE /webhook": Rule(ADMIN),
    "GET /teams": Rule(ANYONE),
    "POST /teams": Rule(ADMIN, {"name": "Team C"}),
    "GET /teams/{team_id}": Rule(ANYONE),
    "PATCH /teams/{team_id}": Rule(COACH, {"name": "Team C"}),
    "DELETE /teams/{team_id}": Rule(ADMIN, status=409),
    "GET /teams/{team_id}/status": Rule(ANYONE),
    "GET /teams/{team_id}/season-report": Rule(STAFF),
    "GET /teams/{team_id}/export": Rule(COACH),
    "POST /teams/{team_id}/roster": Rule(COACH, csv=ROSTER),
    "POST /teams/{team_id}/pain-reports": Rule(
        COACH, csv="runner,date,location,level\n{words},2025-09-02,shin,3"
    ),
    "POST /teams/{team_id}/injuries": Rule(COACH, csv="runner,date,location\n{words},2025-09-02,shin"),
    "POST /tables/{kind}": Rule(COACH, csv="runner,date,location\n{runner_id},2025-09-02,shin"),
    "GET /runners": Rule(ANYONE),
    "POST /runners": Rule(COACH, {"name": "Runner 99", "team_id": "{team_id}"}),
    "GET /runners/{runner_id}": Rule(ANYONE),
    "PATCH /runners/{runner_id}": Rule(COACH, {"name": "Runner 99"}),
    "DELETE /runners/{runner_id}": Rule(COACH),
    "POST /runners/{runner_id}/merge": Rule(COACH, {"duplicate_id": "{runner_id}"}, status=422),
    "GET /runners/{runner_id}/baseline": Rule(ANYONE),
    "GET /runners/{runner_id}/weeks": Rule(ANYONE),
    "GET /runners/{runner_id}/report": Rule(ANYONE),
    "GET /runners/{runner_id}/export": Rule(COACH | {"runner"}),
    "GET /runners/{runner_id}/baseline-starts": Rule(ANYONE),
    "POST /runners/{runner_id}/baseline-starts": Rule(COACH, {}),
    "DELETE /baseline-starts/{start_id}": Rule(COACH),
    "POST /runners/{runner_id}/pain-links": Rule(COACH),
    "GET /runners/{runner_id}/pain-reports": Rule(ANYONE),
    "POST /runners/{runner_id}/pain-reports": Rule(COACH | {"runner", "pain"}, PAIN),
    "PATCH /pain-reports/{report_id}": Rule(COACH, {"date": "2025-09-02"}),
    # Only its sender may, and the admin sent this one.
    "POST /pain-reports/{report_id}/undo": Rule(set()),
    "DELETE /pain-reports/{report_id}": Rule(COACH),
    "GET /runners/{runner_id}/injuries": Rule(ANYONE),
    "POST /runners/{runner_id}/injuries": Rule(COACH, {"date": "2025-09-02", "location": "shin"}),
    "PATCH /injuries/{injury_id}": Rule(COACH, {"date": "2025-09-02"}),
    "DELETE /injuries/{injury_id}": Rule(COACH),
    "GET /assignments": Rule(ANYONE),
    "POST /assignments": Rule(COACH, {"sensor": "spare", "runner_id": "{runner_id}"}),
    "GET /assignments/{assignment_id}": Rule(ANYONE),
    "PATCH /assignments/{assignment_id}": Rule(COACH, {"placement": "shin"}),
    "DELETE /assignments/{assignment_id}": Rule(COACH),
    "GET /runners/{runner_id}/runs": Rule(ANYONE),
    "GET /runs/{run_id}": Rule(ANYONE),
    "PATCH /runs/{run_id}": Rule(COACH, {"effort": 5}),
    "GET /sessions": Rule(ANYONE),
    "GET /runners/{runner_id}/sessions": Rule(ANYONE),
    "POST /runners/{runner_id}/sessions": Rule(COACH, posted_run(5)),
    "GET /sessions/{session_id}": Rule(ANYONE),
    "PATCH /sessions/{session_id}": Rule(COACH, {"note": "windy"}),
    "DELETE /sessions/{session_id}": Rule(COACH),
    "GET /sessions/{session_id}/series": Rule(ANYONE),
    "GET /sessions/{session_id}/notices": Rule(ANYONE),
    "POST /recordings": Rule(COACH, csv="x,y,z\n"),
    "POST /runners/{runner_id}/recordings": Rule(COACH, csv="x,y,z\n"),
    "GET /formats": Rule(ANYONE),
    "GET /imports": Rule(COACH),
    "GET /imports/{import_id}": Rule(COACH),
    "GET /flags": Rule(ANYONE),
    "GET /flags/{flag_id}": Rule(ANYONE),
    "PATCH /flags/{flag_id}": Rule(COACH, {"state": "closed"}),
    "GET /live": Rule(ANYONE),
    "GET /live/runs": Rule(ANYONE),
    "GET /sensors": Rule(ANYONE),
    "GET /sensors/{sensor}": Rule(ANYONE),
    "GET /sensors/{sensor}/run": Rule(ANYONE),
    "POST /sensors/{sensor}/end-session": Rule(COACH, status=409),
    "GET /gateways": Rule(ADMIN),
    "PATCH /gateways/{gateway}": Rule(ADMIN, {"team_id": "{team_id}"}),
    "GET /protocols": Rule(ANYONE),
    "GET /measures": Rule(ANYONE),
    "GET /tests": Rule(ANYONE),
    "POST /tests": Rule(COACH, {"sensor": "{sensor}"}, status=409),
    "GET /tests/{test_id}": Rule(ANYONE),
    "POST /tests/{test_id}/stages": Rule(COACH, {}),
    "POST /tests/{test_id}/markers": Rule(COACH, {"label": "lactate"}),
    "POST /tests/{test_id}/stop": Rule(COACH),
}
# A table that names another team's runner has a mistake in it, as if it named one who does not exist.
REFUSED_AS_UNKNOWN = {"POST /tables/{kind}": 422}
AT_THE_ROOT = {"/metrics"}
FILTERS = ("team_id", "runner_id", "sensor")


def documented_routes():
    """Each with the names of its query parameters."""
    return {
        f"{method.upper()} {path}": {
            each["name"] for each in spec.get("parameters", []) if each["in"] == "query"
        }
        for path, methods in create_app(None).openapi()["paths"].items()
        for method, spec in methods.items()
    }


@pytest.mark.slow
def test_every_route_has_a_rule_and_every_rule_a_route():
    closed = documented_routes().keys() - OPEN
    assert {route.replace(" /api/v1/", " /") for route in closed} == RULES.keys()


def test_nothing_but_pages_is_left_out_of_the_document():
    routes = iter_route_contexts(create_app(None).routes)
    hidden = {route.path for route in routes if route.methods and not route.include_in_schema}
    assert hidden == {"/", "/sign-in", "/pain", "/docs", "/docs.js", "/openapi.json"}


@pytest.fixture
def league(api, waiting_imports):
    """One runner's things, and a client for each role as it stands to that runner."""
    target, rival = furnished_runner(api), furnished_runner(api)
    mate_id = api.add_runner("Runner 02", target.team_id)

    def client(role, team_id, runner_id):
        if role == "pain":
            return Client(api.url, api.create(f"/runners/{runner_id}/pain-links")["url"].partition("#")[2])
        return api.as_role(role, **({"runner_id": runner_id} if role == "runner" else {"team_id": team_id}))

    roles = ("coach", "viewer", "runner", "pain")
    callers = {
        ("admin", "own"): Client(api.url, ADMIN_TOKEN),
        **{(role, "own"): client(role, target.team_id, target.runner_id) for role in roles},
        **{(role, "mate"): client(role, target.team_id, mate_id) for role in ("runner", "pain")},
        **{(role, "rival"): client(role, rival.team_id, rival.runner_id) for role in roles},
    }
    strangers = [Client(api.url, token) for token in (None, "wrong")]
    yield SimpleNamespace(target=target, callers=callers, strangers=strangers)
    for each in (*callers.values(), *strangers):
        each.close()


def send(client, route, target, **params):
    def filled(text):
        return (
            text.format(**vars(target), kind="injuries", server_url=client.url)
            if isinstance(text, str)
            else text
        )

    rule, (method, path) = RULES[route], route.split()
    body = {"json": rule.json and {name: filled(value) for name, value in rule.json.items()}}
    if rule.csv is not None:
        body = {"files": {"file": ("table.csv", filled(rule.csv).encode())}}
    url = client.url + path if path in AT_THE_ROOT else filled(path)
    with client.stream(method, url, params=params, **body) as response:
        if not is_stream(response):
            response.read()
    return response


def is_stream(response):
    return response.headers.get("content-type", "").startswith("text/event-stream")


def expected_refusal(route, role, standing):
    rule = RULES[route]
    if role not in rule.roles:
        return 403
    named = {name for name in ("_id}", "{sensor}") if name in f"{route} {rule.json} {rule.csv}"}
    if standing == "own" or not named or (standing == "mate" and "/teams/" in route):
        return None
    return 403 if role == "pain" else REFUSED_AS_UNKNOWN.get(route, 404)


def leaks(response, target, standing):
    if not response.is_success or is_stream(response):
        return []
    is_zip = response.headers.get("content-type") == "application/zip"
    text = b"".join(unzipped(response.content).values()).decode() if is_zip else response.text
    # The team goes by the runner's words too, and a team-mate may know its name.
    known = {"team_id", "words"} if standing == "mate" else set()
    return [name for name, value in vars(target).items() if name not in known and value in text]


@pytest.mark.slow
def test_each_route_admits_only_those_that_it_should(api, league):
    target, before, faults = league.target, all_rows(api.database), []
    for route, rule in RULES.items():
        for stranger in league.strangers:
            response = send(stranger, route, target)
            assert_problem(response, 401)
            assert response.headers["www-authenticate"] == "Bearer"
        refusals = {who: expected_refusal(route, *who) for who in league.callers}
        for who, refusal in refusals.items():
            if refusal and (status := send(league.callers[who], route, target).status_code) != refusal:
                faults.append(f"{route} gave {who} {status}, not {refusal}")
        is_change = not route.startswith("GET")
        assert not is_change or all_rows(api.database) == before, f"a refused {route} changed something"

        for who in [who for who, refusal in refusals.items() if not refusal]:
            response = send(league.callers[who], route, target)
            if not (response.status_code == rule.status if rule.status else response.is_success):
                faults.append(f"{route} gave {who} {response.text}")
            if who[1] != "own" and (leaked := leaks(response, target, who[1])):
                faults.append(f"{route} showed {who} {leaked}")
            if is_change:
                put_back(api.database, before)
    assert faults == []


@pytest.mark.slow
def test_no_filter_or_format_reaches_past_the_callers_own(league):
    target, shown_to_own = league.target, 0
    for route, parameters in documented_routes().items():
        route = route.replace(" /api/v1/", " /")
        if not route.startswith("GET") or "{" in route:
            continue
        for name in parameters.intersection(FILTERS):
            for output in [{}, {"format": "csv"}][: 1 + ("format" in parameters)]:
                for (role, standing), client in league.callers.items():
                    response = send(client, route, target, **{name: getattr(target, name)}, **output)
                    if standing == "own":
                        shown_to_own += bool(leaks(response, target, standing))
                    else:
                        assert response.status_code in (200, 403, 404)
                        assert leaks(response, target, standing) == [], (route, name, role, standing)
    assert shown_to_own > 30
