"""Namesakes stay two people, and a renamed runner stays one."""

import pytest

from tests.support.api import ADMIN_TOKEN, SEASON_START, assert_problem, made_session, on_day
from tests.support.command import run_here
from tests.support.furnished_teams import all_rows, furnished_runner
from tests.support.recent_runs import CHANGED, STEADY
from tests.support.records import import_file, owners, send_table, store_table, write_download

ROSTER = "runner,team,sensor,placement,since\nRunner 01,Team A,A1,hip,2025-08-01\n"


def names(client):
    return sorted(runner["name"] for runner in client.items("/runners"))


def test_a_roster_with_one_name_on_two_loggers_asks_and_a_roster_id_answers(coach, team):
    rows = "Runner 01,A1,hip,{}\nRunner 01,B2,hip,{}"
    unanswered = send_table(coach, team, "roster", "runner,sensor,placement,bib\n" + rows.format("", ""))
    assert_problem(unanswered, 422, "lines 2 and 3", "two people", "roster id")
    assert names(coach) == []
    for bibs in ((12, 34), (12, 34), (12.0, 34.0)):
        store_table(coach, team, "roster", "runner,sensor,placement,bib\n" + rows.format(*bibs))
        assert sorted(runner["roster_id"] for runner in coach.items("/runners")) == ["12", "34"]
    pain = "runner,date,level\n{},2025-09-01,5"
    assert_problem(send_table(coach, team, "pain-reports", pain.format("Runner 01")), 422, "roster id")
    store_table(coach, team, "pain-reports", pain.format("Runner 01 (34)"))
    summaries = coach.read(f"/teams/{team}/season-report")["runners"]
    assert [(it["name"], len(it["pain_days"])) for it in summaries] == [
        ("Runner 01 (12)", 0),
        ("Runner 01 (34)", 1),
    ]


@pytest.mark.parametrize(
    ("table", "is_asked"),
    [
        ("runner,sensor,bib\nRunner 01,A1,12\nRunner 01,B2,12", False),
        ("runner,sensor,placement\nRunner 01,A1,hip\nRunner 01,B2,ankle", False),
        ("runner,sensor,from,to\nRunner 01,A1,2025-09-01,2025-09-30\nRunner 01,B2,2025-10-01,", False),
        ("runner,sensor,from\nRunner 01,A1,2025-09-01\nRunner 01,B2,2025-10-01", True),
        ("runner,sensor\nRunner 01,A1\nRunner 01,microstrain-7", True),
        ("runner,sensor,placement,bib\nRunner 01,A1,hip,12\nRunner 01,B2,,", True),
    ],
)
def test_one_runner_may_have_two_sensors(coach, team, table, is_asked):
    warnings = store_table(coach, team, "roster", table)["warnings"]
    assert (names(coach), ["two people" in each for each in warnings]) == (["Runner 01"], [True] * is_asked)


@pytest.mark.parametrize(
    "mended",
    [
        "runner,sensor,placement,roster id\nRunner 01,TAS2,hip,34\nRunner 01,TAS1,hip,12",
        "runner,sensor,placement\nRunner 01,TAS1,hip\nRunner 01 B,TAS2,hip",
    ],
)
def test_namesakes_who_ran_together_lose_no_run_and_are_parted_by_a_mended_roster(
    api, coach, team, tmp_path, mended
):
    for seed, serial in enumerate(("TAS1", "TAS2")):
        outcome = store_table(coach, team, "roster", f"runner,sensor,placement\nRunner 01,{serial},hip")
        assert ["two people" in each for each in outcome["warnings"]] == [True] * seed
        import_file(api, team, write_download(tmp_path / f"{serial}.gt3x", SEASON_START, seed, serial))
    assert len(owners(coach)) == 2
    assert "1 run of actigraph-" in store_table(coach, team, "roster", mended)["moves"][0]
    assert len(set(owners(coach))) == len(names(coach)) == 2
    assert [session["status"] for session in coach.items("/sessions")] == ["building"] * 2


def test_an_old_roster_or_table_still_means_a_runner_who_was_renamed(coach, team, store):
    store_table(coach, team, "roster", ROSTER)
    store(made_session("actigraph-A1"))
    [runner] = owners(coach)
    for name in ("Runner 05", "Runner 06"):
        coach.change(f"/runners/{runner}", name=name)
    outcome = store_table(coach, team, "roster", ROSTER)
    assert (names(coach), owners(coach)) == (["Runner 06"], [runner])
    assert outcome["summary"].startswith("Nothing new") and "'Runner 06'" in outcome["warnings"][0]
    store_table(coach, team, "injuries", "runner,date\nRunner 05,2025-09-01")
    assert len(coach.items(f"/runners/{runner}/injuries")) == 1
    newcomer = coach.add_runner("Runner 01", team)
    store_table(coach, team, "injuries", "runner,date\nRunner 01,2025-09-02")
    assert len(coach.items(f"/runners/{newcomer}/injuries")) == 1


