import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_core import SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_drivers.simulators import SimulatedRun, parse_script
from stridewatch_gateway.storage import SpillFile
from tests.support.disk import files_limited_to


def numbered(rows, first=0):
    return np.arange(first, first + 30.0 * rows).reshape(rows, 30)


@given(st.lists(st.tuples(st.integers(1, 300), st.booleans()), max_size=20))
def test_rows_come_back_whatever_else_is_put_and_dropped(tmp_path_factory, steps):
    spill_file, kept = SpillFile(tmp_path_factory.getbasetemp()), []
    for number, (count, is_dropped) in enumerate(steps):
        rows = numbered(count, 10_000 * number)
        kept.append((rows, spill_file.put(rows)))
        if is_dropped:
            del kept[len(kept) // 2]
    for rows, fetch in kept:
        np.testing.assert_array_equal(fetch(), rows)


def is_held_in_memory(spill_file, rows):
    fetch = spill_file.put(rows)
    np.testing.assert_array_equal(fetch(), rows)
    return fetch() is rows


def test_room_is_used_again_and_a_full_disk_loses_nothing(tmp_path):
    spill_file = SpillFile(tmp_path)
    with files_limited_to(100_000):
        small_ones = [is_held_in_memory(spill_file, numbered(200)) for _ in range(20)]
        large_one = is_held_in_memory(spill_file, numbered(1000))
    assert (any(small_ones), large_one) == (False, True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("script", "test_id"), [("run:900", None), ("run:50,walk:10," * 14 + "run:60", "t1")]
)
def test_an_open_session_does_not_grow_in_memory_and_ends_with_the_same_numbers(tmp_path, script, test_id):
    blocks = list(SimulatedRun(parse_script(script), rate_hz=50).blocks(block_s=5))
    plain, spilled = (
        Analyzer(SensorInfo("s1"), 50, zone=None, **options)
        for options in ({}, {"spill": SpillFile(tmp_path).put})
    )

    def bytes_gained(analyzer):
        if test_id:
            analyzer.start_test(test_id)
        for block in blocks[:20]:
            analyzer.feed(block)
        tracemalloc.start()
        for block in blocks[20:]:
            analyzer.feed(block)
        gc.collect()
        gained, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return gained

    assert bytes_gained(spilled) < 0.3 * bytes_gained(plain)
    assert spilled.end_session() == plain.end_session()
