"""Release 0.1.0 itself, from the repository's history: its command, and records spoilt by its faults."""

import json
import os
import subprocess
import sys
import tarfile
from io import BytesIO

import pytest

from tests.support.api import ADMIN_TOKEN, SEASON_START, serving_api
from tests.support.brokers import running_broker
from tests.support.furnished_teams import all_rows
from tests.support.needs import REPOSITORY, program
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago
from tests.support.records import alerts_of, owners, write_undated

pytestmark = pytest.mark.slow

COMMIT = "18521fb"

SPOIL = """
import json, pathlib, sys
from stridewatch_api.sessions.storing import store_session
from tests.support.api import made_session, on_day, serving_api
from tests.support.brokers import running_broker
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago

folder, url = pathlib.Path(sys.argv[1]), sys.argv[2] or None
with running_broker("embedded", folder) as broker, serving_api(folder, broker.address, url) as api:
    team, _ = api.add_team(), api.add_team("Team B")
    names = ("hidden", "absorbed", "giver", "taker", "erased", "two")
    ids = {name: api.add_runner(name, team) for name in names}
    add_recent_runs(api, ids["hidden"], STEADY + CHANGED)
    add_recent_runs(api, ids["hidden"], STEADY[:6], last_days_ago=-365)
    api.create(f"/runners/{ids['hidden']}/injuries", date=days_ago(-365), location="shin")
    add_recent_runs(api, ids["absorbed"], STEADY + CHANGED, last_days_ago=5)
    [flag] = api.items("/flags", runner_id=ids["absorbed"])
    api.change(f"/flags/{flag['id']}", state="closed")
    add_recent_runs(api, ids["absorbed"], [0.25, 0.24])
    for name, day in (("giver", -1), ("taker", 1)):
        held = api.create("/assignments", sensor="belt", runner_id=ids[name], since=on_day(day))
    with api.database.writing() as db:
        store_session(db, made_session("belt", day=2))
    given, dropped = (f"/sessions/{it['id']}" for it in api.add_runs(ids["erased"], [0.7, 0.6], first_day=5))
    api.change(given, note="Saw the doctor")
    api.change(given, note=None, runner_id=ids["giver"])
    api.change(dropped, runner_id=ids["giver"])
    api.change(dropped, runner_id=None)
    api.delete(f"/runners/{ids['erased']}")
    hip = api.add_runs(ids["two"], [0.7] * 3, sensor="hip", setup={"placement": "hip"})
    api.add_runs(ids["two"], [0.9] * 3, sensor="ankle", setup={"placement": "ankle"})
    api.change(f"/sessions/{hip[1]['id']}", kind="race")
    print(json.dumps(ids | {"team": team, "hand_over": held["id"]}))
"""


@pytest.fixture(scope="module")
def run_released(tmp_path_factory):
    archive = subprocess.run(
        [program("git"), "archive", COMMIT], cwd=REPOSITORY, capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip(f"needs the commit {COMMIT} in the repository's history")
    root = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(root, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    path = os.pathsep.join(str(root / folder) for folder in ("", "core", "drivers", "gateway", "api"))

    def run(*arguments):
        result = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=root,
            env=os.environ | {"PYTHONPATH": path, "COLUMNS": "160"},
            capture_output=True,
            text=True,
            check=False,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


def test_an_upgrade_mends_what_its_faults_had_hidden_or_leaked(run_released, tmp_path, database_url):
    ids = json.loads(run_released("-c", SPOIL, tmp_path, database_url or ""))
    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path, broker.address, database_url) as api,
        api.as_role("coach", team_id=ids["team"]) as coach,
    ):
        assert [len(alerts_of(coach, ids[name])) for name in ("hidden", "absorbed")] == [1, 1]
        assert len(coach.items("/sessions", misdated=True)) == 6
        assert coach.items(f"/runners/{ids['hidden']}/injuries")[0]["date_warning"]
        assert [flag["state"] for flag in coach.items("/flags", runner_id=ids["absorbed"])] == [
            "closed",
            "open",
        ]
        stored = str(all_rows(api.database))
        assert "Saw the doctor" not in stored and ids["erased"] not in stored
        coach.delete(f"/assignments/{ids['hand_over']}")
        assert [it for it in owners(coach) if it != ids["two"]][:3] == [ids["giver"], ids["giver"], None]

        runs = coach.items(f"/runners/{ids['two']}/runs")
        kinds = [[session["kind"] for session in run["sessions"]] for run in runs]
        assert kinds == [["easy"] * 2, ["race"] * 2, ["easy"] * 2]
        assert sum(week["runs"] for week in coach.items(f"/runners/{ids['two']}/weeks")) == 3
        for session in api.items("/sessions"):
            assert session in api.read(f"/runs/{session['run_id']}")["sessions"]


def test_its_command_imports_through_todays_server(run_released, tmp_path):
    recording, roster = write_undated(tmp_path / "run.csv", seconds=40), tmp_path / "roster.csv"
    roster.write_text("runner,sensor\nRunner 01,A1\n")
    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path / "data", broker.address) as api,
    ):
        runner = api.add_runner()
        add_recent_runs(api, runner, STEADY + CHANGED)
        api.create(f"/runners/{runner}/injuries", date=days_ago(-365), location="shin")
        command = ["-m", "stridewatch", "import", recording, roster, "--runner", "Runner 01"]
        for start in ("2000-01-01T00:00Z", SEASON_START.isoformat()):
            printed = run_released(*command, "--start", start, "--server", api.url, "--token", ADMIN_TOKEN)
            assert "Who to talk to today" in printed
        assert "stored in place of" in printed and len(api.items("/sessions")) == 12
