import numpy as np
import pytest

from stridewatch_core.records import Notice
from stridewatch_core.treadmill import DriftDetector
from tests.support.steady_runs import REAL_WANDERS, START_S, frames, minutes_to_notice, notices, ramp

FALLING = 0.8 * ramp(1800, 600, -0.15)


@pytest.mark.slow
def test_few_steady_runs_with_real_wander_give_a_notice():
    assert np.isfinite(minutes_to_notice(300, 201)).mean() <= 0.05


@pytest.mark.slow
def test_a_fall_of_15_percent_over_five_minutes_gives_a_notice():
    minutes = minutes_to_notice(100, 202, change=-0.15)
    calm = np.resize(REAL_WANDERS, 100) < 0.06
    assert np.isfinite(minutes).mean() >= 0.8
    assert ((minutes[calm] > 15) & (minutes[calm] <= 25)).mean() >= 0.9


@pytest.mark.parametrize("speed_kmh", [11.0, None])
@pytest.mark.parametrize(
    ("change", "direction", "verb"), [(-0.15, "lower", "fallen"), (0.15, "higher", "risen")]
)
def test_a_drift_gives_one_notice_that_says_what_happened(speed_kmh, change, direction, verb):
    (notice,) = notices(frames(0.8 * ramp(2400, 600, change), speed_kmh=speed_kmh))
    assert (notice.sensor, notice.direction, notice.speed_kmh) == ("sim-1", direction, speed_kmh)
    assert 600 < notice.t - START_S < 1020
    assert notice.opening == pytest.approx(0.8, abs=0.005)
    assert notice.change == pytest.approx(notice.recent / notice.opening - 1)
    assert verb in notice.text
    assert Notice.model_validate_json(notice.model_dump_json()) == notice


def test_a_second_drift_after_recovery_gives_a_second_notice():
    entropy = np.concatenate([FALLING, np.full(600, 0.8), FALLING])
    assert len(notices(frames(entropy))) == 2


def test_a_brief_dip_is_no_drift():
    entropy = np.full(2400, 0.8)
    entropy[1200:1290] = 0.55
    assert notices(frames(entropy)) == []


@pytest.mark.parametrize(
    "pace",
    [
        {"speed_kmh": 12 * ramp(1800, 600, -0.2)},
        {"cadence_spm": 170 * ramp(1800, 600, -0.06)},
        {"cadence_spm": 170 * ramp(1800, 600, -0.025)},
    ],
)
def test_a_fall_that_comes_with_slowing_down_is_no_drift(pace):
    assert notices(frames(FALLING, **pace)) == []


def test_after_a_warm_up_the_opening_minutes_are_those_of_the_new_speed():
    warm_up = frames(np.full(300, 0.55), speed_kmh=8.0, start_s=START_S - 300)
    (notice,) = notices(warm_up, frames(FALLING, speed_kmh=12.0))
    assert (notice.direction, notice.opening) == ("lower", pytest.approx(0.8, abs=0.01))


def test_a_short_stop_neither_counts_nor_ends_the_comparison():
    standing = frames(np.full(120, 2.0), start_s=START_S + 600, activity="still")
    (notice,) = notices(frames(FALLING[:600]), standing, frames(FALLING[600:], start_s=START_S + 720))
    assert notice.direction == "lower"


@pytest.mark.parametrize("next_start_s", [START_S + 1600, START_S - 5000])
def test_another_run_is_not_compared_with_the_last(next_start_s):
    assert notices(frames(np.full(900, 0.8)), frames(np.full(900, 0.6), start_s=next_start_s)) == []


def test_a_reset_forgets_the_last_runner():
    detector = DriftDetector()
    for frame in frames(np.full(900, 0.8)):
        detector.feed(frame)
    detector.reset()
    assert not any(detector.feed(frame) for frame in frames(np.full(900, 0.6), start_s=START_S + 900))
