"""Jitter is no gap, and a hole is."""

from datetime import UTC, datetime, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from stridewatch_core import InputError
from stridewatch_drivers.formats.stamps import nominal_rate_hz
from tests.support.saved_runs import gaps, made_run, read, samples, stamps, table

HEADER = "time_s,x_g,y_g,z_g"
PARIS = ZoneInfo("Europe/Paris")
PATTERN = "%Y-%m-%d %H:%M:%S.%f"


def in_bursts(time_s, random, size=25):
    """Stamped on arrival: a packet's samples come microseconds apart, and some packets come late."""
    delays_s = random.exponential(0.02, len(time_s) // size + 1).repeat(size)[: len(time_s)]
    places = np.arange(len(time_s))
    sent_s = time_s[np.minimum(places // size * size + size - 1, len(time_s) - 1)]
    return np.maximum.accumulate(sent_s + delays_s) + places % size * 2e-5


STAMPING = {
    "exact": lambda t, random: t,
    "milliseconds": lambda t, random: np.round(t, 3),
    "hundredths": lambda t, random: np.floor(t * 100 + 1e-6) / 100,
    "seconds": lambda t, random: np.floor(t + 1e-6),
    "slight jitter": lambda t, random: t + random.normal(0, 0.1, len(t)) * (t[1] - t[0]),
    "jitter that swaps rows": lambda t, random: t + random.normal(0, 0.7, len(t)) * (t[1] - t[0]),
    "Windows timer": lambda t, random: np.ceil(t * 64) / 64,
    "bursts": in_bursts,
}


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [30, 100, 512, 800])
@pytest.mark.parametrize("stamping", STAMPING)
def test_untidy_stamps_give_the_rate_and_only_the_real_hole(tmp_path, stamping, rate_hz):
    xyz = made_run(90, rate_hz)
    hole = np.s_[25 * rate_hz : 25 * rate_hz + 400]
    time_s = STAMPING[stamping](np.arange(len(xyz)) / rate_hz, np.random.default_rng(rate_hz))
    recording, blocks = read(tmp_path, table(HEADER, np.delete(time_s, hole), np.delete(xyz, hole, axis=0)))

    assert recording.rate_hz == rate_hz
    np.testing.assert_array_equal(samples(blocks), np.delete(xyz, hole, axis=0))
    ((before, missing),) = gaps(blocks)
    blur = {"seconds": rate_hz / 4, "bursts": 1 + 0.02 * rate_hz}.get(stamping, 1)
    assert before == pytest.approx(hole.start, abs=rate_hz if stamping == "seconds" else 1)
    assert missing == pytest.approx(400, abs=blur)


@pytest.mark.parametrize("jitter", [0, 0.15])
def test_each_single_lost_sample_is_a_gap(tmp_path, jitter):
    random = np.random.default_rng(3)
    xyz = made_run(500)
    time_s = (np.arange(len(xyz)) + random.uniform(-jitter, jitter, len(xyz))) / 100
    lost = np.sort(random.choice(np.arange(9, len(xyz) - 9, 9), 800, replace=False))
    recording, blocks = read(tmp_path, table(HEADER, np.delete(time_s, lost), np.delete(xyz, lost, axis=0)))
    assert recording.rate_hz == 100
    assert gaps(blocks) == [(index - earlier, 1) for earlier, index in enumerate(lost)]


def test_steps_that_vary_and_add_up_are_no_gaps(tmp_path):
    xyz = made_run(600)
    time_s = np.cumsum(np.random.default_rng(4).uniform(0.007, 0.013, len(xyz)))
    recording, blocks = read(tmp_path, table(HEADER, time_s, xyz))
    assert (recording.rate_hz, gaps(blocks)) == (100, [])
    assert blocks[-1].end_s == pytest.approx(time_s[-1], abs=0.1)


def test_a_drifting_clock_keeps_its_nominal_rate_and_is_followed(tmp_path):
    xyz = made_run(1200)
    time_s = np.cumsum(1 / np.linspace(98.9, 99.3, len(xyz)))
    recording, blocks = read(tmp_path, table(HEADER, np.round(time_s, 3), xyz))
    assert (recording.rate_hz, gaps(blocks)) == (100, [])
    assert 98.9 < blocks[0].true_rate_hz < max(block.true_rate_hz for block in blocks) < 99.3
    assert blocks[-1].end_s == pytest.approx(time_s[-1], abs=0.02)


@pytest.mark.parametrize(
    ("measured_hz", "nominal_hz"),
    [
        (99.2, 100),
        (101.6, 100),
        (102.4, 102.4),
        (52.9, 52),
        (49.8, 50),
        (511.9, 512),
        (372.4, 370),
        (148, 150),
    ],
)
def test_the_nominal_rate_is_one_that_sensors_are_set_to(measured_hz, nominal_hz):
    assert nominal_rate_hz(measured_hz) == nominal_hz


def test_a_change_of_rate_is_refused(tmp_path):
    time_s = np.concatenate([np.arange(45_000) / 50, 900 + np.arange(15_000) / 100])
    with pytest.raises(InputError, match="the rate changes"):
        read(tmp_path, table(HEADER, time_s, made_run(600)))


def test_rows_written_twice_are_read_once(tmp_path):
    xyz = made_run()
    rows = np.r_[:1000, 999:3000, 2700:6000]
    recording, blocks = read(tmp_path, table(HEADER, rows / 100, xyz[rows]))
    np.testing.assert_array_equal(samples(blocks), xyz)
    assert (gaps(blocks), recording.warnings) == ([], ["301 rows repeat earlier times and were left out"])


def test_rows_that_hold_the_last_sample_for_another_sensor_are_left_out(tmp_path):
    xyz = made_run()
    time_s = (np.arange(len(xyz))[:, None] / 100 + [0, 0.002, 0.005]).ravel()
    recording, blocks = read(tmp_path, table("time,gFx,gFy,gFz,wx", time_s, xyz.repeat(3, axis=0), time_s**2))
    np.testing.assert_array_equal(samples(blocks), xyz)
    assert recording.rate_hz == 100
    assert "other sensors" in recording.warnings[0]


def test_two_recordings_in_one_file_are_refused_at_the_join(tmp_path):
    with pytest.raises(InputError, match="line 4002: the time steps back by 40 s"):
        read(tmp_path, table(HEADER, np.arange(6000) % 4000 / 100, made_run()))


@pytest.mark.parametrize("follows_the_change", [True, False])
@pytest.mark.parametrize("day", [(2026, 3, 28), (2026, 10, 24)])
def test_a_run_across_a_change_to_summer_time_has_no_gap(tmp_path, day, follows_the_change):
    start = datetime(*day, 23, 55, tzinfo=UTC)
    xyz = made_run(130 * 60, rate_hz=10)
    clock = PARIS if follows_the_change else timezone(start.astimezone(PARIS).utcoffset())
    text = table("time,x,y,z", stamps(np.arange(len(xyz)) / 10, PATTERN, clock, start), xyz)
    recording, blocks = read(tmp_path, text, timezone="Europe/Paris")
    assert (recording.start, gaps(blocks), recording.warnings) == (start, [], [])
    assert blocks[-1].end_s == pytest.approx(start.timestamp() + 130 * 60, abs=1e-3)


def test_the_end_of_summer_time_with_no_zone_asks_for_one(tmp_path):
    start = datetime(2026, 10, 25, 0, 59, 30, tzinfo=UTC)
    text = table("time,x,y,z", stamps(np.arange(6000) / 100, PATTERN, PARIS, start), made_run())
    with pytest.raises(InputError, match=r"line 3002.*summer time.*timezone="):
        read(tmp_path, text)
    recording, blocks = read(tmp_path, text, timezone="Europe/Paris")
    assert (recording.start.timestamp(), gaps(blocks)) == (start.timestamp(), [])
    assert "the clocks change" in recording.warnings[0]


def test_wall_times_with_no_zone_are_left_undated(tmp_path):
    recording, blocks = read(
        tmp_path, table("time,x,y,z", stamps(np.arange(6000) / 100, PATTERN), made_run())
    )
    assert (recording.start.isoformat(), recording.zone, blocks[0].start_s) == (
        "2026-09-21T05:30:00",
        None,
        0,
    )
    assert "timezone=" in recording.undated_reason
