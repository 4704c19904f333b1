"""Export and erasure of one runner."""

import json
import random
import subprocess
import sys
import time

import pytest
from sqlalchemy import update

from stridewatch_api.db import ImportRow, PainReportRow, SeenFileRow
from tests.support.api import Client, assert_problem, made_session, on_day, wait_for
from tests.support.furnished_teams import all_rows, furnished_runner, unzipped
from tests.support.played_gateways import frame_payload, notice_payload, played_gateway

pytestmark = pytest.mark.usefixtures("waiting_imports")

# Of the installation, or of a team.
NO_ONES = {"teams", "gateways", "sensors", "webhooks"}


@pytest.fixture
def pair(api):
    team_id = api.add_team()
    return furnished_runner(api, team_id), furnished_runner(api, team_id)


def traces(runner):
    """A sensor is the team's, and stays."""
    return [value for name, value in vars(runner).items() if name not in ("team_id", "sensor", "gateway")]


def bytes_on_disk(api):
    """Read by another process: closing a file here would drop the server's POSIX locks on its database."""
    code = (
        "import pathlib, sys\n"
        "for path in filter(pathlib.Path.is_file, pathlib.Path(sys.argv[1]).rglob('*')):\n"
        "    sys.stdout.buffer.write(path.read_bytes())"
    )
    return subprocess.check_output([sys.executable, "-c", code, api.data_dir])


def test_an_export_holds_all_of_one_runner_and_nothing_of_another(api, pair):
    runner, mate = pair
    with api.as_role("runner", runner_id=runner.runner_id) as own_token:
        files = unzipped(own_token.get(f"/runners/{runner.runner_id}/export").content)
    everything = b"".join(files.values()).decode()
    bookkeeping = (runner.token_id, runner.import_id)
    assert [trace for trace in traces(runner) if trace not in everything and trace not in bookkeeping] == []
    assert [trace for trace in traces(mate) if trace in everything] == []

    stem = f"sessions/2025-09-01-{runner.session_id}"
    assert json.loads(files[f"{stem}.json"])["notices"][0]["text"] == runner.words
    assert len(files[f"{stem}.series.csv"].splitlines()) == 1 + 3
    assert files[f"{stem}.swcap"] == f"samples of {runner.words}".encode()
    [test] = [json.loads(content) for name, content in files.items() if name.startswith("tests/")]
    assert test["markers"][0]["label"] == runner.words


def entangle(api, runner, mate, store):
    """Leaves the runner's traces in the places that no foreign key leads to."""
    store(made_session(runner.sensor, day=2, minutes=5))
    store(made_session(runner.sensor, day=2, start_min=20, minutes=5))
    store(made_session(runner.sensor, day=2, minutes=30))
    api.delete(f"/sessions/{api.add_runs(runner.runner_id, [0.7], first_day=3)[0]['id']}")
    for owner in (runner, mate):
        api.change(f"/sessions/{mate.session_id}", runner_id=owner.runner_id)
    job = api.post("/recordings", files={"file": (f"{runner.words}.gt3x", b"read already")}).json()
    with api.database.writing() as db:
        runs = [{"runner_id": None, "session_id": runner.session_id}]
        db.execute(update(ImportRow).filter_by(id=job["id"]).values(state="done", runs=runs))
        db.add(SeenFileRow(fingerprint="of a file", session_ids=[runner.session_id]))
    token = api.create("/tokens", role="runner", runner_id=runner.runner_id)["token"]
    with Client(api.url, None) as browser, played_gateway(api.broker.address) as gateway:
        browser.post("/sign-in", json={"token": token}).raise_for_status()
        gateway.send("metrics", [frame_payload(runner.sensor, time.time())])
        gateway.send("notices", notice_payload(runner.sensor, time.time()) | {"text": runner.words})
        wait_for(lambda: len(all_rows(api.database)["notices"]) == 3)


@pytest.mark.slow
def test_erasure_leaves_nothing_of_one_runner_and_all_of_another(api, pair, store):
    runner, mate = pair
    entangle(api, runner, mate, store)
    mates_before = unzipped(api.get(f"/runners/{mate.runner_id}/export").content)
    assert runner.words.encode() in bytes_on_disk(api) or api.database_url

    assert api.delete(f"/runners/{runner.runner_id}").status_code == 204
    left = str(all_rows(api.database)).encode() + bytes_on_disk(api)
    assert [trace for trace in traces(runner) if trace.encode() in left] == []
    assert runner.sensor not in api.services.hub.runs.sensors()
    mates_after = unzipped(api.get(f"/runners/{mate.runner_id}/export").content)
    assert mates_after.keys() == mates_before.keys()
    assert mates_after["sessions.csv"] == mates_before["sessions.csv"]

    api.delete(f"/runners/{mate.runner_id}")
    rows = all_rows(api.database)
    assert {table for table in rows if rows[table]} - NO_ONES == {"tokens", "deleted_runs"}
    assert [token["id"] for token in rows["tokens"]] == ["admin"]
    assert {(run["runner_id"], run["placement"]) for run in rows["deleted_runs"]} == {(None, "unknown")}


def test_a_resend_does_not_undo_an_erasure_but_a_fresh_start_may(api, store):
    runner_id = api.add_runner()
    api.create("/assignments", sensor="sensor-1", runner_id=runner_id, since=on_day(0))
    store(made_session())
    api.delete(f"/runners/{runner_id}")
    assert_problem(api.get(f"/runners/{runner_id}"), 404)
    assert store(made_session()) == "deleted"
    assert store(made_session(), runner_id=api.add_runner()) == "stored"


@pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)
def test_no_copy_survives_in_the_slack_of_sqlites_pages(api):
    """Rows that grow and move leave stale copies, which `secure_delete` alone does not clear."""
    team_id, chance = api.add_team(), random.Random(0)
    erased, kept = (api.add_runner(name, team_id) for name in ("Runner 01", "Runner 02"))
    with api.database.writing() as db:
        reports = []
        for number in range(600):
            runner_id = erased if number % 4 == 0 else kept
            fields = {"date": made_session().summary.started_at.date(), "level": 1, "sought_treatment": False}
            reports.append(
                PainReportRow(id=f"{chance.random()}", runner_id=runner_id, location="", by="", **fields)
            )
            db.add(reports[-1])
            chance.choice(reports).location = "x" * chance.randrange(900)
            db.flush()
    api.delete(f"/runners/{erased}")
    assert (erased.encode() in bytes_on_disk(api), kept.encode() in bytes_on_disk(api)) == (False, True)
