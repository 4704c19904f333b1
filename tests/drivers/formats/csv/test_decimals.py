"""The kernels against Python's own `float`, bit for bit."""

import math
import random
import re
import struct
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_drivers.formats.csv import scanner
from stridewatch_drivers.formats.csv.decimals import COMMA, read_decimal
from tests.support.saved_runs import read, samples, table

# Away from the ends of the text a number is read 32 bytes at once, and near them bytewise.
MARGINS = ("", "7" * 39 + ";")


def parse(text, margin):
    line = np.frombuffer(f"{margin}{text};{margin}\n".encode(), np.uint8)
    value, end, is_certain = read_decimal(line, len(margin), COMMA)
    return value, end - len(margin), is_certain


def assert_exact_or_unsure(text):
    expected = struct.pack("d", float(text.replace(",", ".")))
    readings = [parse(text, margin) for margin in MARGINS]
    for value, end, is_certain in readings:
        assert end == len(text)
        assert not is_certain or struct.pack("d", value) == expected, text
    return all(is_certain for _, _, is_certain in readings)


def halfway_after(value):
    return f"{(Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2:f}"


@given(
    st.from_regex(r"[+-]?([0-9]{1,40}[.,]?[0-9]{0,40}|[.,][0-9]{1,40})([eE][+-]?[0-9]{1,3})?", fullmatch=True)
)
def test_any_decimal_is_exact_or_left_to_python(text):
    assert_exact_or_unsure(text)


def test_every_count_of_digits_with_the_mark_in_every_place():
    rng = np.random.default_rng(2)
    for count in range(1, 36):
        for place in range(count + 1):
            digits = "".join(map(str, rng.integers(0, 10, count)))
            assert assert_exact_or_unsure(f"{rng.choice(['', '-', '+'])}{digits[:place]}.{digits[place:]}")


@pytest.mark.parametrize("write", [str, "{}.0".format, lambda stamp: repr(float(stamp))])
def test_stamps_in_ns_that_lie_halfway_between_two_floats_need_no_python(write):
    stamps = 1_790_000_000 * 10**9 + 128 * 25 * np.arange(1, 400, 2)
    assert all(assert_exact_or_unsure(write(stamp)) for stamp in stamps.tolist())


def test_a_far_digit_breaks_a_tie():
    assert not assert_exact_or_unsure(f"1790000000000000128.{'0' * 400}1")


@pytest.mark.parametrize("digits", range(15, 22))
@pytest.mark.parametrize("form", ["{}", ".{}", "0.{}", "8{}", "-8.{}e3"])
def test_numbers_near_the_limit_of_64_bits_are_exact(form, digits):
    assert assert_exact_or_unsure(form.format("9" * (digits - 1) + "8"))


@pytest.mark.parametrize("form", ["%r", "%.3f", "%.9E", "%.15g", "%.18e", "%.25f"])
def test_what_programs_write_is_exact_and_needs_no_python(form):
    values = np.random.default_rng(0).normal(0, 1, 1000) * np.logspace(-6, 4, 1000)
    assert all(assert_exact_or_unsure(form % value) for value in [*values.tolist(), 0.0, -0.0])


def test_numbers_near_halfway_between_two_floats_round_as_python_does(tmp_path):
    values = np.random.default_rng(1).uniform(0.9, 1.1, 100).tolist()
    texts = [halfway_after(value)[:digits] for value in values for digits in (18, 20, 22, 23, 24, 28, 60)]
    assert not all([assert_exact_or_unsure(text) for text in texts])  # noqa: C419
    _, blocks = read(tmp_path, table("x_g,y_g,z_g", texts, 0, 0), rate_hz=100)
    assert samples(blocks)[:, 0].tolist() == [float(text) for text in texts]


@pytest.mark.parametrize("margin", MARGINS, ids=len)
@pytest.mark.parametrize("text", ["", "-", ".", "e5", "nan", "+.e1", "--1", "\xb5"])
def test_what_is_no_number_is_not_consumed(text, margin):
    value, end, _ = parse(text, margin)
    assert math.isnan(value)
    assert end == 0


def slow_scan(line, separator):
    """The time and x, y and z of a line of four numbers, or None."""
    cells = line.removesuffix("\r").split(separator)
    if len(cells) == 4 and all(
        re.fullmatch(r" *[+-]?(\d+[.,]?\d*|[.,]\d+)(e-?\d+)? *", cell) for cell in cells
    ):
        return [float(cell.replace(",", ".")) for cell in cells]
    return None


@pytest.mark.parametrize(("separator", "mark", "ending"), [(",", ".", ""), (";", ",", "\r"), ("\t", ".", "")])
def test_lines_plain_and_odd_in_any_order_are_read_as_python_does_or_left_to_it(separator, mark, ending):
    rng = random.Random(3)
    odd = ["1e-05", " 2.5", "+3", "1.2.3", "1-2", "-", "0x1", f"1{separator}2", "1e", "0." + "3" * 40]

    def cell(odd_share):
        usual = rng.choice(["%r", "%.0f", "%.3f", "%.6f", "%.16f"]) % rng.gauss(0, 9)
        return (rng.choice(odd) if rng.random() < odd_share else usual).replace(".", mark)

    lines = [separator.join(cell(0.02 * (line > 300)) for _ in range(4)) + ending for line in range(1000)]
    text = "".join(f"{line}\n" for line in lines).encode()
    times, xyz, states, ends = scanner.scan_lines(
        text, separator, np.array([scanner.TIME_AS_NUMBER, 0, 1, 2])
    )
    rows = zip(np.column_stack([times, xyz]).tolist(), states, strict=True)
    scanned = [row if state == scanner.READ else None for row, state in rows]
    assert repr(scanned) == repr([slow_scan(line, separator) for line in lines])  # which tells -0.0 from 0.0
    assert ends.tolist() == [found.start() for found in re.finditer(b"\n", text)]


@pytest.mark.parametrize("line", ["0,1,5000000000,1", "7114027266730006.5,1,1,1"], ids=["too large", "a tie"])
def test_a_plain_line_that_is_in_doubt_is_left_to_python(line):
    plain = "0.5,0.25,-1.5,3\n" * 20
    scan = scanner.scan_lines(
        f"{plain}{line}\n{plain}".encode(), ",", np.array([scanner.TIME_AS_NUMBER, 0, 1, 2])
    )
    assert scan.states.tolist() == [scanner.READ] * 20 + [scanner.UNUSUAL] + [scanner.READ] * 20
