"""What is missing is a gap, and what is ambiguous is refused with its cause and remedy."""

import gzip

import numpy as np
import pytest

from stridewatch import read_recording
from stridewatch_core import InputError, SampleBlock
from stridewatch_drivers.formats.csv import write_csv
from tests.support.needs import shared_file
from tests.support.saved_runs import START, G, gaps, made_run, read, samples, stamps, table

XYZ = made_run(30)
TIME_S = np.arange(len(XYZ)) / 100
CLEAN = table("time_s,x_g,y_g,z_g", TIME_S, XYZ)
LINEAR = np.round(XYZ - XYZ.mean(axis=0), 3)
COUNTS = np.rint(XYZ * 256).astype(int)


def with_lines(text, first, *replacements):
    lines = text.splitlines(keepends=True)
    lines[first - 1 : first - 1 + len(replacements)] = [f"{line}\n" for line in replacements]
    return "".join(lines)


@pytest.mark.parametrize("cell", ["", "NaN", "NA", '""', "#N/A", "inf"])
@pytest.mark.parametrize("has_times", [True, False])
def test_a_missing_value_is_a_gap(tmp_path, cell, has_times):
    ys = [cell if 1000 <= index < 1020 else y for index, y in enumerate(XYZ[:, 1])]
    times = ("t,", TIME_S) if has_times else ("",)
    text = table(f"{times[0]}x,y,z", *times[1:], XYZ[:, 0], ys, XYZ[:, 2])
    recording, blocks = read(tmp_path, text, rate_hz=100)
    np.testing.assert_array_equal(samples(blocks), np.delete(XYZ, np.s_[1000:1020], axis=0))
    assert (gaps(blocks), recording.warnings, recording.sensor.loss_visible) == ([(1000, 20)], [], has_times)


def test_zero_fill_is_a_gap_but_a_few_zeros_are_samples(tmp_path):
    xyz = XYZ.copy()
    xyz[:150] = xyz[500:599] = xyz[1003:1103] = xyz[2800:] = 0
    recording, blocks = read(tmp_path, table("t,x,y,z", TIME_S, xyz), start=START)
    np.testing.assert_array_equal(samples(blocks), xyz[np.r_[150:1003, 1103:2800]])
    assert gaps(blocks) == [(853, 100)]
    assert blocks[0].start_s == recording.start.timestamp() == START.timestamp() + 1.5


@pytest.mark.parametrize(
    "ending", ["30.0,0.1", "30.0,0.1,0.2,3e", "End of data\n", "30.0,0.\0\0" + "\0" * 10**5]
)
def test_an_unreadable_last_line_is_left_out_with_a_warning(tmp_path, ending):
    recording, blocks = read(tmp_path, CLEAN + ending)
    np.testing.assert_array_equal(samples(blocks), XYZ)
    assert recording.warnings[0].startswith("partial: ")


def test_a_damaged_row_is_a_gap_that_names_its_line(tmp_path):
    recording, blocks = read(tmp_path, with_lines(CLEAN, 1002, "10.0,0.1,0.x2,0.3"))
    assert gaps(blocks) == [(1000, 1)]
    assert recording.warnings == ["partial: line 1002 has '0.x2' for a number and was left out"]