def test_an_old_roster_does_not_take_back_a_runner_who_moved_to_another_team(api, coach, team, store):
    store_table(coach, team, "roster", ROSTER)
    store(made_session("actigraph-A1"))
    [runner] = owners(api)
    api.change(f"/runners/{runner}", team_id=api.add_team("Team B"))
    assert "moved to 'Team B'" in store_table(api, team, "roster", ROSTER)["warnings"][0]
    assert "moved to another team" in store_table(coach, team, "roster", ROSTER)["warnings"][0]
    assert (names(api), owners(api), owners(coach)) == (["Runner 01"], [runner], [])


def test_the_command_knows_a_team_and_a_runner_by_their_former_names(api, team, runner, tmp_path):
    api.change(f"/teams/{team}", name="Team Z")
    api.change(f"/runners/{runner}", name="Runner 09")
    (tmp_path / "roster.csv").write_text(ROSTER)
    for options in ([], ["--team", "Team A", "--runner", "Runner 01"]):
        result = run_here(
            "import", tmp_path / "roster.csv", "--server", api.url, "--token", ADMIN_TOKEN, *options
        )
        assert result.returncode == 0, result.stderr
        assert (names(api), len(api.items("/teams"))) == (["Runner 09"], 1)


def test_merging_keeps_all_that_both_had_and_scores_them_as_one(api, coach, team, runner, mate):
    coach.add_runs(runner, STEADY)
    coach.add_runs(mate, CHANGED, first_day=8)
    for each, day in ((runner, 0), (mate, 8)):
        coach.create("/assignments", sensor="actigraph-A1", runner_id=each, since=on_day(day))
        coach.create(f"/runners/{each}/injuries", date="2025-09-20", location="shin")
    phone = api.as_role("pain", runner_id=mate)
    assert coach.post(f"/runners/{runner}/merge", json={"duplicate_id": mate}).status_code == 200
    assert_problem(coach.post(f"/runners/{runner}/merge", json={"duplicate_id": mate}), 404)
    assert (owners(coach), len(coach.items("/flags"))) == ([runner] * 11, 1)
    assert len(coach.items(f"/runners/{runner}/injuries")) == len(coach.items("/assignments")) == 1
    assert phone.read("/me")["runner_id"] == runner
    store_table(coach, team, "roster", "runner\nRunner 02")
    assert names(coach) == ["Runner 01"]


@pytest.mark.slow
def test_a_merge_drops_no_row_and_leaves_no_trace_of_the_duplicates_id(api, waiting_imports):
    kept, duplicate = furnished_runner(api), furnished_runner(api)
    before = {table: len(rows) for table, rows in all_rows(api.database).items()}
    api.post(
        f"/runners/{kept.runner_id}/merge", json={"duplicate_id": duplicate.runner_id}
    ).raise_for_status()
    after = all_rows(api.database)
    assert {table for table in before if len(after[table]) != before[table]} == {"runners", "digests", "runs"}
    # The two ran at the same times with sensors at different placements, so their runs are joined.
    assert api.read(f"/runs/{duplicate.run_id}")["note"] == f"{kept.words}\n\n{duplicate.words}"
    assert duplicate.runner_id not in str(after)


def test_an_old_roster_undoes_neither_a_merge_nor_a_corrected_roster_id(coach, team):
    roster = "runner,bib,sensor\nRunner 01,12,A1\nRunner 01,13,B2"
    store_table(coach, team, "roster", roster)
    kept, duplicate = (runner["id"] for runner in coach.items("/runners"))
    coach.post(f"/runners/{kept}/merge", json={"duplicate_id": duplicate}).raise_for_status()
    coach.change(f"/runners/{kept}", roster_id="99")
    assert store_table(coach, team, "roster", roster)["summary"].startswith("Nothing new")
    assert [(runner["id"], runner["roster_id"]) for runner in coach.items("/runners")] == [(kept, "99")]


def test_a_name_that_is_changed_only_in_the_roster_comes_with_an_offer_to_merge(coach, team):
    store_table(coach, team, "roster", ROSTER)
    [warning] = store_table(coach, team, "roster", ROSTER.replace("Runner 01", "Runner 10"))["warnings"]
    assert "took the place of 'Runner 01'" in warning and "merge" in warning
