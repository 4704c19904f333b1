"""What is dated in the future, or by a clock never set, is kept, counts for nothing, and can be put right."""

import csv
import io
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from stridewatch_api.services import CaptureIndex, Reanalysis
from stridewatch_drivers.formats.actigraph import write_gt3x
from tests.support.api import ADMIN_TOKEN, SEASON_START, made_session, on_day, posted_run, wait_for
from tests.support.command import run_here
from tests.support.furnished_teams import unzipped
from tests.support.played_gateways import notice_payload, played_gateway, session_payload
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago
from tests.support.records import (
    alerts_of,
    import_file,
    owners,
    status_of,
    steady_run,
    store_table,
    write_download,
)

WRONG_DAYS = [days_ago(-365), "1970-01-01", "2000-01-01"]
NEVER_SET = datetime(2000, 1, 1, tzinfo=UTC)


def all_that_counts(coach, team, runner):
    status = status_of(coach, runner)
    status.pop("date_warnings", None)
    paths = (f"/runners/{runner}/{each}" for each in ("weeks", "report", "baseline"))
    research = unzipped(coach.get(f"/teams/{team}/export?deidentified=true").content)
    return status, [coach.read(path) for path in (*paths, f"/teams/{team}/season-report")], research


@pytest.mark.slow
@pytest.mark.parametrize("day", WRONG_DAYS)
def test_misdated_runs_pain_and_injuries_are_kept_with_a_warning_and_change_nothing(coach, team, runner, day):
    add_recent_runs(coach, runner, STEADY + CHANGED)
    coach.create(f"/runners/{runner}/pain-reports", date=days_ago(1), location="shin", level=7)
    before = all_that_counts(coach, team, runner)
    stored = [
        *(
            coach.create(f"/runners/{runner}/sessions", **posted_run(started_at=f"{day}T0{hour}:00Z"))
            for hour in range(6)
        ),
        coach.create(f"/runners/{runner}/pain-reports", date=day, location="nowhere", level=0),
        coach.create(f"/runners/{runner}/injuries", date=day, location="knee"),
    ]
    assert all_that_counts(coach, team, runner) == before
    assert all("counts for nothing" in each["date_warning"] for each in stored)
    assert len(coach.items("/sessions", misdated=True)) == 6
    assert len(status_of(coach, runner)["date_warnings"]) == 3


@pytest.mark.slow
def test_one_correction_can_move_every_run_of_the_same_wrong_clock(coach, runner):
    add_recent_runs(coach, runner, STEADY, last_days_ago=7)
    first, *_ = add_recent_runs(coach, runner, CHANGED, last_days_ago=1 - 365)
    assert alerts_of(coach, runner) == []
    for _ in range(2):
        moved = coach.change(f"/sessions/{first['id']}", started_at=f"{days_ago(5)}T07:00", same_clock=True)
        assert (moved["date_warning"], len(moved["history"]), len(alerts_of(coach, runner))) == (None, 1, 1)
    assert [each["started_at"][:10] for each in coach.items("/sessions")[-3:]] == [
        days_ago(n) for n in (5, 3, 1)
    ]
    # Its sender knows nothing of the correction.
    again = coach.post(
        f"/runners/{runner}/sessions", json=posted_run(started_at=first["started_at"], control_entropy=0.45)
    )
    assert (again.status_code, again.json()["id"]) == (200, first["id"])


def test_a_misdated_entry_from_a_table_counts_once_corrected_and_the_table_does_not_bring_it_back(
    coach, team, runner
):
    table = f"runner,date,location,level\nRunner 01,{days_ago(-365)},shin,7\n"
    assert "counts for nothing" in store_table(coach, team, "pain-reports", table)["warnings"][-1]
    [report] = coach.items(f"/runners/{runner}/pain-reports")
    coach.change(f"/pain-reports/{report['id']}", date=days_ago(0))
    for sent in (table, f"{table}Runner 01,{days_ago(3)},knee,1\n"):
        assert "counts for" not in str(store_table(coach, team, "pain-reports", sent)["warnings"])
        assert alerts_of(coach, runner) == ["Pain of 7 in 10 (shin) today."]
    assert len(coach.items(f"/runners/{runner}/pain-reports")) == 2


