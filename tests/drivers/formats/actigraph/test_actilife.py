"""ActiLife exports from computers in other countries, and after a spreadsheet has saved them."""

from datetime import UTC, datetime

import numpy as np
import pytest

from stridewatch_core import InputError
from tests.support.saved_runs import gaps, made_run, read, samples, stamps, table

NAMES = "Accelerometer X,Accelerometer Y,Accelerometer Z"
START = datetime(2026, 3, 7, 9, 15, tzinfo=UTC)
XYZ = made_run(20, rate_hz=30)
TIME_S = np.arange(len(XYZ)) / 30


def export(body, pattern="M/d/yyyy", day="3/7/2026", epoch="00:00:00"):
    return (
        f"--- Data File Created By ActiGraph GT3X+ date format {pattern} at 30 Hz  Filter Normal ---\n"
        f"Serial Number: MOS2X00000001\nStart Time 09:15:00\nStart Date {day}\n"
        f"Epoch Period (hh:mm:ss) {epoch}\n"
        f"Download Time 10:00:00\nDownload Date {day}\nCurrent Memory Address: 0\n"
        f"Current Battery Voltage: 4,03     Mode = 12\n{'-' * 50}\n{body}"
    )


def with_quoted_commas(xyz):
    return table(NAMES, *([f'"{value:g}"'.replace(".", ",") for value in axis] for axis in xyz.T))


EXPORTS = {
    "no column names": export(table("", XYZ)),
    "no column names, stamped": export(table("", stamps(TIME_S, "3/7/2026 %H:%M:%S.%f", start=START), XYZ)),
    "row of units": export(table(f"{NAMES}\n(g),,", XYZ)),
    "day first": export(table(NAMES, XYZ), "dd/MM/yyyy", "07/03/2026"),
    "another separator than declared": export(table(NAMES, XYZ), "d/M/yyyy", "7-3-2026"),
    "year first": export(table(NAMES, XYZ), "yy.MM.dd", "26.03.07"),
    "month by name": export(table(NAMES, XYZ), "dd-MMM-yy", "07-Mar-26"),
    "quoted decimal commas": export(with_quoted_commas(XYZ)),
    "semicolons": export(table(NAMES, XYZ).replace(",", ";").replace(".", ",")).replace("\n", ";;\r\n"),
    "day-first stamps": export(
        table(f"Timestamp,{NAMES}", stamps(TIME_S, "%d.%m.%Y %H:%M:%S.%f", start=START), XYZ), "dd.MM.yyyy"
    ),
    "stamps cut to the minute": export(table(f"Timestamp,{NAMES}", "3/7/2026 9:15", XYZ)),
    "stamps that a spreadsheet cut to minutes and seconds": export(
        table(f"Timestamp,{NAMES}", [text[:-2] for text in stamps(TIME_S, "%M:%S.%f", start=START)], XYZ)
    ),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_each_form_gives_the_same_recording(tmp_path, form):
    recording, blocks = read(tmp_path, EXPORTS[form], timezone="UTC")
    np.testing.assert_array_equal(samples(blocks), XYZ)
    assert (recording.start, recording.rate_hz, gaps(blocks)) == (START, 30, [])
    assert (recording.sensor.id, recording.sensor.model) == ("actigraph-MOS2X00000001", "ActiGraph wGT3X-BT")


def test_decimal_commas_are_read_after_a_long_run_of_zeros(tmp_path):
    body = with_quoted_commas(XYZ).replace("\n", "\n" + "0,0,0\n" * 300_000, 1)
    recording, blocks = read(tmp_path, export(body), timezone="UTC")
    np.testing.assert_array_equal(samples(blocks), XYZ)
    assert (recording.start - START).total_seconds() == 10_000


def test_a_jump_in_the_stamps_is_a_gap(tmp_path):
    time_s = TIME_S + 60 * (TIME_S >= 10)
    _, blocks = read(
        tmp_path, export(table(f"Timestamp,{NAMES}", stamps(time_s, "3/7/2026 %H:%M:%S.%f"), XYZ))
    )
    assert gaps(blocks) == [(300, 1800)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (export(table(NAMES, XYZ), day="25/3/2026"), "Start Date.*not a date in the order mdy"),
        (export(table(NAMES, XYZ).replace(".", ",")), "line 12 has 6 cells"),
        (export(table("", XYZ).replace(".", ",")), "line 11 has 6 cells"),
        (export("0,0,0\n" * 300_000 + "0,016,-1,008,0,5\n"), "line 300011 has 6 cells"),
        (export(table("", XYZ), epoch="00:00:10"), "epoch-count CSV"),
        (export("0,0,0\n" * 90), "no recorded samples"),
    ],
    ids=lambda value: value[:30],
)
def test_an_export_that_would_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