def test_a_gzip_file_that_is_cut_off_gives_its_whole_rows(tmp_path):
    packed = gzip.compress(CLEAN.encode())
    recording, blocks = read(tmp_path, packed[: len(packed) // 2])
    xyz = samples(blocks)
    assert 1300 < len(xyz) < 1700
    np.testing.assert_array_equal(xyz, XYZ[: len(xyz)])
    assert recording.warnings == ["partial: the gzip file is cut off or damaged; copy it again"]


REFUSALS = {
    "empty": ("", "is empty"),
    "only a header": ("time,x,y,z\n", "no rows with three numbers"),
    "no times": (table("x,y,z", XYZ), "no column of times.*rate_hz="),
    "frozen times": (table("time,x,y,z", 1.79e9, XYZ), "'time'.*rate_hz="),
    "times or a count": (table("time,x,y,z", np.arange(3000), XYZ), "ms or a count.*rate_hz="),
    "epochs": (table("time,x,y,z", 1_790_000_000 + np.arange(3000) * 5, XYZ), "0.2 samples a second"),
    "newest first": (table("time,x,y,z", TIME_S[::-1], XYZ), "oldest first"),
    "date order": (
        table("time,x,y,z", stamps(TIME_S, "3/4/2026 %H:%M:%S.%f"), XYZ),
        "line 2: .*4 March 2026 or 3 April 2026.*date_order=",
    ),
    "zone by abbreviation": (table("t,x,y,z", stamps(TIME_S, "%Y-%m-%d %H:%M:%S.%f CST"), XYZ), "not a date"),
    "no gravity": (
        table("time_s,x_g,y_g,z_g", TIME_S, LINEAR),
        "gravity seems to have been removed.*units=",
    ),
    "no gravity in m/s2": (table("t,x,y,z", TIME_S, LINEAR * G + 0.5), "gravity seems to have been removed"),
    "counts": (table("t,x,y,z", TIME_S, COUNTS), "raw counts.*units="),
    "counts near mg": (table("t,x,y,z", TIME_S, COUNTS * 8), "raw counts.*units="),
    "wrong heading": (
        table("t,x_g,y_g,z_g", TIME_S, XYZ * G),
        "headings say g, but gravity measures 9.*units=",
    ),
    "thousands": (
        table("t;x;y;z", TIME_S, *([f"{v * 1000:,.0f}" for v in axis] for axis in XYZ.T), separator=";"),
        "thousands separator",
    ),
    "binary": (bytes(range(256)) * 9, "neither text nor"),
    "gyroscope": (table("t,gyr_x,gyr_y,gyr_z", TIME_S, XYZ), "not from an accelerometer"),
    "two sensors": (
        table("t,hip_x,hip_y,hip_z,foot_x,foot_y,foot_z", TIME_S, XYZ, XYZ),
        "'hip_x' and 'foot_x'",
    ),
    "sensors in turn": (table("t,sensor,x,y,z", TIME_S, ["acc", "gyr"] * 1500, XYZ), "take turns"),
    "unnamed columns": (table("t,a,b,c,d,e,f", TIME_S, XYZ, XYZ), "name them x, y and z"),
    "bare decimal commas": (CLEAN.replace(".", ","), "line 2 has 8 cells where 4.*semicolons"),
    "many bad rows": (with_lines(CLEAN, 2000, *["?;!"] * 500), "line 2000 is cut short, and many more"),
    "huge value": (with_lines(CLEAN, 9, "0.07,1e200,0,0"), "line 9 has a number too large"),
}


@pytest.mark.parametrize("fault", REFUSALS)
def test_an_ambiguous_or_unusable_table_is_refused(tmp_path, fault):
    text, message = REFUSALS[fault]
    with pytest.raises(InputError, match=f"^run.csv: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("fault", "options", "expected"),
    [
        ("frozen times", {"rate_hz": 100}, XYZ),
        ("times or a count", {"rate_hz": 100}, XYZ),
        ("date order", {"date_order": "dmy"}, XYZ),
        ("counts", {"units": "256/g"}, COUNTS / 256),
        ("wrong heading", {"units": "m/s²"}, XYZ),
        ("no gravity", {"units": "g"}, LINEAR),
    ],
)
def test_the_option_that_a_refusal_names_settles_it(tmp_path, fault, options, expected):
    recording, blocks = read(tmp_path, REFUSALS[fault][0], **options)
    np.testing.assert_allclose(samples(blocks), expected, atol=1e-12)
    assert recording.rate_hz == 100
    assert bool(recording.warnings) == (fault == "no gravity")


def test_options_do_not_override_what_the_file_states_and_say_so(tmp_path):
    text = table("time_s,x_g,y_g,z_g", TIME_S + START.timestamp(), XYZ)
    recording, blocks = read(tmp_path, text, rate_hz=50, units="mg", start="2020-01-01T00:00Z")
    assert (recording.rate_hz, recording.start) == (100, START)
    np.testing.assert_array_equal(samples(blocks), XYZ)
    assert [warning.split()[0] for warning in recording.warnings] == ["rate_hz=", "units=", "start="]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": float("nan")}, "rate_hz= must be"),
        ({"timezone": "Paris/Europe"}, "not a time zone"),
        ({"timezone": "../zone"}, "not a time zone"),
        ({"start": "tomorrow"}, "start=, since 'tomorrow' is not a date"),
        ({"start": "0001-01-01T00:00Z"}, "start="),
        ({"units": "furlongs"}, "units= must be"),
        ({"date_order": "myd"}, "date_order= must be"),
    ],
)
def test_a_mistaken_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN, **options)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: there is no such file"):
        read_recording(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_recording(tmp_path)


@pytest.mark.parametrize("name", ["run.csv", "run.csv.gz"])
def test_written_blocks_are_read_back_with_their_gap(tmp_path, name):
    start_s = START.timestamp()
    write_csv(
        tmp_path / name, [SampleBlock(start_s, 625, XYZ[:2000]), SampleBlock(start_s + 4, 625, XYZ[2000:])]
    )
    recording = read_recording(tmp_path / name)
    blocks = list(recording.blocks())
    np.testing.assert_array_equal(samples(blocks), XYZ)
    assert (recording.rate_hz, recording.start, gaps(blocks)) == (625, START, [(2000, 500)])
    assert recording.progress == 1


@pytest.mark.slow
def test_every_public_recording_needs_no_option_and_its_unit_is_found_from_gravity(tmp_path):
    for path in sorted(shared_file("data").glob("*.csv.gz")):
        recording = read_recording(path)
        xyz = next(recording.blocks()).xyz[:1500]
        assert recording.rate_hz in (25, 100, 200)
        assert recording.warnings == []
        _, blocks = read(tmp_path, table("x,y,z", np.round(xyz * G, 3)), rate_hz=recording.rate_hz)
        np.testing.assert_allclose(samples(blocks), xyz, atol=1e-4, err_msg=path.name)
