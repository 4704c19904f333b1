"""What all routes share, and the plain ones."""

import csv
import io
import re

import pytest

from tests.support.api import Client, assert_problem, made_session, on_day, posted_run


def table(response):
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_teams_and_runners_are_made_changed_and_deleted(api):
    team, other = api.add_team(" Team A "), api.add_team("Team B", timezone="europe/paris")
    assert [(each["name"], each["timezone"]) for each in api.items("/teams")] == [
        ("Team A", "UTC"),
        ("Team B", "Europe/Paris"),
    ]
    runner = api.add_runner(team_id=team)
    assert_problem(api.delete(f"/teams/{team}"), 409, "still has runners")
    moved = api.change(f"/runners/{runner}", team_id=other, name="Runner 02")
    assert api.items("/runners", team_id=other) == [moved] and moved["name"] == "Runner 02"
    assert api.change(f"/teams/{team}", timezone="Asia/Tokyo")["timezone"] == "Asia/Tokyo"
    assert api.delete(f"/teams/{team}").status_code == 204
    assert_problem(api.get(f"/teams/{team}"), 404, "no team")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("{}", "name"),
        ('{"name": "  "}', "name"),
        ('{"name": "a\\u0000b"}', "control characters"),
        ('{"name": "\\ud800"}', "name"),
        ('{"name": "A", "timezone": "../etc"}', "America/Chicago"),
        ('{"name": "A", "timezone": "localtime"}', "not a time zone"),
        ('{"name": "A", "timezon": "UTC"}', "timezon"),
        ("{", "JSON"),
    ],
)
def test_a_bad_body_gets_a_problem_that_names_the_field(api, body, words):
    assert_problem(api.post("/teams", content=body, headers={"Content-Type": "application/json"}), 422, words)


@pytest.mark.parametrize(
    "fault",
    [
        {"started_at": "2025-09-01T07:00"},
        {"started_at": "0001-01-01T00:00+14:00"},
        {"ended_at": on_day(-1)},
        {"control_entropy": "NaN"},
        {"running_s": 1e300},
        {"cadence_spm": 0},
        {"load_g": "much"},
    ],
    ids=str,
)
def test_a_faulty_summary_is_refused(api, fault):
    assert_problem(api.post(f"/runners/{api.add_runner()}/sessions", json=posted_run(**fault)), 422, *fault)
    assert api.items("/sessions") == []


def test_a_whole_summary_can_be_posted_and_comes_back_as_it_went(api):
    summary = made_session(started_at="2025-09-01T07:00+02:00", load_g=9.5).summary.model_dump(mode="json")
    stored = api.create(f"/runners/{api.add_runner()}/sessions", **summary)
    assert {name: stored[name] for name in summary} == summary | {"id": stored["id"]}


def test_the_frameworks_own_errors_are_problems_too(api):
    assert_problem(api.get("/nowhere"), 404)
    assert_problem(api.put("/teams"), 405)
    assert_problem(api.get("/teams/%00"), 404)
    assert_problem(api.get("/teams?limit=0"), 422, "limit")
    for cursor in ("x", "é", "3.8e+16", b'["a","b"]'.hex(), b"[1]".hex()):
        assert_problem(api.get("/sessions", params={"cursor": cursor}), 422, "cursor")


@pytest.mark.parametrize("order", ["oldest", "newest"])
def test_pages_give_each_session_once_though_more_arrive(api, store, order):
    for number in range(7):
        store(made_session(f"sensor-{number}", day=number // 3))
    expected = [session["id"] for session in api.items("/sessions")][:: 1 if order == "oldest" else -1]

    page = api.read("/sessions", limit=2, order=order)
    store(made_session("late", day=-1 if order == "oldest" else 9))
    seen = page["items"]
    while page["next"]:
        page = api.read("/sessions", limit=2, order=order, cursor=page["next"])
        seen += page["items"]
    assert [session["id"] for session in seen] == expected


def test_sessions_are_filtered_by_the_teams_days(api):
    team = api.add_team(timezone="Pacific/Honolulu")
    runner = api.add_runner(team_id=team)
    sessions = api.add_runs(runner, [0.7] * 3)  # At 21:00 on the day before, in Honolulu.
    api.add_runs(api.add_runner(), [0.7] * 3)
    days = {"since": "2025-09-01", "until": "2025-09-02"}
    assert api.items(f"/runners/{runner}/sessions", **days) == [sessions[1]]
    assert api.items("/sessions", team_id=team, **days) == [sessions[1]]


def test_csv_keeps_text_as_text_and_numbers_as_numbers(api):
    runner = api.add_runner('=1+1, "é"')
    last = api.add_runs(runner, [0.7] * 4 + [0.6])[-1]
    api.change(f"/sessions/{last['id']}", note="@home\nsecond line")
    rows = table(api.get(f"/runners/{runner}/sessions?format=csv&limit=2"))
    assert len(rows) == 5
    assert (rows[-1]["runner"], rows[-1]["note"]) == ('\'=1+1, "é"', "'@home\nsecond line")
    assert float(rows[-1]["z"]) == last["z"] < 0


def test_one_session_as_csv_is_its_row_of_the_list(api):
    last = api.add_runs(api.add_runner(), [0.7, 0.6])[-1]
    (row,) = table(api.get(f"/sessions/{last['id']}?format=csv"))
    assert (row["runner"], row["control_entropy"]) == ("Runner 01", "0.6")
    assert row == table(api.get("/sessions?format=csv"))[-1]


def test_a_series_comes_as_json_or_csv(api, store):
    session = made_session(id='a"b;c')
    store(session)
    assert api.read('/sessions/a"b;c/series') == session.series.model_dump()
    response = api.get('/sessions/a"b;c/series?format=csv')
    assert [row["control_entropy"] for row in table(response)] == ["0.7", "", "0.3"]
    assert response.headers["content-disposition"] == 'attachment; filename="series-a%22b%3Bc.csv"'


def test_health_and_docs_need_no_token_and_no_other_host(api):
    stranger = Client(api.url, None)
    assert stranger.get(f"{api.url}/healthz").json()["status"] == "ok"
    for page in ("/docs", "/sign-in"):
        addresses = re.findall(r'(?:src|href)="(.*?)"', stranger.get(api.url + page).text)
        assert addresses and all(re.match(r"/\w", address) for address in addresses)
        assert {stranger.get(api.url + address).status_code for address in addresses} == {200}
