"""Different runs are never merged, and one run is never doubled."""

from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

from stridewatch_api.db import SessionRow
from stridewatch_api.services import CaptureIndex, Reanalysis
from stridewatch_core import SensorInfo
from stridewatch_core.records import Telemetry
from stridewatch_drivers import analyze_capture
from stridewatch_drivers.formats import CaptureHeader, CaptureWriter, Entry
from tests.support.api import SEASON_START, made_session, on_day, posted_run
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago
from tests.support.records import alerts_of, import_file, status_of, steady_run, write_download, write_undated

pytestmark = pytest.mark.slow


def lengths(client):
    return sorted(session["running_s"] for session in client.items("/sessions"))


def starts(client):
    return [datetime.fromisoformat(session["started_at"]) for session in client.items("/sessions")]


def write_stamped(path, day_text):
    rows = (
        f"{day_text} 07:{at // 6000:02}:{at % 6000 / 100:05.2f},{x},{y},{z}"
        for at, (x, y, z) in enumerate(steady_run(0).read_block(6000, 0.0, "").xyz)
    )
    path.write_text("\n".join(["time,x,y,z", *rows]))
    return path


def test_three_files_given_one_start_are_three_runs_and_each_can_be_moved(api, coach, team, runner, tmp_path):
    files = [write_undated(tmp_path / f"{seed}.csv", seed, 200 + 10 * seed) for seed in range(3)]
    for _ in range(2):
        reports = [import_file(api, team, file, runner, start=on_day(0)) for file in files]
        assert lengths(coach) == [200, 210, 220]
    assert all("different samples" in report.warnings[0] for report in reports)
    for day, file in enumerate(files):
        import_file(api, team, file, runner, start=on_day(day))
    assert [(each["started_at"], each["status"]) for each in coach.items("/sessions")] == [
        (on_day(day), "building") for day in range(3)
    ]


def test_three_downloads_from_an_unset_clock_are_three_runs_and_deleting_one_bars_no_other(
    api, coach, team, runner, tmp_path
):
    never_set = datetime(2000, 1, 1, tzinfo=UTC)
    files = [write_download(tmp_path / f"{seed}.gt3x", never_set, seed) for seed in range(3)]
    assert [import_file(api, team, file, runner).runs[0].outcome for file in files[:2]] == ["stored"] * 2
    first = import_file(api, team, files[0], runner).runs[0]
    coach.delete(f"/sessions/{first.session_id}")
    outcomes = [import_file(api, team, file, runner).runs[0].outcome for file in files]
    assert outcomes == ["deleted", "duplicate", "stored"]


def test_posted_summaries_with_one_start_are_one_run_only_if_their_measures_agree(coach, runner):
    runs = [{}, {"control_entropy": 0.74}, {"cadence_spm": 171}, {"control_entropy": 0.703}]
    answers = [coach.post(f"/runners/{runner}/sessions", json=posted_run(**run)) for run in runs]
    assert [answer.status_code for answer in answers] == [201, 201, 201, 200]


def test_a_run_recorded_by_two_kinds_of_sensor_feeds_both_baselines_and_counts_once(
    api, coach, team, runner, tmp_path
):
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(days=1)
    for serial, seconds in (("TAS1", 200), ("MOS1", 210)):
        import_file(api, team, write_download(tmp_path / "run.gt3x", start, 0, serial, seconds), runner)
    assert [session["status"] for session in coach.items("/sessions")] == ["building"] * 2
    assert status_of(coach, runner)["last_7_days"]["runs"] == 1
    assert sum(week["minutes"] for week in coach.items(f"/runners/{runner}/weeks")) == 3.5


@pytest.mark.parametrize("is_from_an_earlier_release", [False, True])
def test_a_file_sent_again_with_a_corrected_start_moves_and_can_move_back(
    api, coach, team, runner, tmp_path, is_from_an_earlier_release
):
    path = write_undated(tmp_path / "run.csv")
    session_id = import_file(api, team, path, runner, start=on_day(0)).runs[0].session_id
    coach.change(f"/sessions/{session_id}", note="Windy", kind="race")
    if is_from_an_earlier_release:
        with api.database.writing() as db:
            db.execute(update(SessionRow).values(file_digest=None, file_reading=None))
    for day in (3, 3, 0):
        import_file(api, team, path, runner, start=on_day(day))
        assert [(it["id"], it["started_at"], it["note"], it["kind"]) for it in coach.items("/sessions")] == [
            (session_id, on_day(day), "Windy", "race")
        ]


def test_a_corrected_date_order_or_zone_moves_a_run_and_leaving_the_option_out_does_not_undo_it(
    api, coach, team, runner, tmp_path
):
    path = write_stamped(tmp_path / "run.csv", "03/04/2025")
    steps = [
        ({"date_order": "mdy"}, "2025-03-04T07:00Z"),
        ({"date_order": "dmy"}, "2025-04-03T07:00Z"),
        ({"date_order": "dmy", "timezone": "Europe/Paris"}, "2025-04-03T05:00Z"),
        ({"date_order": "dmy"}, "2025-04-03T05:00Z"),
    ]
    for options, start in steps:
        import_file(api, team, path, runner, **options)
        assert starts(coach) == [datetime.fromisoformat(start)], options


