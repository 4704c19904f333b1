import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_core.records import Series
from stridewatch_core.treadmill import (
    DEFAULT_PROTOCOL,
    Press,
    analyze_stages,
    compare_with_earlier,
    find_stages,
    stages_from_timer,
)
from stridewatch_core.treadmill.stages import stages_from_presses, stages_from_speed
from tests.support.steady_runs import REAL_WANDERS, wandering


def series_of(speeds_kmh, entropies, **columns):
    """Two minutes at each speed, with a frame each second from t = 1."""
    speeds = np.repeat(speeds_kmh, 120).tolist()
    entropy = np.repeat(entropies, 120) * columns.pop("noise", 1.0)
    filled = {
        "t": list(range(1, len(speeds) + 1)),
        "activity": ["running" if speed >= 8 else "walking" for speed in speeds],
        "control_entropy": entropy.tolist(),
        "control_entropy_vt": (entropy / 2).tolist(),
        "rms_g": [speed / 10 for speed in speeds],
        "cadence_spm": [140 + 2 * speed for speed in speeds],
        "speed_kmh": speeds,
        "lost_samples": [0] * len(speeds),
    }
    return Series(**dict.fromkeys(Series.model_fields, [None] * len(speeds)) | filled | columns)


def result_of(speeds_kmh, entropies, **columns):
    series = series_of(speeds_kmh, entropies, **columns)
    return analyze_stages(series, find_stages(series, DEFAULT_PROTOCOL, 0, series.t[-1]))


def spans(stages):
    return [(stage.start_s, stage.end_s, stage.speed_kmh) for stage in stages]


def test_the_timer_follows_the_papers_protocol_until_the_runner_stops():
    stages = stages_from_timer(DEFAULT_PROTOCOL, 1000, 1300)
    assert spans(stages) == [(1000, 1120, 2), (1120, 1240, 4), (1240, 1300, 6)]


def test_the_button_steps_through_the_protocol_unless_it_states_a_speed():
    presses = [
        Press(t=250, speed_kmh=9),
        Press(t=100),
        Press(t=100.4),
        Press(t=0.5, speed_kmh=5),
        Press(t=999),
    ]
    stages = stages_from_presses(presses, DEFAULT_PROTOCOL, 0, 400)
    assert spans(stages) == [(0, 100, 5), (100, 250, 4), (250, 400, 9)]


def test_speed_gives_stages_despite_ramps_jitter_dropouts_and_stops():
    jittery = (10 + np.random.default_rng(0).uniform(-0.1, 0.1, 60)).tolist()
    speeds = [0.0] * 30 + [8.0] * 50 + [0.0] + [None] * 4 + [8.0] * 45 + [8.5, 9, 9.5] + jittery + [0.0] * 30
    assert spans(stages_from_speed(range(len(speeds)), speeds)) == [(30, 129, 8), (133, 192, 10)]


def test_the_button_comes_before_the_speed_and_the_speed_before_the_timer():
    series = series_of([9, 11], [0.7, 0.8])
    silent = series_of([9, 11], [0.7, 0.8], speed_kmh=[None] * 240)
    assert [stage.speed_kmh for stage in find_stages(series, DEFAULT_PROTOCOL, 0, 240)] == [9, 11]
    assert [stage.end_s for stage in find_stages(series, DEFAULT_PROTOCOL, 0, 240, [Press(t=50)])] == [
        50,
        240,
    ]
    assert spans(find_stages(silent, DEFAULT_PROTOCOL, 0, 240)) == [(0, 120, 2), (120, 240, 4)]


@given(st.lists(st.tuples(st.none() | st.floats(0, 25), st.integers(1, 40)), max_size=20))
def test_stages_from_any_speeds_are_in_order_and_apart(stretches):
    speeds = [speed for speed, seconds in stretches for _ in range(seconds)]
    edges = [
        edge
        for stage in stages_from_speed(range(len(speeds)), speeds)
        for edge in (stage.start_s, stage.end_s)
    ]
    assert edges == sorted(set(edges))


