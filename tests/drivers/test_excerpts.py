from dataclasses import replace

import numpy as np
import pytest

from stridewatch_core import SensorInfo
from stridewatch_drivers import analyze_capture, analyze_keeping_samples, analyze_recording
from stridewatch_drivers.excerpts import MARGIN_S
from stridewatch_drivers.formats import CaptureHeader, CaptureReader, read_recording
from stridewatch_drivers.simulators import SimulatedRun, parse_script
from tests.support.recordings import write_capture

START_S = 1_788_000_000.123
TWO_OUTINGS = "walk:200,run:60,walk:100,run:45,walk:8,run:20,stand:700,run:70,walk:90"


def untidy_blocks(script, seed):
    """Of any length, on a drifting clock, with losses that are bridged, that are not, or that end a bout."""
    chance = np.random.default_rng(seed)
    rate_hz = chance.choice([50, 100, 102.4])
    [whole] = SimulatedRun(parse_script(script), rate_hz=rate_hz, seed=seed).blocks(START_S, block_s=1e5)
    whole = replace(whole, true_rate_hz=rate_hz * 1.0003)
    first = 0
    while first < len(whole.xyz):
        stop = first + int(chance.choice([3, 170, 1500, 9000]))
        yield replace(whole.part(first, stop), lost_before=None)
        first = stop + int(chance.choice([0, 2, 37, 415], p=[0.6, 0.2, 0.15, 0.05]))


def recorded(path, blocks, **header):
    blocks = list(blocks)
    write_capture(path, CaptureHeader(sensor=SensorInfo("one"), rate_hz=blocks[0].rate_hz, **header), blocks)
    return read_recording(path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_an_excerpt_gives_the_very_session_of_its_recording_by_either_method(tmp_path, seed):
    axes = "vt,ml,ap" if seed % 3 == 0 else None
    recording = recorded(tmp_path / "day", untidy_blocks(TWO_OUTINGS, seed), utc_offset_s=7200)
    sessions, excerpts = zip(*analyze_keeping_samples(recording, axes=axes), strict=True)
    assert list(sessions) == list(analyze_recording(recording, axes=axes))
    for method in ("control", "gruber2021"):
        expected = [[it.model_dump_json()] for it in analyze_recording(recording, method=method, axes=axes)]
        assert [
            [it.model_dump_json() for it in analyze_capture(each, method)] for each in excerpts
        ] == expected


def test_running_at_the_very_ends_of_the_samples_is_kept(tmp_path):
    run = SimulatedRun()
    blocks = [
        replace(run.read_block(6000, START_S + 900 * number, "one"), lost_before=None) for number in range(3)
    ]
    kept = list(analyze_keeping_samples(recorded(tmp_path / "runs", blocks)))
    assert len(kept) == 3
    assert all(analyze_capture(excerpt, "control") == [session] for session, excerpt in kept)


def test_nothing_is_kept_of_what_the_wearer_did_away_from_the_running(tmp_path):
    blocks = SimulatedRun(parse_script(TWO_OUTINGS)).blocks(START_S, block_s=500)
    for session, excerpt in analyze_keeping_samples(recorded(tmp_path / "day", blocks)):
        kept = sum(entry.block.xyz.any(axis=1).sum() for entry in CaptureReader(excerpt).entries())
        summary = session.summary
        assert kept / 100 == pytest.approx(summary.running_s + 2 * MARGIN_S * len(summary.bouts), abs=0.1)


def test_a_treadmill_test_keeps_its_walking(tmp_path):
    blocks = SimulatedRun(parse_script("walk:120,run:60,walk:60")).blocks(START_S)
    [(session, excerpt)] = analyze_keeping_samples(recorded(tmp_path / "test", blocks, test_id="test-1"))
    assert session.series.activity.count("walking") > 150
    assert analyze_capture(excerpt, "control") == [session]
