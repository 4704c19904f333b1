import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_core import InputError
from stridewatch_drivers.simulators import (
    RunnerProfile,
    SimulatedRun,
    parse_script,
    run,
    stand,
    tire,
    treadmill_test,
    walk,
)
from stridewatch_drivers.simulators import gait as waveform
from stridewatch_drivers.simulators.gait import (
    AXIS,
    CENTRE_S,
    HEIGHT_G,
    PHASE_RAD,
    REACH_S,
    REACH_WIDTHS,
    WIDTH_S,
    Gait,
    add_pulses,
    varied_copies,
)
from stridewatch_drivers.simulators.signal import NOISE_G, sensed

MIXED = [stand(2), walk(3), run(4), tire(3)]


def pulses_by_formula(count, first_sample, rate_hz, pulses):
    signal = np.zeros((count, 3))
    for axis, centre_s, width_s, frequency_hz, phase_rad, height_g in pulses:
        t = (first_sample + np.arange(count)) / rate_hz - centre_s
        wave = height_g * np.exp(-0.5 * (t / width_s) ** 2) * np.cos(2 * np.pi * frequency_hz * t + phase_rad)
        signal[:, int(axis)] += np.where(np.abs(t) <= 4 * width_s, wave, 0)
    return signal


@given(st.integers(0, 10**6), st.floats(25, 1024))
def test_the_kernel_agrees_with_the_formula(seed, rate_hz):
    pulses = np.random.default_rng(seed).uniform([0, -1, 0.002, 0, 0, -2], [3, 4, 0.6, 60, 7, 2], (20, 6))
    signal = np.zeros((round(2 * rate_hz), 3))
    add_pulses(signal, 17, rate_hz, pulses)
    np.testing.assert_allclose(signal, pulses_by_formula(len(signal), 17, rate_hz, pulses), atol=1e-8)


def test_the_sensor_turns_adds_noise_rounds_and_clips():
    random = np.random.default_rng(0)
    movement, draws = random.normal(0, 4, (2, 500, 3))
    turn, _ = np.linalg.qr(random.normal(size=(3, 3)))
    counts = np.rint(((movement + np.array([1, 0, 0])) @ turn + NOISE_G * draws) * 256)
    np.testing.assert_array_equal(sensed(movement, turn, draws), counts.clip(-2048, 2047) / 256)


def test_tremors_follow_their_formula():
    pulses = waveform._draw_tremors(np.random.default_rng(3), steps=4)
    random, number = np.random.default_rng(3), np.tile(np.arange(21), (4, 1))
    centre = (number // 3 + random.random((4, 21))) / 7
    hz = 4 + random.gamma(2, 7, (4, 21))
    height = (0.6 + np.exp(-(((centre - 0.15) / 0.3) ** 2))) / (1 + (hz / 18) ** 2.5)
    columns = [number % 3, centre, 0.36 / hz, hz, random.uniform(0, 2 * np.pi, (4, 21)), height]
    np.testing.assert_allclose(pulses, np.stack(columns, axis=-1))


def test_steps_vary_by_their_formula():
    shape, feet = waveform._running_step(RunnerProfile(), 0.36, 10, 0), np.array([1, 0, 1])
    is_shock, side = waveform._shocks(shape), np.array([[-1], [1], [-1]])
    draws = np.random.default_rng(0).normal(size=(2, 3, len(shape)))
    expected = np.tile(shape, (3, 1, 1))
    expected[..., HEIGHT_G] *= 1 + np.where(is_shock, 0.16, 0.05) * draws[0]
    expected[..., HEIGHT_G] *= 1 + np.where(is_shock, 0.2, 0.03) * side
    expected[..., HEIGHT_G] *= np.where(shape[:, AXIS] == waveform.ML, side, 1)
    expected[..., PHASE_RAD] += np.where(is_shock, 0.25, 0.1) * draws[1]
    np.testing.assert_allclose(varied_copies(shape, is_shock, feet, 0.2, draws), expected)


@given(st.lists(st.integers(0, 900), max_size=12), st.sampled_from([25, 100, 333.3, 1024]))
def test_samples_do_not_depend_on_how_they_are_read(counts, rate_hz):
    whole = SimulatedRun(MIXED, rate_hz=rate_hz).read(10**6)
    in_parts = SimulatedRun(MIXED, rate_hz=rate_hz)
    assert len(whole) == round(12 * rate_hz)
    np.testing.assert_array_equal(np.concatenate([in_parts.read(n) for n in [*counts, 10**6]]), whole)
    assert in_parts.ended


def test_every_rate_samples_the_same_run():
    slow, fast = (SimulatedRun(MIXED, rate_hz=rate_hz).read(10**6) for rate_hz in (25, 1000))
    assert np.std(slow - fast[::40]) == pytest.approx(np.sqrt(2) * NOISE_G, rel=0.1)


def test_another_seed_is_another_outing():
    one, other = (SimulatedRun(seed=seed, runner=RunnerProfile()).read(1000) for seed in (1, 2))
    assert np.std(one - other) > 0.1


@pytest.mark.parametrize("phase", [walk(9, 1), run(9, 1), run(9, 25, 1.0), stand(9)])
def test_no_pulse_reaches_samples_that_are_already_given_out(phase):
    steps = Gait(RunnerProfile(cadence_spm=149), np.random.default_rng(0)).follow([phase])
    start_s = -REACH_S
    for _ in range(20):
        pulses, next_s = next(steps)
        assert (pulses[:, CENTRE_S] - REACH_WIDTHS * pulses[:, WIDTH_S]).min() > start_s - REACH_S
        assert (pulses[:, CENTRE_S] + REACH_WIDTHS * pulses[:, WIDTH_S]).max() < next_s + REACH_S
        start_s = next_s


def test_a_standing_sensor_shows_gravity_at_its_mounting_angle_in_whole_counts():
    xyz = SimulatedRun([stand(20)], runner=RunnerProfile(mounting_deg=(30, 0, 50))).read(2000)
    assert np.abs(xyz.mean(axis=0)) == pytest.approx([np.cos(np.pi / 6), 0, 0.5], abs=0.01)
    np.testing.assert_array_equal(xyz * 256, np.rint(xyz * 256))


def test_a_script_is_read_from_text():
    assert parse_script("Stand:5, walk:60@4.5,run:600@12~-0.2,run:9~+.1,tire:300~-0.1,treadmill:60@10") == [
        stand(5),
        walk(60, 4.5),
        run(600, 12, -0.2),
        run(9, None, 0.1),
        tire(300, None, -0.1),
        *treadmill_test(60, 10),
    ]


@pytest.mark.parametrize(
    "text", ["", "jog:60", "run", "run:0", "run:60@99", "stand:5@3", "run:60~7", "run:60,"]
)
def test_a_mistake_in_a_script_is_refused(text):
    with pytest.raises(InputError):
        parse_script(text)