def test_a_table_sent_again_with_its_date_order_corrected_moves_its_entries(coach, team, runner):
    table = "runner,date,location\nRunner 01,03/04/2025,shin\nRunner 01,04/03/2025,knee\n"
    for order, dates in [
        ("mdy", ("03-04", "04-03")),
        ("dmy", ("04-03", "03-04")),
        ("mdy", ("03-04", "04-03")),
    ]:
        summary = store_table(coach, team, "injuries", table, date_order=order)["summary"]
        stored = {each["location"]: each["date"][5:] for each in coach.items(f"/runners/{runner}/injuries")}
        assert (len(coach.items(f"/runners/{runner}/injuries")), stored["shin"], stored["knee"]) == (
            2,
            *dates,
        )
    assert "moved 2 rows" in summary


def test_a_gt3x_from_a_clock_never_set_is_dated_by_sending_it_again_with_a_start(
    api, coach, team, runner, tmp_path
):
    coach.create("/assignments", sensor="actigraph-TAS1", runner_id=runner, since=on_day(-9))
    path = write_download(tmp_path / "unset.gt3x", NEVER_SET)
    for _ in range(2):
        assert "counts for nothing" in import_file(api, team, path).warnings[0]
    [first] = coach.items(f"/runners/{runner}/sessions")
    for start in ("2025-09-03T08:00", "2025-09-02T08:00", None):
        assert import_file(api, team, path, start=start).warnings == []
        [session] = coach.items(f"/runners/{runner}/sessions")
        assert (session["id"], session["status"]) == (first["id"], "building")
        assert session["started_at"].startswith(start or "2025-09-02T08:00")


def test_a_start_does_not_overrule_a_files_believable_dates(api, coach, team, runner, tmp_path):
    path = write_download(tmp_path / "right.gt3x", SEASON_START)
    assert "not used" in import_file(api, team, path, runner, start="2025-10-01T08:00").warnings[0]
    assert coach.items("/sessions")[0]["started_at"] == on_day(0)


def test_a_re_dated_run_is_known_in_the_next_download_and_keeps_its_date_through_reanalysis(
    api, coach, team, runner, tmp_path
):
    import_file(api, team, write_download(tmp_path / "cut.gt3x", NEVER_SET, seconds=100), runner)
    path = f"/sessions/{coach.items('/sessions')[0]['id']}"
    coach.change(path, started_at=on_day(0), note="Windy")
    [run] = import_file(api, team, write_download(tmp_path / "whole.gt3x", NEVER_SET), runner).runs
    assert run.outcome == "replaced"
    for method, outcome in ((None, "unchanged"), ("gruber2021", "changed")):
        results = Reanalysis(api.database, CaptureIndex([]), method).run(
            team_id=None, runner_id=None, on_progress=lambda share: None
        )
        assert [result.outcome for result in results] == [outcome]
        [session] = coach.items("/sessions")
        assert (session["started_at"], session["bouts"][0]["started_at"]) == (on_day(0), on_day(0))
        assert (session["running_s"], session["note"], session["date_warning"]) == (200, "Windy", None)
        assert 0 < coach.read(f"{path}/series")["t"][0] - SEASON_START.timestamp() < 10


def test_a_clock_at_1970_is_read_in_a_zone_where_that_is_still_1969(api, coach, team, runner, tmp_path):
    path = tmp_path / "west.gt3x"
    write_gt3x(path, steady_run(0).blocks(6 * 3600.0), serial="TAS1", utc_offset_s=-6 * 3600)
    early = tmp_path / "early.csv"
    rows = (
        f"1970-01-01T00:{at // 6000:02}:{at % 6000 / 100:05.2f}Z,{x},{y},{z}"
        for at, (x, y, z) in enumerate(steady_run(1).read_block(6000, 0.0, "").xyz)
    )
    early.write_text("\n".join(["time,x,y,z", *rows]))
    for file in (path, early):
        assert (
            "counts for nothing"
            in import_file(api, team, file, runner, timezone="America/Chicago").warnings[-1]
        )
    assert coach.read("/sessions", limit=1, cursor=coach.read("/sessions", limit=1)["next"])["items"]


def test_a_gateway_with_no_clock_is_warned_of_and_its_run_goes_to_whoever_had_the_sensor_then(
    api, coach, runner, mate
):
    coach.create("/assignments", sensor="belt", runner_id=runner, since=on_day(0))
    coach.create("/assignments", sensor="belt", runner_id=mate, since=on_day(5))
    with played_gateway(api.broker.address) as gateway:
        gateway.send("notices", notice_payload("belt", 100.0))
        unset = session_payload(
            "belt", started_at="1970-01-01T00:01Z", setup={"rate_hz": 100, "source": "real"}
        )
        assert gateway.deliver(unset | {"first_seen_s": 60.0}) is None
    [session] = coach.items(f"/runners/{mate}/sessions")
    assert session["status"] == "excluded" and "never set" in session["reason"]
    path = f"/sessions/{session['id']}"
    wait_for(lambda: coach.items(f"{path}/notices"))
    coach.change(path, started_at=on_day(1))
    assert owners(coach) == [runner]
    assert coach.items(f"{path}/notices")[0]["t"] == datetime.fromisoformat(on_day(1)).timestamp() + 40


