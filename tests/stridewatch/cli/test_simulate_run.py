import numpy as np
import pytest

import stridewatch
from stridewatch_drivers.simulators import RunnerProfile, SimulatedRun, run, walk
from tests.support.command import assert_refused, run_here


@pytest.mark.parametrize("name", ["run.gt3x", "run.csv", "run.csv.gz"])
def test_a_written_run_reads_back_sample_for_sample(tmp_path, name):
    options = ["--script", "walk:10,run:40@12", "--rate", 80, "--runner", 3, "--seed", 4]
    result = run_here("simulate", "run", tmp_path / name, *options, "--start", "2026-09-01T07:30+01:00")
    assert result.returncode == 0, result.stderr
    recording = stridewatch.read_recording(tmp_path / name)
    outing = SimulatedRun([walk(10), run(40, 12)], rate_hz=80, seed=4, runner=RunnerProfile.from_seed(3))
    np.testing.assert_allclose(
        np.concatenate([it.xyz for it in recording.blocks()]), outing.read(9999), atol=6e-4
    )
    assert (recording.rate_hz, recording.start.timestamp()) == (80, 1_788_244_200)
    assert recording.sensor.source == "simulated"


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("run.txt", [], ".gt3x"),
        ("missing/run.csv", [], "cannot write"),
        ("run.gt3x", ["--rate", 99.5], "whole rate"),
        ("run.gt3x", ["--start", "Tuesday"], "2026-09-01"),
    ],
)
def test_a_mistake_is_refused_and_spoils_no_file(tmp_path, name, options, words):
    (tmp_path / "run.gt3x").write_text("earlier")
    assert_refused(run_here("simulate", "run", tmp_path / name, *options), words)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("run.gt3x", "earlier")]
