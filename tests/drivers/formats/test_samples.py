import numpy as np
import pytest

from stridewatch import SampleBlock, read_recording
from stridewatch_drivers.formats.csv import write_csv

XYZ = (np.random.default_rng(0).normal(0, 0.1, (3000, 3)) + np.array([1, 0, 0])).round(3)


@pytest.fixture(params=[0.0, 1_790_000_000.37], ids=["undated", "dated"])
def recording(request, tmp_path):
    """It lacks 7 to 9 s."""
    whole = SampleBlock(request.param, 100, XYZ)
    write_csv(tmp_path / "run.csv", [whole.part(0, 700), whole.part(900, 3000)])
    return read_recording(tmp_path / "run.csv")


@pytest.mark.parametrize(
    ("span_s", "rows"),
    [((), (0, 3000)), ((1.23, 20.07), (123, 2007)), ((8, 99), (900, 3000)), ((2, 8), (200, 700))],
)
def test_samples_keep_their_place_across_a_gap(recording, span_s, rows):
    expected = XYZ.copy()
    expected[700:900] = np.nan
    np.testing.assert_array_equal(recording.samples(*span_s), expected[slice(*rows)])


@pytest.mark.parametrize("span_s", [(7.5, 8.5), (31, 40), (5, 5)])
def test_a_stretch_with_no_samples_is_refused(recording, span_s):
    with pytest.raises(ValueError, match="check start_s and end_s"):
        recording.samples(*span_s)


def test_days_between_two_runs_are_not_filled_in(tmp_path):
    write_csv(tmp_path / "runs.csv", [SampleBlock(1.79e9 + days * 86_400, 100, XYZ) for days in (0, 2)])
    recording = read_recording(tmp_path / "runs.csv")
    with pytest.raises(ValueError, match="over 24 hours"):
        recording.samples()
    np.testing.assert_array_equal(recording.samples(start_s=86_400), XYZ)