def test_a_fast_replay_whose_stamps_run_days_ahead_is_not_misdated(coach, runner, store):
    ahead = made_session(started_at=str(datetime.now(UTC) + timedelta(days=2)))
    store(ahead, runner_id=runner, worn_at=datetime.fromtimestamp(time.time(), UTC))
    assert coach.items("/sessions")[0]["status"] == "building"


def test_the_command_warns_of_a_wrong_clock_and_says_where_a_run_moved_from(tmp_path):
    arguments = [
        write_download(tmp_path / "a.gt3x", NEVER_SET),
        "--runner",
        "Runner 01",
        "--data",
        tmp_path / "data",
    ]
    first, second = (
        run_here("import", *arguments),
        run_here("import", *arguments, "--start", "2025-09-01T07:00"),
    )
    assert "--start" in first.stderr and "1 run has a date that cannot be right" in first.stdout
    assert "moved from 2000-01-01 00:00" in second.stdout and "1 Sep 2025" in second.stdout
    assert second.stderr == ""


@pytest.mark.slow
def test_the_command_prints_a_runs_start_by_its_teams_clock(api, tmp_path):
    runner = api.add_runner(team_id=api.add_team(timezone="Asia/Tokyo"))
    download = write_download(tmp_path / "a.gt3x", datetime(2025, 9, 1, 20, tzinfo=UTC))
    result = run_here("import", download, "--runner", runner, "--server", api.url, "--token", ADMIN_TOKEN)
    assert "2025-09-02 05:00" in result.stdout, result.stdout + result.stderr


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_a_report_with_no_date_and_the_sessions_csv_follow_the_teams_zone(api, zone):
    runner = api.add_runner(team_id=api.add_team(timezone=zone))
    [session] = api.add_runs(runner, [0.7], started_at="2025-09-01T10:30Z")
    local = datetime.fromisoformat(session["started_at"]).astimezone(ZoneInfo(zone))
    for path in ("/sessions", f"/runners/{runner}/sessions", f"/sessions/{session['id']}"):
        [row] = csv.DictReader(io.StringIO(api.get(path, params={"format": "csv"}).text))
        assert (row["started_at"], row["date"]) == (
            local.isoformat(timespec="milliseconds"),
            str(local.date()),
        )
    report = api.create(f"/runners/{runner}/pain-reports", location="shin", level=2)
    assert report["date"] == str(datetime.now(ZoneInfo(zone)).date())


def test_the_teams_tomorrow_is_misdated_unless_a_phone_sends_it(api, coach, runner):
    path = f"/runners/{runner}/pain-reports"
    assert coach.create(path, date=days_ago(-1), location="nowhere", level=0)["date_warning"]
    phone = api.as_role("pain", runner_id=runner)
    assert phone.create(path, date=days_ago(-1), location="shin", level=8)["date"] == days_ago(0)
    assert len(alerts_of(coach, runner)) == 1


def test_a_start_dates_a_download_whose_clock_was_only_some_days_ahead(api, coach, team, runner, tmp_path):
    first_s = datetime.fromisoformat(f"{days_ago(3)}T07:00Z").timestamp()
    blocks = (block for day in (0, 8) for block in steady_run(day, 40).blocks(first_s + 86_400 * day))
    write_gt3x(path := tmp_path / "ahead.gt3x", blocks, serial="TAS1", utc_offset_s=0)
    assert "start=" in import_file(api, team, path, runner).warnings[0]
    for days in (11, 10):
        assert import_file(api, team, path, runner, start=f"{days_ago(days)}T07:00").warnings == []
        assert [each["started_at"][:10] for each in coach.items("/sessions")] == [
            days_ago(days),
            days_ago(days - 8),
        ]


def test_runs_that_were_moved_together_can_be_moved_together_again(coach, runner):
    first, _ = add_recent_runs(coach, runner, STEADY[:2], last_days_ago=-365)
    for days in (9, 5):
        coach.change(f"/sessions/{first['id']}", started_at=f"{days_ago(days)}T07:00", same_clock=True)
    assert [each["started_at"][:10] for each in coach.items("/sessions")] == [days_ago(5), days_ago(3)]
