"""The package and the command load only the libraries that they use, so that they start quickly."""

import subprocess
import sys

import pytest

import stridewatch
from tests.support.recordings import write_runs

HEAVY = {"bleak", "fastapi", "httpx", "matplotlib", "numba", "numpy", "pydantic", "rich", "sqlalchemy"}

RUN_AND_LIST_MODULES = """
import contextlib, io, sys
from stridewatch.cli.app import main
with contextlib.redirect_stdout(io.StringIO()):
    try:
        main()
    except SystemExit as end:
        assert not end.code
print(*sys.modules)
"""


def heavy_libraries(code, *arguments):
    printed = subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)], text=True)
    return HEAVY.intersection(printed.split())


def test_the_package_loads_a_name_when_it_is_first_used():
    code = "import sys, stridewatch; stridewatch.{}; print(*sys.modules)"
    assert heavy_libraries(code.format("InputError")) == set()
    assert heavy_libraries(code.format("SampleBlock")) == {"numpy"}


def test_a_name_that_is_not_public_is_an_attribute_error():
    with pytest.raises(AttributeError, match="analyse"):
        _ = stridewatch.analyse


def test_help_loads_no_heavy_library():
    assert heavy_libraries(RUN_AND_LIST_MODULES, "--help") == set()


@pytest.mark.slow
def test_analyze_loads_neither_the_server_nor_the_plots(tmp_path):
    recording = write_runs(tmp_path / "run.gt3x", ["run:40"])
    assert heavy_libraries(RUN_AND_LIST_MODULES, "analyze", recording) == {
        "numba",
        "numpy",
        "pydantic",
        "rich",
    }
