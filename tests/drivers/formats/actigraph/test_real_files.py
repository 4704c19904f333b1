import itertools
import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from stridewatch import read_recording
from stridewatch_core import InputError
from tests.support.needs import shared_file

SAMPLES = shared_file("formats/actigraph")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())["files"]
READABLE = [name for name in EXPECTED if EXPECTED[name]["readable"]]


@pytest.mark.parametrize("name", READABLE)
def test_a_real_file_gives_its_reference_values(name):
    expected = EXPECTED[name]
    recording = read_recording(SAMPLES / name)
    blocks = list(recording.blocks())
    xyz = np.concatenate([block.xyz for block in blocks])

    assert (recording.rate_hz, recording.serial) == (expected["rate_hz"], expected["serial"])
    assert recording.sensor.id == blocks[0].sensor == f"actigraph-{expected['serial']}"
    assert recording.warnings == []
    assert len(xyz) == expected["samples"]
    np.testing.assert_allclose(xyz[:3], expected["first3_g"], atol=1e-5)
    np.testing.assert_allclose(xyz[-3:], expected["last3_g"], atol=1e-5)
    np.testing.assert_allclose(xyz.mean(axis=0), expected["mean_g"], atol=1e-5)

    start = datetime.fromisoformat(expected["start_time"])
    if expected["utc_offset"]:
        assert recording.start == datetime.fromisoformat(expected["start_time_utc"])
        assert recording.start.isoformat().endswith(expected["utc_offset"])
        assert blocks[0].start_s == recording.start.timestamp()
    else:
        assert (recording.start, recording.zone, blocks[0].start_s) == (start, None, 0)
        assert "timezone=" in recording.undated_reason

    def is_at(time_s, text):
        error = start + timedelta(seconds=time_s - blocks[0].start_s) - datetime.fromisoformat(text)
        return abs(error) <= timedelta(milliseconds=1)

    assert is_at(blocks[-1].end_s - blocks[-1].period_s, expected["last_sample_time"])
    joins = [(a.end_s, b.start_s - a.end_s) for a, b in itertools.pairwise(blocks)]
    gaps = [(at_s, length_s) for at_s, length_s in joins if abs(length_s) > 1e-3]
    assert len(gaps) == expected["gap_count"]
    assert sum(length_s for _, length_s in gaps) == pytest.approx(expected["gap_seconds"], abs=1e-3)
    for (at_s, length_s), (expected_at, expected_s, _) in zip(gaps, expected["gaps"], strict=False):
        assert is_at(at_s, expected_at)
        assert length_s == pytest.approx(expected_s, abs=1e-3)


@pytest.mark.parametrize("name", sorted(set(EXPECTED) - set(READABLE)))
def test_a_file_of_counts_is_refused_by_name(name):
    kind = EXPECTED[name]["refuse_as"].split(" (")[0]
    with pytest.raises(InputError, match=r"supply the \.gt3x") as refusal:
        read_recording(SAMPLES / name)
    assert kind in str(refusal.value)


@pytest.mark.parametrize(
    ("binary", "export", "tolerance_g"),
    [
        ("neo.gt3x", "neo.csv", 0.00051),
        ("TAS1H30182785_2019-09-17.gt3x", "TAS1H30182785_2019-09-17.csv.gz", 0.00051),
        ("WRIST_rawLSB_032Hz_test.agdc", "WRIST_rawCalibrated_032Hz.csv", 1e-14),
    ],
)
def test_every_sample_agrees_with_the_vendors_export(binary, export, tolerance_g):
    ours, theirs = (
        np.concatenate([block.xyz for block in read_recording(SAMPLES / name).blocks()])
        for name in (binary, export)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance_g)
