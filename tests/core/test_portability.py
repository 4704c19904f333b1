import os
import subprocess
import sys

import pytest

from tests.support.needs import REPOSITORY

pytestmark = pytest.mark.slow

KERNEL_TESTS = [
    "tests/core/entropy/test_kernels.py",
    "tests/core/lab/test_kernels.py",
    "tests/drivers/formats/csv/test_decimals.py",
]


@pytest.mark.timeout(900)
@pytest.mark.parametrize("setting", ["NUMBA_CPU_NAME=generic", "NUMBA_DISABLE_JIT=1"])
def test_the_kernels_are_as_right_without_this_processors_vectors(setting):
    name, value = setting.split("=")
    result = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "-p",
            "no:cacheprovider",
            "-p",
            "no:schemathesis",
            *KERNEL_TESTS,
        ],
        cwd=REPOSITORY,
        env={**os.environ, name: value},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout[-3000:]