def test_a_stage_is_measured_on_windows_wholly_inside_it():
    entropy = [1.2] * 120 + [9.0] * 7 + [0.7] * 113
    series = series_of([6, 8], [0, 0], control_entropy=entropy)
    walking, running = analyze_stages(series, stages_from_timer(DEFAULT_PROTOCOL, 0, 240)).stages
    assert (walking.activity, walking.control_entropy.resultant) == ("walking", pytest.approx(1.2))
    assert (running.windows, running.control_entropy.resultant) == (113, pytest.approx(0.7))
    assert (running.rms_g.resultant, running.cadence_spm) == pytest.approx((0.8, 156))
    assert running.control_entropy.ml is None


def test_stepping_off_the_belt_does_not_enter_a_stage():
    columns = {"control_entropy": [0.7] * 100 + [2.0] * 20, "activity": ["running"] * 100 + ["still"] * 20}
    assert result_of([10], [0], **columns).stages[0].control_entropy.resultant == pytest.approx(0.7)


def test_a_test_with_no_frames_has_empty_stages():
    result = analyze_stages(Series.empty(), stages_from_timer(DEFAULT_PROTOCOL, 0, 130))
    assert [(stage.windows, stage.control_entropy.resultant) for stage in result.stages] == [(0, None)] * 2
    assert "needs at least 3 running stages" in result.finding


@pytest.mark.parametrize(
    ("entropies", "peak_kmh", "falls_from_kmh"),
    [
        ([0.6, 0.7, 0.8, 0.7, 0.6], 12, 12),
        ([0.81, 0.8, 0.8, 0.8, 0.6], 8, 14),
        ([0.9, 0.8, 0.72, 0.6, 0.5], 8, 8),
        ([0.6, 0.7, 0.8, 0.9, 1.0], 16, None),
        ([0.6, 0.7, 0.8, 0.82, 0.81], 14, None),
    ],
)
def test_the_turning_point_is_sought_between_the_walk_and_the_cool_down(entropies, peak_kmh, falls_from_kmh):
    result = result_of([4, 6, 8, 10, 12, 14, 16, 9], [1.5, 1.3, *entropies, 0.3])
    assert set(result.turning_points) == {"resultant", "vt"}
    for point in result.turning_points.values():
        assert (point.peak_speed_kmh, point.falls_from_kmh) == (peak_kmh, falls_from_kmh)
    assert ("no clear fall" in result.finding) == (falls_from_kmh is None)


def turning_speeds(entropies, seed):
    rng = np.random.default_rng(seed)
    results = [
        result_of([8, 10, 12, 14, 16], entropies, noise=wandering(rng, 600, wander))
        for wander in REAL_WANDERS * 10
    ]
    return [result.turning_points["resultant"].falls_from_kmh for result in results]


def test_a_planted_turning_point_is_found_to_within_a_stage_despite_real_wander():
    assert sum(speed in (10, 12, 14) for speed in turning_speeds([0.6, 0.7, 0.8, 0.7, 0.6], 301)) >= 85


@pytest.mark.slow
def test_wander_alone_is_seldom_a_fall():
    assert turning_speeds([0.75] * 5, 302).count(None) >= 85
    assert turning_speeds([0.6, 0.65, 0.7, 0.75, 0.8], 303).count(None) >= 97


def test_a_test_is_compared_with_earlier_ones_at_the_same_speed_and_incline():
    earlier = [
        result_of([8, 10], [0.6, 0.7]),
        result_of([10.1, 14], [0.8, 0.9]),
        result_of([10, 12], [2.0, 2.0], incline_pct=[5.0] * 240),
    ]
    (comparison,) = compare_with_earlier(result_of([10, 12], [0.65, 0.7]), earlier)
    assert (comparison.stage, comparison.speed_kmh, comparison.earlier_tests) == (0, 10, 2)
    assert comparison.control_entropy["resultant"].change == pytest.approx(-0.1)
    assert comparison.control_entropy["vt"].earlier == pytest.approx(0.375)
    assert comparison.cadence_spm.change == pytest.approx(-0.1)
