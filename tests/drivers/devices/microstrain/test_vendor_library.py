"""MicroStrain's own library drives the simulator that our driver is tested on, and gets the same samples."""

import importlib.util
import json
import subprocess
import sys

import numpy as np
import pytest

from tests.support.microstrain import plugged_in_base, random_samples, reading
from tests.support.needs import REPOSITORY

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not importlib.util.find_spec("mscl"), reason="needs the package pymscl"),
]

XYZ = random_samples(1000)
FIRST_TICK = 65_000


def read_with_vendor_library(dialect, mode, format_code):
    with plugged_in_base({12: XYZ}, dialect, speed=10) as terminal:
        terminal.base.nodes[12].first_tick = FIRST_TICK
        arguments = [terminal.port, terminal.base.baud, 12, mode, format_code, len(XYZ)]
        result = subprocess.run(
            [sys.executable, "-m", "tests.support.vendor_host", *map(str, arguments)],
            cwd=REPOSITORY,
            capture_output=True,
            text=True,
            timeout=200,
            check=False,
        )
        assert result.returncode == 0, result.stderr
        assert terminal.base.nodes[12].kind is None
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("dialect", "mode", "sample_format", "format_code"),
    [
        ("bare", "sync", "int16", 1),
        ("bare", "ldc", "float", 2),
        ("v1", "sync", "float", 2),
        ("v1", "ldc", "int16", 1),
        ("v1-200", "sync", "int16", 5),
        ("v2", "sync", "int24", 4),
        ("v3", "sync", "int16", 5),
        ("v3", "ldc", "int24", 4),
    ],
)
async def test_the_vendors_library_and_our_driver_agree(dialect, mode, sample_format, format_code):
    vendor = read_with_vendor_library(dialect, mode, format_code)
    with plugged_in_base({12: XYZ}, dialect, speed=10) as terminal:
        options = f"nodes=12&rate=256&mode={mode}&format={sample_format}&baud={terminal.base.baud}"
        async with reading(terminal, options) as reader:
            await reader.until(lambda: reader.count(12) >= len(XYZ))

    sweeps = vendor["sweeps"]
    vendor_g = np.array([sweep["values"] for sweep in sweeps])
    assert {sweep["calibrated"] for sweep in sweeps} == {sample_format == "float"}
    if sample_format != "float":
        vendor_g = vendor_g * vendor["slopes"] + vendor["offsets"]
    np.testing.assert_array_equal(reader.xyz(12), vendor_g)
    np.testing.assert_allclose(vendor_g, XYZ, atol=0.004, rtol=0)
    assert [sweep["tick"] % 65536 for sweep in sweeps] == [(FIRST_TICK + i) % 65536 for i in range(len(XYZ))]
    if mode == "sync":
        assert set(np.diff([sweep["time_ns"] for sweep in sweeps])) == {10**9 // 256}
