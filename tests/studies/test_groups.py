from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import stridewatch
from stridewatch_api.db import TreadmillTestRow
from stridewatch_api.services import ingest_session
from stridewatch_core import SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import RunnerProfile, SimulatedRun, stand, treadmill_test
from tests.support.api import ADMIN_TOKEN, serving_api
from tests.support.brokers import running_broker

pytestmark = pytest.mark.slow

START = datetime(2026, 9, 1, 10, tzinfo=UTC)


def test_the_example_shows_its_effect(from_manual, pd):
    from_manual("simulate study groups", people=8)
    from_manual("lab groups")
    between = pd.read_csv("groups-results/between_groups.csv")
    assert between[["axis", "test", "df_error"]].to_numpy().tolist() == [
        [axis, "two-sample", 5] for axis in ("vt", "ml", "ap")
    ]
    assert between["p_shapes"].min() < 0.01
    assert set(pd.read_csv("groups-results/between_axes.csv")["test"]) == {"paired"}
    peaks_kmh = pd.read_csv("groups-results/peaks.csv").groupby("group")["peak_speed_kmh"].median()
    assert peaks_kmh["trained"] >= peaks_kmh["untrained"] + 2
    assert set(pd.read_csv("groups-results/curves.csv")["speed_kmh"]) == {8, 10, 12, 14, 16}


def write_test(path, seed, top_kmh=12, rate_hz=100):
    Path(path).parent.mkdir(exist_ok=True)
    script = [*treadmill_test(30, top_kmh=top_kmh), stand(30)]
    write_csv(path, SimulatedRun(script, rate_hz=rate_hz, seed=seed, runner=RunnerProfile()).blocks())


def test_stage_means_are_of_the_papers_measure_and_standing_afterwards_is_no_stage(study, pd):
    for seed, top_kmh in enumerate((12, 12, 10)):
        write_test(f"club/r{seed}.csv", seed, top_kmh)
    study(
        "lab", "groups", *Path("club").iterdir(), "--stage-seconds", 30, "--symbols", 4, "--axes", "vt,ml,ap"
    )
    stages = (
        pd.read_csv("groups-results/stages.csv")
        .set_index(["subject", "axis", "speed_kmh"])["entropy"]
        .sort_index()
    )
    windows = stridewatch.control_entropy(pd.read_csv("club/r0.csv")["y_g"], symbols=4, scale="series")
    assert stages["r0", "ml", 10] == pytest.approx(windows[120:143].mean(), abs=1e-6)
    assert stages["r2", "ml"].index.max() == 10
    assert "r2 (r2.csv) did not finish the stage at 12 km/h" in Path("groups-results/report.html").read_text(
        encoding="utf-8"
    )


def test_tests_at_two_rates_are_refused(study):
    write_test("club/slow.csv", 0)
    write_test("club/fast.csv", 1, rate_hz=128)
    with pytest.raises(ValueError, match=r"100 Hz but .* 128 Hz"):
        study("lab", "groups", "club/slow.csv", "club/fast.csv", "--stage-seconds", 30, "--method", "control")


def store_test(api, number, team_id):
    """Runner 00's stages were marked by the button, and 01's by a timer. Of 02's there is no record."""
    name, test_id, sensor = f"Runner 0{number}", f"test-{number}", f"sensor-{number}"
    write_test(f"club/{name}.csv", number)
    analyzer = Analyzer(SensorInfo(sensor), 100)
    analyzer.start_test(test_id)
    for block in stridewatch.read_recording(f"club/{name}.csv", start=START).blocks():
        analyzer.feed(block)
    runner_id, start_s = api.add_runner(name, team_id), START.timestamp()
    steps = [{"speed_kmh": 2 * stage, "duration_s": 30 if number else 600} for stage in range(1, 8)]
    test = TreadmillTestRow(
        id=test_id,
        sensor=sensor,
        started_for=runner_id,
        protocol={"name": "Ours", "steps": steps},
        stages_from="timer" if number else "button",
        started_at=START,
        stopped_at=START + timedelta(seconds=210),
        start_s=start_s,
        end_s=start_s + 210,
        presses=[] if number else [{"t": start_s + 30 * stage} for stage in range(1, 7)],
    )
    with api.database.writing() as db:
        ingest_session(db, analyzer.stop_test()[0], runner_id=runner_id)
        if number < 2:
            db.add(test)


def test_stored_tests_give_the_curves_of_their_files_in_their_own_stages(study, pd, tmp_path):
    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path / "data", broker.address) as api,
    ):
        from_server, team_id = ("lab", "groups", "--server", api.url, "--token"), api.add_team("Team A")
        store_test(api, 0, team_id)
        store_test(api, 1, team_id)
        study(*from_server, ADMIN_TOKEN, "--out", "recorded")
        store_test(api, 2, team_id)
        study(*from_server, ADMIN_TOKEN, "--out", "all", "--stage-seconds", 30)
        with pytest.raises(ValueError, match="refused"):
            study(*from_server, "wrong")
    study("lab", "groups", *Path("club").iterdir(), "--stage-seconds", 30, "--method", "control")

    recorded, stored, files = (
        pd.read_csv(f"{name}/curves.csv").set_index(["subject", "axis", "point"]).sort_index()
        for name in ("recorded", "all", "groups-results")
    )
    assert set(stored["group"]) == {"Team A"}
    pd.testing.assert_series_equal(stored["entropy"], files["entropy"], atol=0.001)
    pd.testing.assert_frame_equal(recorded, stored.loc[:"Runner 01"])
    assert Path("all/report.html").read_text(encoding="utf-8").count("no record of its stages") == 1
