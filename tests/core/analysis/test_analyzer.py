import json
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stridewatch import SampleBlock, control_entropy, rolling_rms
from stridewatch_core import SensorInfo
from stridewatch_core.analysis import Analyzer, AnalyzerOutput
from stridewatch_core.records import Telemetry
from stridewatch_drivers.simulators import SimulatedRun, run, stand, walk
from tests.support.real_data import real_xyz

START_S = 1_790_000_000.0
SENSOR = SensorInfo("sensor-1")


@cache
def simulated(*script, rate_hz=100):
    return np.concatenate([block.xyz for block in SimulatedRun(script, rate_hz=rate_hz).blocks()])


def block_of(xyz, rate_hz=100, at_s=0.0):
    return SampleBlock(START_S + at_s, rate_hz, xyz)


def without(xyz, *holes):
    """Blocks of 100 Hz samples that lack each (first, count) of `holes`."""
    edges = [0, *(edge for first, count in holes for edge in (first, first + count)), len(xyz)]
    return [
        block_of(xyz[first:stop], at_s=first / 100)
        for first, stop in zip(edges[::2], edges[1::2], strict=True)
    ]


def analysed(*blocks, sensor=SENSOR, **options):
    analyzer = Analyzer(sensor, blocks[0].rate_hz, **options)
    outputs = [analyzer.feed(block) for block in blocks]
    sessions = [session for output in outputs for session in output.sessions] + analyzer.end_session()
    return AnalyzerOutput([frame for output in outputs for frame in output.frames], sessions)


def summary_of(*blocks, **options):
    (session,) = analysed(*blocks, **options).sessions
    return session.summary


def test_the_hip_run_gives_the_reference_session():
    summary = summary_of(block_of(real_xyz()))
    assert len(summary.bouts) == 7
    assert summary.running_s == pytest.approx(1070, abs=15)
    assert summary.control_entropy == pytest.approx(0.736, abs=0.01)
    assert summary.rms_g == pytest.approx(0.93, abs=0.01)
    assert summary.cadence_spm == pytest.approx(159, abs=1)
    assert summary.steps == pytest.approx(summary.cadence_spm * summary.running_s / 60, rel=0.02)
    assert summary.axes.vt.rms_g > summary.axes.ap.rms_g > summary.axes.ml.rms_g
    assert summary.quality.problems == []
    assert summary_of(block_of(real_xyz()), method="gruber2021").control_entropy == pytest.approx(
        0.643, abs=0.01
    )


def measures(summary):
    names = (
        "running_s control_entropy rms_g cadence_spm step_regularity stride_regularity impact_peak_g load_g"
    )
    by_axis = [value for _, axis in summary.axes for _, value in axis]
    return [getattr(summary, name) for name in names.split()] + by_axis


@pytest.mark.parametrize("seed", range(3))
def test_the_angle_of_the_sensor_changes_no_measure(seed):
    turned = Rotation.random(random_state=seed).apply(real_xyz().copy())
    assert measures(summary_of(block_of(turned))) == pytest.approx(
        measures(summary_of(block_of(real_xyz()))), rel=1e-3
    )


@pytest.mark.parametrize(("rate_hz", "largest"), [(100, 3), (100, 700), (30, 50), (625, 2000), (51.2, 90)])
def test_block_size_changes_no_number_and_live_equals_file(rate_hz, largest):
    xyz = simulated(stand(6), run(45), walk(12), run(20), stand(6), run(34), rate_hz=rate_hz)
    whole = block_of(xyz, rate_hz)
    cuts = np.cumsum(np.random.default_rng(0).integers(0, largest + 1, len(xyz))).tolist()
    edges = [0, *(cut for cut in cuts if cut < len(xyz)), len(xyz)]
    pieces = [replace(whole.part(*edges[n : n + 2]), lost_before=None) for n in range(len(edges) - 1)]
    expected = analysed(whole, live=True)
    assert len(expected.sessions[0].summary.bouts) == 2
    assert analysed(*pieces, live=True) == expected
    assert analysed(*pieces).sessions == analysed(whole).sessions == expected.sessions


def test_frames_are_the_public_functions_of_the_resultant():
    xyz = simulated(stand(20), walk(20), run(20))
    frames = analysed(block_of(xyz), live=True).frames
    resultant = np.linalg.norm(xyz, axis=1)
    assert [frame.control_entropy.resultant for frame in frames] == pytest.approx(control_entropy(resultant))
    assert [frame.rms_g.resultant for frame in frames] == pytest.approx(rolling_rms(resultant))
    assert [frame.t - START_S for frame in frames] == pytest.approx(7.5 + np.arange(len(frames)))
    assert [frames[n].activity for n in (8, 28, 48)] == ["still", "walking", "running"]
    assert frames[8].cadence_spm is None


