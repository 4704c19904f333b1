from pathlib import Path

import numpy as np
import pytest

import stridewatch
from stridewatch_core.analysis.analyzer import Analyzer
from stridewatch_core.samples import SensorInfo
from stridewatch_drivers.csv.writer import write_csv
from stridewatch_drivers.simulation.runner import Runner
from stridewatch_drivers.simulation.script import stand, treadmill_test
from stridewatch_drivers.simulation.signal import SimulatedRun


def test_the_example_shows_its_effect(study, pd):
    study("simulate", "study", "groups", "tests", "--people", 8)
    study("lab", "groups", "tests/study.csv")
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
    write_csv(path, SimulatedRun(script, rate_hz=rate_hz, seed=seed, runner=Runner()).blocks())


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


def test_stored_sessions_give_the_curves_of_their_files(study, pd, tmp_path):
    from stridewatch_api.database.connection import open_database
    from stridewatch_api.sessions.storing import store_session
    from tests.support.api import ADMIN_TOKEN, serving_api
    from tests.support.brokers import running_broker

    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path / "data", broker.address) as api,
    ):
        team_id = api.add_team("Team A")
        for seed in range(3):
            write_test(f"club/Runner 0{seed}.csv", seed)
            analyzer = Analyzer(SensorInfo(f"sensor-{seed}"), 100)
            analyzer.start_test(f"test-{seed}")
            for block in stridewatch.read_recording(
                f"club/Runner 0{seed}.csv", start="2026-09-01T10:00Z"
            ).blocks():
                analyzer.feed(block)
            runner_id = api.add_runner(f"Runner 0{seed}", team_id)
            with open_database(tmp_path / "data").writing() as db:
                store_session(db, analyzer.stop_test()[0], runner_id=runner_id)
        study(
            "lab",
            "groups",
            "--server",
            api.url,
            "--token",
            ADMIN_TOKEN,
            "--stage-seconds",
            30,
            "--out",
            "stored",
        )
        with pytest.raises(ValueError, match="refused"):
            study("lab", "groups", "--server", api.url, "--token", "wrong")
    study(
        "lab",
        "groups",
        *sorted(Path("club").iterdir()),
        "--stage-seconds",
        30,
        "--method",
        "control",
        "--out",
        "files",
    )

    stored, files = (
        pd.read_csv(f"{name}/curves.csv").sort_values(["subject", "axis", "point"])
        for name in ("stored", "files")
    )
    assert set(stored["group"]) == {"Team A"}
    assert stored["subject"].tolist() == files["subject"].tolist()
    assert np.abs(stored["entropy"].to_numpy() - files["entropy"].to_numpy()).max() < 0.001
