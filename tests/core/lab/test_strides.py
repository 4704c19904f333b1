import numpy as np
import pytest

from stridewatch import lab
from tests.support.known_systems import noise
from tests.support.needs import shared_file

RATE_HZ = 100


def stepping(events_s, seconds):
    """A sharp impact and a slow swell at each of the given times."""
    since_s = np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ - events_s
    shape = np.exp(-((since_s / 0.025) ** 2)) + 0.5 * np.exp(-(((since_s - 0.08) / 0.12) ** 2))
    return 1 + shape.sum(axis=1) + 0.01 * noise(seconds * RATE_HZ)


def walker(step_hz, seconds=200):
    """`step_hz` is a function of time."""
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    return lab.find_strides(np.cos(2 * np.pi * np.cumsum(step_hz(time_s) + 0 * time_s) / RATE_HZ), RATE_HZ)


def real(name):
    return np.loadtxt(shared_file(f"data/{name}.csv.gz"), delimiter=",", skiprows=1, usecols=(1, 2, 3))


@pytest.mark.parametrize(("site", "cycle_s"), [("trunk", 0.33), ("trunk", 0.6), ("foot", 0.7), ("foot", 1.3)])
def test_every_cycle_is_timed_to_a_fraction_of_a_sample(site, cycle_s):
    events_s = 3 + np.cumsum(cycle_s * (1 + 0.03 * noise(40)))
    strides = lab.find_strides(stepping(events_s, 62), RATE_HZ, site=site)
    assert strides.events_s == pytest.approx(events_s, abs=0.015)
    assert np.diff(strides.events_s)[1:-1] == pytest.approx(np.diff(events_s)[1:-1], abs=0.003)
    assert strides.stride_s.mean() == pytest.approx(cycle_s * (2 if site == "trunk" else 1), rel=0.02)
    assert strides.cadence_spm == pytest.approx(120 / strides.stride_s.mean(), rel=0.01)


def test_a_pause_is_no_stride_and_splits_the_gait():
    events_s = np.concatenate([np.arange(2, 10, 0.5), np.arange(20, 40, 0.5)])
    strides = lab.find_strides(stepping(events_s, 45), RATE_HZ)
    assert strides.stride_s == pytest.approx(1, abs=0.01)
    assert strides.longest_stretch_s() == pytest.approx((20, 39), abs=0.05)


@pytest.mark.parametrize("resumes_s", [20, 20.5])
def test_strides_begin_with_the_same_foot_after_a_pause(resumes_s):
    vertical = stepping(np.r_[2:12:0.5, resumes_s:40:0.5], 45)
    sway = 0.2 * np.cos(2 * np.pi * np.arange(len(vertical)) / RATE_HZ)
    strides = lab.find_strides(np.column_stack([vertical, sway, 0 * sway]), RATE_HZ)
    assert len(set(np.round(2 * strides.bounds_s[:, 0]) % 2)) == 1


def test_noise_has_no_strides():
    with pytest.raises(ValueError, match="walking or running"):
        lab.find_strides(noise(6000), RATE_HZ)


@pytest.mark.parametrize(
    ("trunk", "foot"),
    [("adept_run_hip", "adept_run_ankle")]
    + [
        (f"ipol_{person}_lower_back", f"ipol_{person}_right_foot")
        for person in ("01", "03", "08", "10", "12", "14")
    ],
)
def test_real_trunk_and_foot_sensors_agree(trunk, foot):
    at_trunk, at_foot = (
        lab.find_strides(real(trunk), RATE_HZ),
        lab.find_strides(real(foot), RATE_HZ, site="foot"),
    )
    assert at_trunk.cadence_spm == pytest.approx(at_foot.cadence_spm, rel=0.03)
    assert len(at_trunk.stride_s) == pytest.approx(len(at_foot.stride_s), rel=0.02, abs=3)


def test_stride_variability_is_that_of_the_strides_sizes():
    time_s = np.arange(6000) / RATE_HZ
    strides = lab.find_strides(np.cos(2 * np.pi * time_s), RATE_HZ, site="foot")
    sizes = 60 + 2 * noise(60)
    result = lab.stride_variability(sizes[time_s.astype(int)] * np.sin(np.pi * time_s) ** 2, strides)
    used = sizes[strides.bounds_s[:, 0].round().astype(int)]
    assert (result.excursion_mean, result.excursion_sd) == pytest.approx((used.mean(), used.std(ddof=1)))
    assert result.mean_curve[[0, 50]] == pytest.approx([0, used.mean()], abs=0.01)
    assert result.sd_curve[50] == pytest.approx(used.std(ddof=1), rel=0.001)


@pytest.mark.parametrize("stride_hz", [0.8, 1.37])
def test_normalised_time_has_the_wanted_samples_a_stride(stride_hz):
    x = np.sin(2 * np.pi * stride_hz * np.arange(3000) / RATE_HZ)
    normalised = lab.normalise_time(x, lab.find_strides(x, RATE_HZ, site="foot"), 120)
    assert normalised == pytest.approx(np.sin(2 * np.pi * np.arange(len(normalised)) / 120), abs=0.02)


def test_locking_finds_the_stretch_in_step():
    result = lab.frequency_locking(
        walker(lambda _: 1.8), walker(lambda time_s: np.where((time_s > 50) & (time_s < 170), 1.8, 1.9))
    )
    assert result.share == pytest.approx(117 / 194, abs=0.02)
    assert result.best_share > 0.96
    assert result.best_bounds_s == pytest.approx((50, 170), abs=3)


@pytest.mark.parametrize(("difference_hz", "share"), [(0.015, 1), (0.025, 0)])
def test_locking_resolves_the_tolerance(difference_hz, share):
    assert lab.frequency_locking(walker(lambda _: 1.8), walker(lambda _: 1.8 + difference_hz)).share == share


def test_two_people_who_stand_are_not_locked():
    strides = lab.find_strides(stepping(np.r_[2:20:0.5, 40:58:0.5], 60), RATE_HZ)
    assert lab.frequency_locking(strides, strides).share == pytest.approx(0.5, abs=0.03)
