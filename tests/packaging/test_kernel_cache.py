"""What happens to compiled kernels between one start and the next."""

import importlib
import linecache
import sys

import numba
import pytest

from stridewatch_core import jit
from tests.support.disk import files_limited_to

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs numba's compiler switched on"),
]

SOURCES = {
    "constants": "import numpy as np\nOFFSET = 1\nTABLE = np.array([10])\nPAIR = (100, 0)\nDEFAULT = 1000\n",
    "callee": """
from stridewatch_core.jit import kernel
@kernel
def scaled(x):
    return x * 2
""",
    "caller": """
import stridewatch_trial_callee as callee
import stridewatch_trial_wording as wording
from stridewatch_core.jit import kernel
from stridewatch_trial_constants import DEFAULT, OFFSET, PAIR, TABLE
@kernel
def total(x, more=DEFAULT):
    return callee.scaled(x) + OFFSET + TABLE[0] + PAIR[0] + more
def describe():
    return wording.WORD
""",
    "wording": "WORD = 'total'\n",
    "library": """
import numba
@numba.njit(cache=True)
def doubled(x):
    return x * 2
""",
}


class Program:
    def __init__(self, folder):
        self.folder = folder
        for name, source in SOURCES.items():
            self.write(name, source)

    def files(self):
        return sorted(path.name for path in self.folder.rglob("*.nb[ic]"))

    def write(self, name, source):
        (self.folder / f"stridewatch_trial_{name}.py").write_text(source)

    def start(self):
        """The kernel, as a new process would find it."""
        for name in SOURCES:
            sys.modules.pop(f"stridewatch_trial_{name}", None)
        linecache.clearcache()
        jit._source_hash.cache_clear()
        return importlib.import_module("stridewatch_trial_caller").total


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    program = Program(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return program


def assert_next_start_compiles_nothing(program):
    total = program.start()
    assert total(3) == 1117
    assert total.stats.cache_hits and not total.stats.cache_misses


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("callee", "x * 2", "x * 3", 1120),
        ("constants", "OFFSET = 1", "OFFSET = 2", 1118),
        ("constants", "[10]", "[20]", 1127),
        ("constants", "(100,", "(200,", 1217),
        ("constants", "= 1000", "= 2000", 2117),
    ],
)
def test_an_upgrade_of_another_file_reaches_a_cached_kernel(program, name, old, new, expected):
    assert program.start()(3) == 1117
    assert_next_start_compiles_nothing(program)
    program.write(name, SOURCES[name].replace(old, new))
    assert program.start()(3) == expected


def test_an_edit_to_a_file_that_no_kernel_draws_on_compiles_nothing(program):
    program.start()(3)
    program.write("wording", "WORD = 'sum'\n")
    assert_next_start_compiles_nothing(program)


def test_an_upgrade_replaces_the_old_files(program):
    program.start()(3)
    old = program.files()
    program.write("callee", "# The kernel moves down a line." + SOURCES["callee"].replace("\n", "\n\n", 1))
    program.start()(3)
    assert len(program.files()) == len(old) == 4
    assert not set(program.files()) & set(old)


def test_an_upgrade_on_a_disk_with_room_for_the_index_alone_leaves_no_old_code(program):
    program.start()(3)
    index_bytes = max(path.stat().st_size for path in program.folder.rglob("*.nbi"))
    program.write("constants", SOURCES["constants"].replace("OFFSET = 1", "OFFSET = 2"))
    total = program.start()
    with files_limited_to(2 * index_bytes):
        result = total(3)
    assert result == 1118
    assert program.start()(3) == 1118


def test_installs_share_the_users_folder_without_evicting_each_other(program, tmp_path_factory, monkeypatch):
    shared = tmp_path_factory.mktemp("kernels")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(shared))
    program.start()(3)
    other = Program(tmp_path_factory.mktemp("other"))
    other.write("callee", SOURCES["callee"].replace("x * 2", "x * 3"))
    with monkeypatch.context() as patch:
        patch.syspath_prepend(other.folder)
        assert other.start()(3) == 1120
    assert_next_start_compiles_nothing(program)
    assert len(list(shared.rglob("*.nbc"))) == 4
    assert program.files() == other.files() == []


def test_the_users_choice_of_locators_is_followed_and_kept(program, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path_factory.mktemp("kernels")))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator")
    program.start()(3)
    assert len(program.files()) == 4
    assert numba.config.CACHE_LOCATOR_CLASSES == "InTreeCacheLocator"


def test_another_librarys_cache_stays_as_numba_makes_it(program):
    program.start()(3)
    assert importlib.import_module("stridewatch_trial_library").doubled(3) == 6
    assert len(list(program.folder.glob("__pycache__/stridewatch_trial_library.doubled-3.*"))) == 2


def test_a_kernels_own_error_is_raised_and_costs_no_cached_code(program):
    total = program.start()
    total(3)
    with pytest.raises(numba.TypingError):
        total("three")
    assert_next_start_compiles_nothing(program)


def test_a_cache_file_that_can_be_neither_read_nor_removed_stops_no_kernel(program):
    program.start()(3)
    (index,) = program.folder.rglob("*.total-*.nbi")
    index.unlink()
    index.mkdir()
    assert program.start()(3) == 1117


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_cut_short_by_a_power_failure_is_made_again(program, pattern):
    program.start()(3)
    paths = list(program.folder.rglob(pattern))
    assert paths
    for path in paths:
        path.write_bytes(path.read_bytes()[:40])
    assert program.start()(3) == 1117
    assert_next_start_compiles_nothing(program)


def test_a_full_disk_stops_no_kernel(program):
    total = program.start()
    with files_limited_to(0):
        result = total(3)
    assert result == 1117
    assert not list(program.folder.rglob("*.nbc"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, where XDG_CACHE_HOME moves the cache")
def test_with_nowhere_to_write_kernels_run_and_the_remedy_is_said_once(program, monkeypatch, caplog):
    (in_the_way := program.folder / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(in_the_way))
    jit._warn_of_no_cache.cache_clear()
    assert program.start()(3) == 1117
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1
