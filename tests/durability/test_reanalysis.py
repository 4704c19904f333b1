from datetime import timedelta

import pytest
from sqlalchemy import func, select

from stridewatch import analyze
from stridewatch_api.db import SamplePieceRow, SessionRow
from stridewatch_api.domain.sessions import rows as keeping
from stridewatch_api.services import CaptureIndex, Reanalysis, ingest_session
from stridewatch_api.services.imports import ImportOptions, import_recording
from stridewatch_core import SensorInfo
from stridewatch_core.records import Telemetry
from stridewatch_drivers import analyze_capture
from stridewatch_drivers.formats import CaptureHeader, CaptureWriter, Entry
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.api import SEASON_START, made_session
from tests.support.command import assert_refused, run_command, run_here
from tests.support.recordings import write_runs

pytestmark = pytest.mark.slow

OUTING = "walk:40,run:190,walk:40"


def import_runs(api, path, runner_id, **options):
    import_recording(api.database, path, ImportOptions(**options), runner_id=runner_id)
    return api.items(f"/runners/{runner_id}/sessions")


def reanalyze(api, method=None, on_progress=lambda share: None):
    reanalysis = Reanalysis(api.database, CaptureIndex([api.data_dir]), method)
    return list(reanalysis.run(team_id=None, runner_id=None, on_progress=on_progress))


def outcomes(api, method=None):
    return [result.outcome for result in reanalyze(api, method)]


def count_parts(api):
    with api.database.reading() as db:
        return db.scalar(select(func.count()).select_from(SamplePieceRow))


def store_live_session(api):
    """As a gateway leaves it: stored, and with a capture that has the heart rate."""
    path = api.data_dir / "gateways" / "track" / "captures" / "one.swcap"
    path.parent.mkdir(parents=True)
    writer = CaptureWriter(path, CaptureHeader(sensor=SensorInfo("live-1"), rate_hz=100))
    for block in SimulatedRun(seconds=200).blocks(SEASON_START.timestamp(), block_s=1):
        writer.append(Entry(block, telemetry=Telemetry(heart_rate_bpm=150)))
    with api.database.writing() as db:
        ingest_session(db, *analyze_capture(path, "control"))
    return path


def test_another_method_gives_the_numbers_of_the_file_and_keeps_all_that_people_said(
    api, tmp_path, monkeypatch
):
    monkeypatch.setattr(keeping, "PIECE_BYTES", 20_000)
    path = write_runs(tmp_path / "season.gt3x", [OUTING] * 12 + ["run:190~-0.6"] * 3)
    runner = api.add_runner()
    first = import_runs(api, path, runner, placement="hip")[0]
    api.change(f"/sessions/{first['id']}", note="windy", sensor_model="corrected")
    [flag] = api.items("/flags")
    api.change(f"/flags/{flag['id']}", state="acknowledged", note="spoke to them")
    before, flag = api.items("/sessions"), api.read(f"/flags/{flag['id']}")
    assert set(outcomes(api)) == {"unchanged"}

    result = run_here("reanalyze", "--method", "gruber2021", "--runner", "runner 01", *api.options)
    assert (result.stdout, result.stderr) == ("Sessions: 15 changed.\n", "")
    after = api.items("/sessions")
    assert [it["control_entropy"] for it in after] == [
        it.control_entropy for it in analyze(path, method="gruber2021")
    ]
    for old, new in zip(before, after, strict=True):
        assert new["setup"] == old["setup"] | {"method": "gruber2021"}
        assert (new["id"], new["note"], new["started_at"]) == (old["id"], old["note"], old["started_at"])
    assert after[11]["band"] not in (None, before[11]["band"])
    series = api.read(f"/sessions/{first['id']}/series")["control_entropy"]
    assert sum(series) / len(series) == pytest.approx(after[0]["control_entropy"])
    assert api.read(f"/flags/{flag['id']}")["history"] == flag["history"]

    reanalyze(api, "control")
    assert [it | {"history": []} for it in api.items("/sessions")] == [it | {"history": []} for it in before]
    assert api.read(f"/flags/{flag['id']}") == flag


def test_a_wrong_number_is_put_right_by_the_sessions_own_method(api, tmp_path):
    [session] = import_runs(
        api, write_runs(tmp_path / "run.gt3x", [OUTING]), api.add_runner(), method="gruber2021"
    )
    with api.database.writing() as db:
        row = db.get_one(SessionRow, session["id"])
        row.summary, row.rms_g = row.summary | {"rms_g": 5.0}, 5.0
    assert outcomes(api) == ["changed"]
    assert api.items("/sessions")[0] | {"history": []} == session


def test_a_live_session_is_measured_from_its_capture_unless_that_has_holes(api):
    path = store_live_session(api)
    assert outcomes(api, "gruber2021") == ["changed"]
    [session] = api.items("/sessions")
    assert (session["method"]["name"], session["heart_rate_bpm"]) == ("gruber2021", 150)

    whole = path.read_bytes()
    for damaged, words in (
        (whole[:50_000] + whole[50_001:], "missing or damaged"),
        (whole[:80_000], "not 200 s"),
    ):
        path.write_bytes(damaged)
        [result] = reanalyze(api, "control")
        assert result.outcome == "left" and words in result.reason
    assert api.items("/sessions") == [session]


def test_samples_go_with_their_session_or_runner_and_are_kept_once(api, tmp_path):
    runner = api.add_runner()
    sessions = import_runs(api, write_runs(tmp_path / "two.gt3x", [OUTING] * 2), runner)
    import_runs(api, write_runs(tmp_path / "again.gt3x", [OUTING]), runner)
    assert count_parts(api) == 2
    api.delete(f"/sessions/{sessions[0]['id']}").raise_for_status()
    assert count_parts(api) == 1
    api.delete(f"/runners/{runner}").raise_for_status()
    assert count_parts(api) == 0


def test_the_samples_are_always_those_of_the_fullest_form_of_a_run(api, tmp_path):
    runner = api.add_runner()
    for seconds in (100, 200, 150):
        [session] = import_runs(api, write_runs(tmp_path / f"{seconds}.gt3x", [f"run:{seconds}"]), runner)
    assert (session["running_s"], outcomes(api)) == (200, ["unchanged"])

    def store_a_fuller_one(share):
        with api.database.writing() as db:
            ingest_session(db, made_session(session["sensor"], minutes=30))

    [result] = reanalyze(api, "gruber2021", on_progress=store_a_fuller_one)
    assert "changed meanwhile" in result.reason
    assert (api.items("/sessions")[0]["running_s"], outcomes(api)) == (1800, ["no_samples"])


@pytest.mark.parametrize("database_url", [None])
def test_the_command_says_what_it_could_not_convert(api, tmp_path):
    capture = store_live_session(api)
    capture.with_name("empty.swcap").touch()
    with api.database.writing() as db:
        ingest_session(db, made_session("live-1", started_at=(SEASON_START + timedelta(days=1)).isoformat()))
    result = run_command("reanalyze", "--method", "gruber2021", *api.options)
    assert result.stdout == "Sessions: 1 changed, 1 with no samples here.\n"
    assert "empty.swcap" in result.stderr and "a baseline of their own: 1" in result.stderr
    assert_refused(run_here("reanalyze", "--method", "other", *api.options), "unknown method")
    assert_refused(run_here("reanalyze", "--data", tmp_path / "mistyped"), "no database")
