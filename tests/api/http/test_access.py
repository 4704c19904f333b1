from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from sqlalchemy import select, update

from stridewatch_api.db import SignInRow, TokenRow
from tests.support.api import ADMIN_TOKEN, Client, assert_problem, made_session, on_day, posted_run

LISTS = ["/teams", "/runners", "/sessions", "/assignments", "/flags", "/sensors"]


@pytest.fixture
def teams(api, store):
    """Two teams, each with a flagged runner who holds a sensor."""

    def team(name):
        team_id = api.add_team(name)
        runner = api.add_runner(f"Runner of {name}", team_id)
        assignment = api.create("/assignments", sensor=name, runner_id=runner, since=on_day(0))["id"]
        session = api.add_runs(runner, [0.7] * 5 + [0.3] * 2)[0]["id"]
        flag = api.items("/flags", runner_id=runner)[0]["id"]
        store(made_session(name, day=-1))
        token = api.create("/tokens", role="viewer", team_id=team_id)["id"]
        ids = {"team_id": team_id, "runner_id": runner, "assignment_id": assignment, "session_id": session}
        return SimpleNamespace(**ids, flag_id=flag, sensor=name, token_id=token)

    return team("ours"), team("theirs")


@pytest.mark.parametrize("role", ["coach", "viewer", "runner"])
def test_lists_hold_only_the_callers_own(api, teams, role):
    ours, theirs = teams
    scope = {"runner_id": ours.runner_id} if role == "runner" else {"team_id": ours.team_id}
    caller = api.as_role(role, **scope)
    for path in [*LISTS, "/sessions?format=csv"]:
        text = caller.get(path).text
        assert ours.team_id in text or ours.runner_id in text
        assert not [secret for secret in vars(theirs).values() if secret in text]
    assert len(caller.items("/sessions", unassigned=True)) == (role == "coach")


def test_a_runner_sees_no_team_mate(api, teams):
    mate = api.add_runner("Runner 02", teams[0].team_id)
    runner = api.as_role("runner", runner_id=mate)
    assert [row["runner_id"] for row in runner.read(f"/teams/{teams[0].team_id}/status")["runners"]] == [mate]
    assert runner.items("/sessions") == runner.items("/flags") == []
    assert_problem(runner.get(f"/runners/{teams[0].runner_id}/baseline"), 404)


def test_a_coach_cannot_reach_across_by_naming_another_teams_sensor(api, teams):
    ours, theirs = teams
    coach = api.as_role("coach", team_id=ours.team_id)
    before = api.items("/sessions")
    taking = {"sensor": "theirs", "runner_id": ours.runner_id}
    assert_problem(coach.post("/assignments", json=taking), 409, "another team")
    assert_problem(coach.post("/assignments", json=taking | {"since": on_day(-5)}), 409, "another team")
    longer = posted_run(-1, sensor="theirs", running_s=9000)
    assert_problem(coach.post(f"/runners/{ours.runner_id}/sessions", json=longer), 409, "someone else's")
    decoy = posted_run(40, sensor="theirs", running_s=1)
    assert_problem(coach.post(f"/runners/{ours.runner_id}/sessions", json=decoy), 409, "someone else's")
    assert_problem(coach.patch(f"/sessions/{ours.session_id}", json={"runner_id": theirs.runner_id}), 404)
    assert api.items("/sessions") == before


def test_a_coach_makes_only_lesser_tokens_of_their_own_team(api, teams):
    ours, theirs = teams
    coach = api.as_role("coach", team_id=ours.team_id)
    coach.create("/tokens", role="runner", runner_id=ours.runner_id)
    assert [token["role"] for token in coach.items("/tokens")] == ["viewer", "runner"]
    assert_problem(coach.post("/tokens", json={"role": "admin"}), 403)
    assert_problem(coach.post("/tokens", json={"role": "viewer", "team_id": theirs.team_id}), 404)
    assert_problem(api.post("/tokens", json={"role": "viewer"}), 422, "team_id")


def test_a_token_is_shown_once_and_stops_when_revoked_or_expired(api):
    soon = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    revoked, expired = (api.create("/tokens", role="admin", expires_at=soon) for _ in range(2))
    assert Client(api.url, expired["token"]).read("/me")["role"] == "admin"
    assert revoked["token"] not in api.get("/tokens").text

    api.delete(f"/tokens/{revoked['id']}")
    with api.database.writing() as db:
        assert revoked["token"] not in str(db.execute(select(TokenRow.__table__)).all())
        db.execute(update(TokenRow).filter_by(id=expired["id"]).values(expires_at=datetime.now(UTC)))
    for token in (revoked, expired):
        assert_problem(Client(api.url, token["token"]).get("/me"), 401)


def signed_in_browser(api, token=ADMIN_TOKEN):
    browser = Client(api.url, None)
    cookie = browser.post("/sign-in", json={"token": token}).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=strict" in cookie and token not in cookie
    return browser


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "same-origin"}, 201),
        ({"Origin": "OWN"}, 201),
        ({"Sec-Fetch-Site": "same-site", "Origin": "OWN"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({}, 403),
    ],
)
def test_a_cookie_makes_changes_only_from_our_own_pages(api, headers, status):
    headers = {name: value.replace("OWN", api.url) for name, value in headers.items()}
    assert signed_in_browser(api).post("/teams", json={"name": "A"}, headers=headers).status_code == status


def test_a_sign_in_ends_with_its_token_or_on_request(api):
    token = api.create("/tokens", role="admin")
    first, second = (signed_in_browser(api, token["token"]) for _ in range(2))
    first.post("/sign-out", headers={"Origin": api.url})
    with api.database.reading() as db:
        assert len(db.scalars(select(SignInRow)).all()) == 1
    assert (first.get("/me").status_code, second.get("/me").status_code) == (401, 200)
    api.delete(f"/tokens/{token['id']}")
    assert_problem(second.get("/me"), 401)
    assert_problem(second.post("/sign-in", json={"token": token["token"]}), 401)
