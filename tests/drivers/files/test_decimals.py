"""The kernel against Python's own `float`, bit for bit."""

import math
import struct
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_drivers.csv.decimals import COMMA, read_decimal
from tests.support.saved_runs import read, samples, table


def parse(text):
    return read_decimal(np.frombuffer(f"{text};\n".encode(), np.uint8), 0, COMMA)


def assert_exact_or_unsure(text):
    value, end, is_certain = parse(text)
    assert end == len(text)
    assert not is_certain or struct.pack("d", value) == struct.pack("d", float(text.replace(",", "."))), text
    return is_certain


def halfway_after(value):
    return f"{(Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2:f}"


@given(
    st.from_regex(r"[+-]?([0-9]{1,40}[.,]?[0-9]{0,40}|[.,][0-9]{1,40})([eE][+-]?[0-9]{1,3})?", fullmatch=True)
)
def test_any_decimal_is_exact_or_left_to_python(text):
    assert_exact_or_unsure(text)


@pytest.mark.parametrize("digits", range(15, 22))
@pytest.mark.parametrize("form", ["{}", ".{}", "0.{}", "8{}", "-8.{}e3"])
def test_numbers_near_the_limit_of_64_bits_are_exact(form, digits):
    assert assert_exact_or_unsure(form.format("9" * (digits - 1) + "8"))


@pytest.mark.parametrize("form", ["%r", "%.3f", "%.9E", "%.15g", "%.18e", "%.25f"])
def test_what_programs_write_is_exact_and_needs_no_python(form):
    values = np.random.default_rng(0).normal(0, 1, 4000) * np.logspace(-6, 4, 4000)
    assert all(assert_exact_or_unsure(form % value) for value in [*values.tolist(), 0.0, -0.0])


def test_numbers_near_halfway_between_two_floats_round_as_python_does(tmp_path):
    values = np.random.default_rng(1).uniform(0.9, 1.1, 500).tolist()
    texts = [halfway_after(value)[:digits] for value in values for digits in (18, 20, 24, 28, 60)]
    assert not all([assert_exact_or_unsure(text) for text in texts])  # noqa: C419
    _, blocks = read(tmp_path, table("x_g,y_g,z_g", texts, 0, 0), rate_hz=100)
    assert samples(blocks)[:, 0].tolist() == [float(text) for text in texts]


@pytest.mark.parametrize("text", ["", "-", ".", "e5", "nan", "+.e1"])
def test_what_is_no_number_is_not_consumed(text):
    value, end, _ = parse(text)
    assert math.isnan(value)
    assert end == 0
