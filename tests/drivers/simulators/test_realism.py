"""The simulator beside figures from real waist recordings, whose source docs/simulator.md gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stridewatch import control_entropy
from stridewatch_core import SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_drivers.simulators import (
    RunnerProfile,
    SimulatedRun,
    parse_script,
    run,
    tire,
    treadmill_test,
)
from tests.support.real_data import real_xyz

RUNNERS = range(1, 25)


def window_entropies(xyz, rate_hz=100, **options):
    window = round(7.5 * rate_hz)
    return control_entropy(np.linalg.norm(xyz, axis=1), window, window, **options)


def cadence_spm(xyz, rate_hz=100):
    power = np.abs(np.fft.rfft(np.linalg.norm(xyz, axis=1)))
    frequencies_hz = np.fft.rfftfreq(len(xyz), 1 / rate_hz)
    return 60 * frequencies_hz[np.argmax(power * ((frequencies_hz > 1.8) & (frequencies_hz < 3.8)))]


@cache
def team(*script, rate_hz=100):
    return [SimulatedRun(script, rate_hz=rate_hz, seed=seed).read(10**7) for seed in RUNNERS]


def entropies(runs, rate_hz=100, **options):
    return np.array([window_entropies(xyz, rate_hz, **options) for xyz in runs])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "real_mean", "real_sd"),
    [
        pytest.param(cadence_spm, 160, 11, id="cadence"),
        pytest.param(lambda xyz: np.linalg.norm(xyz, axis=1).std(), 0.85, 0.19, id="RMS"),
        pytest.param(lambda xyz: np.sqrt((xyz**2).sum(axis=1).mean()), 1.50, 0.18, id="RMS with gravity"),
        pytest.param(lambda xyz: window_entropies(xyz).mean(), 1.15, 0.26, id="control"),
        pytest.param(lambda xyz: window_entropies(xyz, difference=False).mean(), 0.64, 0.12, id="gruber2021"),
    ],
)
def test_a_team_is_like_the_real_joggers(measure, real_mean, real_sd):
    values = [measure(xyz) for xyz in team(run(60, 8.85))]
    assert np.mean(values) == pytest.approx(real_mean, abs=real_sd)
    assert real_sd / 4 < np.std(values) < 1.5 * real_sd


def test_entropy_is_lower_at_200_hz_as_in_the_real_jogs():
    assert entropies(team(run(60), rate_hz=200), 200).mean() == pytest.approx(1.10, abs=0.16)


@pytest.mark.parametrize(("difference", "real_slope"), [(True, 3.0), (False, 2.4)])
def test_entropy_rises_with_cadence(difference, real_slope):
    slow, fast = team(run(60, 8.85)), team(run(60, 13))
    rise = entropies(fast, difference=difference).mean() - entropies(slow, difference=difference).mean()
    ln_cadences = [np.log([cadence_spm(xyz) for xyz in runs]).mean() for runs in (slow, fast)]
    assert rise / (ln_cadences[1] - ln_cadences[0]) == pytest.approx(real_slope, abs=0.6)


def test_entropy_wanders_within_a_bout_as_much_as_in_the_real_jogs():
    halves = entropies(team(run(91)))[:, :12].reshape(-1, 2, 6).mean(axis=2)
    assert np.sqrt(halves.var(axis=1, ddof=1).mean()) == pytest.approx(0.057, abs=0.02)


@pytest.mark.parametrize("shift", [-0.3, -0.1, 0.2])
def test_a_change_of_gait_moves_entropy_by_what_was_asked(shift):
    change = entropies(team(run(91, None, shift))).mean() - entropies(team(run(91))).mean()
    assert change == pytest.approx(shift, rel=0.2)


def test_tiring_lowers_entropy_gradually():
    thirds = entropies(team(tire(181, None, -0.3))).reshape(-1, 3, 8).mean(axis=(0, 2))
    assert np.diff(thirds) == pytest.approx([-0.1, -0.1], abs=0.04)


@pytest.mark.parametrize("turning_kmh", [10, 12, 14])
def test_entropy_on_the_treadmill_peaks_at_the_planted_speed(turning_kmh):
    stages = [entropies(team(stage)).mean() for stage in treadmill_test(31, turning_kmh)[3:]]
    assert [8, 10, 12, 14, 16][np.argmax(stages)] == turning_kmh


def test_the_side_to_side_swing_comes_once_a_stride_and_the_others_once_a_step():
    xyz = SimulatedRun(runner=RunnerProfile()).read(3000)
    step = round(6000 / cadence_spm(xyz))
    vt, ml, ap = (np.corrcoef(axis[step:], axis[:-step])[0, 1] for axis in xyz.T)
    assert vt > 0.8 and ml < -0.4 and ap > 0.4


@pytest.mark.parametrize("rate_hz", [25, 100, 625])
@pytest.mark.parametrize("seed", range(1, 7))
def test_the_analyzer_finds_the_running_and_only_that(seed, rate_hz):
    runner = replace(RunnerProfile.from_seed(seed), mounting_deg=(40 * seed, 25, -70))
    script = parse_script("stand:20,walk:40@6,run:50,walk:40@3")
    analyzer = Analyzer(SensorInfo("sim"), rate_hz)
    for block in SimulatedRun(script, rate_hz=rate_hz, seed=seed, runner=runner).blocks():
        analyzer.feed(block)
    (session,) = analyzer.end_session()
    (bout,) = session.summary.bouts
    assert (bout.start_s, bout.end_s) == pytest.approx((60, 110), abs=2)
    assert session.summary.axes.ml is not None


def test_the_spectrum_falls_off_within_the_range_of_real_runners():
    def band_powers(xyz):
        resultant = np.linalg.norm(xyz[:4000], axis=1)
        power = np.abs(np.fft.rfft((resultant - resultant.mean()) * np.hanning(4000))) ** 2
        return np.add.reduceat(power, 40 * np.array([1, 4, 8, 15, 25, 35]))

    jogs = [f"sisfall_SA{n:02}_jog_{pace}" for n in (1, 3, 6, 8, 10, 11) for pace in ("slow", "fast")]
    real = np.array([band_powers(real_xyz(name)[4000::2]) for name in jogs])
    simulated = np.median([band_powers(xyz) for xyz in team(run(91))], axis=0)
    assert (real.min(axis=0) < simulated).all()
    assert (simulated < real.max(axis=0)).all()
