"""From `simulate season` through `import` to `report`, by the real commands."""

import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import date, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import new_session_row
from stridewatch_api.services.imports import FileReport, import_in_processes
from stridewatch_drivers.simulators import SeasonPlan
from tests.support.api import ADMIN_TOKEN, made_session
from tests.support.command import assert_refused, run_command, run_here

pytestmark = pytest.mark.slow

ZONE = ZoneInfo("America/New_York")
PLAN = SeasonPlan(
    datetime.now(ZONE).date() - timedelta(1), ZONE, runners=8, weeks=6, minutes=3.5, effect=-0.4
)


def succeeding(*arguments, run=run_here, **options):
    result = run(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def simulate(folder, plan):
    sizes = ("--runners", plan.runners, "--weeks", plan.weeks, "--minutes", plan.minutes)
    succeeding("simulate", "season", folder, *sizes, "--effect", plan.effect, "--last-day", plan.last_day)


def dump(data):
    with closing(sqlite3.connect(data / SQLITE_FILE)) as connection:
        return sorted(connection.iterdump())


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    root = tmp_path_factory.mktemp("season")
    simulate(root / "downloads", PLAN)
    printed = succeeding(
        "import", root / "downloads", "--data", root / "data", run=run_command, timeout_s=600
    )
    return SimpleNamespace(folder=root / "downloads", data=root / "data", printed=printed)


def test_a_season_is_stored_whole_and_once_and_what_was_planted_is_found(season, tmp_path):
    team = PLAN.team()
    assert re.search(
        rf"Runs: {sum(len(each.runs) for each in team)} stored, .*already stored", season.printed
    )
    to_talk_to = dict(
        re.findall(r"^(Runner \d\d)(.*(?:\n .*)*)", season.printed.partition("Who to talk")[2], re.M)
    )
    words = {
        "entropy": "Entropy has been lower",
        "as long": "Recorded load",
        "worn": "No run",
        "pain": "Pain of 5",
    }
    planted = [(each.name, words[key]) for each in team for key in words if key in (each.planted or "")]
    assert (
        len(planted) == 6 and [each for each in planted if each[1] not in to_talk_to.get(each[0], "")] == []
    )

    report = json.loads(succeeding("report", "--data", season.data, "--format", "json", "--out", "-"))
    for planned, found in zip(team, report["runners"], strict=True):
        assert [run["day"] for run in found["runs"]] == [str(each.start.date()) for each in planned.runs]
        assert found["minutes"] == pytest.approx(sum(each.seconds for each in planned.runs) / 60, rel=0.02)
    assert report["simulated"] and report["flags"]["injuries_with_flag"] == 2

    before = dump(season.data)
    again = succeeding("import", season.folder, "--data", season.data)
    assert re.search(r"Runs: \d+ already stored\.", again) and dump(season.data) == before
    assert again.partition("Who to talk")[2] == season.printed.partition("Who to talk")[2]

    succeeding("report", "--data", season.data, "--runner", "runner 01", run=run_command, cwd=tmp_path)
    assert (
        "Runner 02" not in (page := (tmp_path / "season-runner-01.html").read_text()) and "Runner 01" in page
    )
    assert_refused(run_here("report", "--data", season.data, "--team", "Other"), "'Simulated team'")


def test_the_same_commands_work_through_a_server_and_a_bad_file_stops_no_other(api, tmp_path):
    plan = SeasonPlan(PLAN.last_day, ZONE, runners=1, weeks=2, minutes=3.5)
    simulate(tmp_path / "in", plan)
    download = next((tmp_path / "in").rglob("*.gt3x"))
    shutil.copy(download, tmp_path / "in" / "copy.gt3x")
    (tmp_path / "in" / "broken.gt3x").write_bytes(download.read_bytes()[:20])
    server = {"env": {"STRIDEWATCH_TOKEN": ADMIN_TOKEN, "STRIDEWATCH_SERVER": api.url}}

    result = run_here("import", tmp_path / "in", **server)

    assert result.returncode == 2 and "broken.gt3x" in result.stderr and "1 refused" in result.stdout
    assert len(api.items("/sessions", runner_id=api.items("/runners")[0]["id"])) == len(plan.team()[0].runs)
    succeeding("report", "--deidentified", "--out", tmp_path / "research.zip", **server)
    assert (tmp_path / "research.zip").read_bytes().startswith(b"PK")


@pytest.mark.parametrize("effect", [-0.25, 0.0])
def test_the_report_on_a_full_team_recovers_the_effect_and_finds_none_where_there_is_none(api, effect):
    """The plan's own entropies stand in for the files, which would take minutes at this size."""
    team = api.add_team(timezone=str(ZONE))
    for planned in SeasonPlan(date(2025, 11, 30), ZONE, effect=effect).team():
        runner = api.add_runner(planned.name, team)
        for day, location, diagnosis in planned.injuries:
            api.create(f"/runners/{runner}/injuries", date=str(day), location=location, diagnosis=diagnosis)
        with api.database.writing() as db:
            for outing in planned.runs:
                entropy = 0.9 + planned.gait.entropy_offset + outing.entropy_shift
                row = new_session_row(
                    made_session(runner, started_at=outing.start.isoformat(), control_entropy=entropy)
                )
                row.runner_id, row.follows_assignments = runner, False
                db.add(row)
            rescore(db, runner)

    report = api.read(f"/teams/{team}/season-report")

    found = report["comparison"]["mixed_model"]["interaction"]
    assert found["low"] < effect < found["high"] and (found["p"] < 0.05) == bool(effect)
    assert report["flags"]["injuries_with_flag"] in ((7, 8) if effect else (0, 1))


def test_a_mistyped_data_folder_is_not_made(tmp_path):
    assert_refused(run_here("report", "--data", tmp_path / "nowhere"), "--data")
    assert not (tmp_path / "nowhere").exists()


def read_or_die(path, on_progress):
    if path.name == "fatal":
        os._exit(1)
    return FileReport(runs=[], warnings=[path.name])


def test_a_file_that_kills_its_process_fails_alone(tmp_path):
    paths = [tmp_path / name for name in ("first", "fatal", "last")]
    for path in paths:
        path.touch()
    results = {
        path.name: result for path, result in import_in_processes(read_or_die, paths, 1, lambda share: None)
    }
    assert "cut short" in str(results.pop("fatal"))
    assert {name: report.warnings for name, report in results.items()} == {
        "first": ["first"],
        "last": ["last"],
    }