def test_a_session_is_the_mean_of_the_windows_wholly_inside_its_bouts():
    xyz = simulated(stand(20), run(50), stand(20), run(40), walk(20))
    summary = summary_of(block_of(xyz))
    entropies = control_entropy(np.linalg.norm(xyz, axis=1))
    inside = [
        k for k in range(len(entropies)) for bout in summary.bouts if bout.start_s <= k < bout.end_s - 7.5
    ]
    assert [(bout.start_s, bout.end_s) for bout in summary.bouts] == [
        pytest.approx(edges, abs=3) for edges in ((20, 70), (90, 130))
    ]
    assert summary.control_entropy == pytest.approx(entropies[inside].mean())


def with_swings(ml_g, ap_g):
    """A run whose only horizontal movement is planted: y once a stride, z once a step."""
    xyz = simulated(run(60)).copy()
    steps = 2 * np.pi * summary_of(block_of(xyz)).cadence_spm / 60 * np.arange(len(xyz)) / 100
    xyz[:, 1], xyz[:, 2] = ml_g * np.sin(steps / 2), ap_g * np.sin(steps)
    return xyz


@pytest.mark.parametrize(("ml_g", "ap_g"), [(0.2, 0.4), (0.4, 0.2)])
def test_ml_is_what_swings_once_a_stride_whichever_is_larger(ml_g, ap_g):
    axes = summary_of(block_of(Rotation.random(random_state=1).apply(with_swings(ml_g, ap_g)))).axes
    assert (axes.ml.rms_g, axes.ap.rms_g) == pytest.approx((ml_g / 2**0.5, ap_g / 2**0.5), rel=0.05)
    assert sum(axis.rms_ratio**2 for _, axis in axes) == pytest.approx(1)


def test_stated_axes_are_used_as_given():
    xyz = simulated(run(60))
    axes = summary_of(block_of(xyz), axes="-VT, ap, ml").axes
    expected = [rolling_rms(xyz[:, column]).mean() for column in range(3)]
    assert [axes.vt.rms_g, axes.ap.rms_g, axes.ml.rms_g] == pytest.approx(expected)


def test_ml_and_ap_are_missing_when_nothing_tells_them_apart():
    xyz = simulated(run(60)).copy()
    xyz[:, 1:] = np.random.default_rng(0).normal(0, 0.3, (len(xyz), 2))
    frames = analysed(block_of(xyz), live=True).frames
    assert np.mean([frame.rms_g.ml is None for frame in frames]) > 0.5
    assert all(frame.rms_g.vt for frame in frames)


@pytest.mark.parametrize(("pause_s", "sessions"), [(590, 1), (610, 2)])
@pytest.mark.parametrize("recorded", [True, False])
def test_ten_minutes_without_running_end_a_session(pause_s, sessions, recorded):
    xyz = simulated(run(40), stand(pause_s), run(40))
    blocks = [block_of(xyz)] if recorded else without(xyz, (4000, pause_s * 100))
    assert len(analysed(*blocks).sessions) == sessions


def test_a_session_comes_out_while_the_stream_goes_on():
    analyzer = Analyzer(SENSOR, 100)
    assert len(analyzer.feed(block_of(simulated(run(40), stand(610)))).sessions) == 1
    assert analyzer.session_start_s is None


@pytest.mark.parametrize(("seconds", "bouts"), [(29, 0), (30, 1)])
def test_a_bout_takes_thirty_seconds(seconds, bouts):
    assert len(analysed(block_of(simulated(run(60))[1000 : 1000 + seconds * 100])).sessions) == bouts


@pytest.mark.parametrize(
    ("lost", "bouts", "bridged", "windows"),
    [(5, 1, 5, 113), (6, 1, 0, 106), (300, 1, 0, 103), (301, 2, 0, 103)],
)
def test_a_loss_is_bridged_or_restarts_the_windows_or_ends_the_bout(lost, bouts, bridged, windows):
    output = analysed(*without(simulated(run(120)), (6000, lost)), live=True)
    summary = output.sessions[0].summary
    assert (len(summary.bouts), summary.quality.bridged_samples, len(output.frames)) == (
        bouts,
        bridged,
        windows,
    )
    assert output.frames[-1].lost_samples == lost
    assert summary.quality.lost_samples == (lost if bouts == 1 else 0)
    assert summary.running_s == pytest.approx(120 if bouts == 1 else 120 - lost / 100)
    assert ("gap" in " ".join(summary.quality.notes)) == (bouts == 2)


def test_a_bridge_is_a_straight_line():
    xyz = simulated(run(40))
    mended = xyz.copy()
    mended[999:1005] = np.linspace(xyz[999], xyz[1004], 6)
    assert (
        summary_of(*without(xyz, (1000, 4))).control_entropy == summary_of(block_of(mended)).control_entropy
    )


