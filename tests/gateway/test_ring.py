from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_core import SampleBlock
from stridewatch_gateway.ring import RingBuffer

STEPS = st.lists(
    st.tuples(st.just(0) | st.integers(0, 9), st.integers(1, 30)) | st.sampled_from(["lend", "release"]),
    max_size=60,
)


def numbered(first, count, lost_before):
    """Each sample holds its own number, so that a wrong time or an overwritten row shows."""
    xyz = np.repeat(np.arange(first, first + count, dtype=float), 3).reshape(-1, 3)
    return SampleBlock(1.79e9 + first / 99, 100.0, xyz, "s1", 99.0, lost_before)


@given(STEPS, st.booleans())
def test_every_sample_comes_out_at_its_own_time_or_is_counted(steps, source_counts_losses):
    ring, lent, read = RingBuffer(37), [], []
    ring.put(numbered(0, 1, 0), 0.0)
    sent, lost_at_source, due = 1, 0, 1
    for step in [*steps, "release", "lend", "release"]:
        if step == "lend":
            lent += [block for block, _ in ring.lend("s1")]
        elif step == "release":
            read += [replace(block, xyz=block.xyz.copy()) for block in lent]
            lent = []
            ring.release()
        else:
            lost, count = step
            ring.put(numbered(due + lost, count, lost if source_counts_losses else None), 0.0)
            sent, lost_at_source, due = sent + count, lost_at_source + lost, due + lost + count

    assert sum(len(block.xyz) for block in read) + ring.overrun_samples == ring.samples == sent
    assert ring.lost_samples == lost_at_source + ring.overrun_samples
    due = 0
    for block in read:
        first = round((block.start_s - 1.79e9) * 99)
        np.testing.assert_array_equal(block.xyz, numbered(first, len(block.xyz), 0).xyz)
        assert first >= due
        assert block.lost_before == first - due or (block.lost_before is None and not source_counts_losses)
        due = first + len(block.xyz)


def test_small_blocks_are_joined_and_keep_the_first_arrival():
    ring = RingBuffer(100)
    for first in range(0, 60, 3):
        ring.put(numbered(first, 3, 0), arrived_s=5.0 + first)
    assert [(len(block.xyz), arrived_s) for block, arrived_s in ring.lend("s1")] == [(60, 5.0)]