def test_a_file_read_in_the_teams_zone_moves_when_that_is_corrected(api, coach, team, runner, tmp_path):
    path = write_stamped(tmp_path / "run.csv", "2025-04-03")
    import_file(api, team, path, runner)
    coach.change(f"/teams/{team}", timezone="America/Chicago")
    import_file(api, team, path, runner)
    assert starts(coach) == [datetime.fromisoformat("2025-04-03T12:00Z")]


def test_a_corrected_rate_or_placement_corrects_the_run(api, coach, team, runner, tmp_path):
    path = tmp_path / "bare.csv"
    path.write_text(
        "x,y,z\n" + "\n".join(f"{x},{y},{z}" for x, y, z in steady_run(0).read_block(20_000, 0.0, "").xyz)
    )
    for rate, placement in ((90, "hip"), (100, "hip"), (100, "sacrum")):
        import_file(api, team, path, runner, start=on_day(0), rate=rate, placement=placement)
        assert [(it["rate_hz"], it["setup"]["placement"]) for it in coach.items("/sessions")] == [
            (rate, placement)
        ]


@pytest.mark.parametrize("source", ["replayed", "simulated"])
def test_a_replayed_or_simulated_session_is_no_part_of_a_real_runners_season(
    coach, team, runner, store, source
):
    def season():
        paths = (f"/runners/{runner}/weeks", f"/runners/{runner}/report", f"/teams/{team}/season-report")
        return [coach.read(path) for path in (*paths, f"/teams/{team}/status")], coach.items("/flags")

    add_recent_runs(coach, runner, STEADY + CHANGED)
    before = season()
    for days, entropy in enumerate(reversed(STEADY + CHANGED)):
        fields = {
            "minutes": 90,
            "control_entropy": entropy + 0.2,
            "setup": {"rate_hz": 100, "source": source},
        }
        assert (
            store(made_session(started_at=f"{days_ago(days)}T06:50Z", **fields), runner_id=runner) == "stored"
        )
    assert season() == before and len(alerts_of(coach, runner)) == 1


def test_a_replay_is_not_training_even_for_a_runner_with_no_other_run(coach, runner, store):
    replay = made_session(started_at=f"{days_ago(1)}T07:00Z", setup={"rate_hz": 100, "source": "replayed"})
    store(replay, runner_id=runner)
    assert status_of(coach, runner)["last_7_days"]["runs"] == 0


@pytest.mark.parametrize("live_s", [None, 150, 200], ids=["never sent", "cut short", "whole"])
def test_a_capture_keeps_its_heart_rate_speed_and_surface_through_import_and_reanalysis(
    api, coach, team, runner, store, tmp_path, live_s
):
    def capture(name, seconds):
        writer = CaptureWriter(tmp_path / name, CaptureHeader(sensor=SensorInfo("belt"), rate_hz=100))
        for block in steady_run(0, seconds).blocks(SEASON_START.timestamp(), block_s=1):
            writer.append(Entry(block, telemetry=Telemetry(heart_rate_bpm=150, speed_kmh=11)))
        return writer.path

    held = coach.create("/assignments", sensor="belt", runner_id=runner, since=on_day(-1), surface="outdoors")
    if live_s:
        store(*analyze_capture(capture("live.swcap", live_s), "control"))
    import_file(api, team, capture("whole.swcap", 200))
    for method in (None, "gruber2021"):
        reanalysis = Reanalysis(api.database, CaptureIndex([]), method)
        assert len(list(reanalysis.run(team_id=None, runner_id=None, on_progress=lambda share: None))) == 1
        coach.change(f"/assignments/{held['id']}", placement=f"hip {method}")
        [session] = coach.items("/sessions")
        assert (session["heart_rate_bpm"], session["speed_kmh"], session["setup"]["surface"]) == (
            150,
            11,
            "treadmill",
        )
        assert set(coach.read(f"/sessions/{session['id']}/series")["heart_rate_bpm"]) == {150}


def test_a_deleted_run_does_not_bar_another_that_is_given_its_start(api, coach, team, runner, tmp_path):
    never_set = datetime(2000, 1, 1, tzinfo=UTC)
    files = [
        write_download(tmp_path / f"{seed}.gt3x", never_set, seed, seconds=40 + 99 * seed)
        for seed in range(2)
    ]
    coach.delete(f"/sessions/{import_file(api, team, files[0], runner, start=on_day(0)).runs[0].session_id}")
    outcomes = [import_file(api, team, file, runner, start=on_day(0)).runs[0].outcome for file in files]
    assert outcomes == ["deleted", "stored"]


def test_a_file_stored_for_two_runners_is_warned_of_and_one_given_away_still_moves(
    api, coach, team, runner, mate, tmp_path
):
    path = write_undated(tmp_path / "run.csv", seconds=40)
    first = import_file(api, team, path, runner, start=on_day(0)).runs[0]
    second = import_file(api, team, path, mate, start=on_day(1))
    assert "also stored for another runner" in second.warnings[0]
    coach.delete(f"/sessions/{second.runs[0].session_id}")
    coach.change(f"/sessions/{first.session_id}", runner_id=mate)
    import_file(api, team, path, runner, start=on_day(2))
    assert [(it["runner_id"], it["started_at"]) for it in coach.items("/sessions")] == [(mate, on_day(2))]