def test_samples_that_are_not_numbers_count_as_lost():
    xyz = simulated(run(120)).copy()
    xyz[6000:6020, 1] = np.nan
    assert summary_of(block_of(xyz)) == summary_of(*without(xyz, (6000, 20)))


def test_many_short_losses_keep_the_running_time():
    holes = [(first, 18) for first in range(1000, 149_000, 1800)]
    summary = summary_of(*without(real_xyz(), *holes))
    assert summary.running_s == pytest.approx(summary_of(block_of(real_xyz())).running_s, rel=0.02)
    assert summary.quality.lost_share == pytest.approx(0.01, abs=0.001)


@pytest.mark.parametrize("declared", [True, False])
def test_a_drifting_clock_is_no_gap_and_sets_the_cadence(declared):
    xyz = simulated(run(60))
    blocks = [
        SampleBlock(
            START_S + first / 102, 100, xyz[first : first + 10], true_rate_hz=102 if declared else None
        )
        for first in range(0, len(xyz), 10)
    ]
    fast, nominal = summary_of(*blocks), summary_of(block_of(xyz))
    assert (fast.quality.lost_samples, fast.control_entropy) == (0, nominal.control_entropy)
    assert fast.cadence_spm == pytest.approx(1.02 * nominal.cadence_spm, rel=1e-3)
    assert fast.quality.true_rate_hz == pytest.approx(102, abs=0.01)


def test_a_clock_set_back_ends_the_session():
    xyz = simulated(run(60))
    sessions = analysed(block_of(xyz), block_of(xyz, at_s=-3600)).sessions
    assert [session.summary.running_s for session in sessions] == [60, 60]
    assert sessions[1].summary.started_at.timestamp() == START_S - 3600


def turned_halfway(xyz):
    return np.vstack([xyz[:6000], Rotation.from_euler("y", 60, degrees=True).apply(xyz[6000:].copy())])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda xyz: [block_of(np.clip(xyz, -2, 2))], "clipped"),
        (lambda xyz: [block_of(turned_halfway(xyz))], "turned by"),
        (lambda xyz: [block_of(xyz * 1.4)], "gravity reads 1.4"),
        (lambda xyz: without(xyz, *((first, 4) for first in range(50, 11_000, 50))), "lost"),
        (lambda xyz: without(xyz, *((first, 8) for first in range(500, 11_900, 500))), "only 0 windows"),
    ],
)
def test_poor_quality_is_named(spoil, words):
    xyz = simulated(run(120))
    assert summary_of(block_of(xyz)).quality.problems == []
    summary = summary_of(*spoil(xyz))
    assert words in " ".join(summary.quality.problems)
    json.dumps(summary.model_dump(mode="json"), allow_nan=False)


def test_a_low_rate_and_unseen_loss_are_noted():
    block = block_of(simulated(run(60), rate_hz=30), 30)
    notes = summary_of(block, sensor=replace(SENSOR, loss_visible=False)).quality.notes
    assert "too low for entropy" in notes[0]
    assert "cannot be counted" in notes[1]


def test_ending_a_session_on_request_shares_no_window_with_the_next():
    analyzer, whole = Analyzer(SENSOR, 100), block_of(simulated(run(120)))
    analyzer.feed(whole.part(0, 5050))
    (first,) = analyzer.end_session()
    analyzer.feed(whole.part(5050, 12_000))
    (second,) = analyzer.end_session()
    assert first.summary.ended_at == second.summary.started_at
    assert first.series.t[-1] <= START_S + 50.5 <= second.series.t[0] - 7.5
    assert first.summary.id != second.summary.id


def test_a_test_keeps_its_walking_and_the_treadmills_readings():
    analyzer, whole = Analyzer(SENSOR, 100, live=True), block_of(simulated(walk(60), run(60)))
    assert analyzer.start_test("test-1") == []
    analyzer.feed(whole.part(0, 6000), Telemetry(speed_kmh=4))
    analyzer.feed(whole.part(6000, 12_000), Telemetry(speed_kmh=10, heart_rate_bpm=150))
    (session,) = analyzer.stop_test()
    assert (session.summary.test_id, session.summary.heart_rate_bpm) == ("test-1", 150)
    assert session.summary.running_s == pytest.approx(60, abs=3)
    assert (session.series.activity[20], session.series.speed_kmh[20]) == ("walking", 4)
    assert len(session.series.t) == 113


def test_memory_does_not_grow_with_the_length_of_the_stream():
    xyz = simulated(run(40), walk(60), stand(600))
    analyzer, held = Analyzer(SENSOR, 100), []
    analyzer.feed(block_of(xyz))
    tracemalloc.start()
    for lap in range(1, 31):
        analyzer.feed(block_of(xyz, at_s=lap * 700))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[9] < 50_000
