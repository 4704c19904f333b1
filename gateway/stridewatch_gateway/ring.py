"""A sensor's samples between their arrival on the event loop and their turn on a worker thread."""

from dataclasses import dataclass

import numpy as np

from stridewatch_core import SampleBlock

# A block that begins this near to where the last one ended is joined to it.
_JOIN_WITHIN_SAMPLES = 0.1


@dataclass(slots=True)
class _RingSpan:
    """Evenly spaced samples that lie side by side in the ring."""

    start_s: float
    rate_hz: float
    true_rate_hz: float | None
    lost_before: int | None
    arrived_s: float
    first: int
    count: int = 0

    def is_continued_by(self, block: SampleBlock) -> bool:
        rate_hz = self.true_rate_hz or self.rate_hz
        offset = (block.start_s - self.start_s) * rate_hz - self.count
        return not block.lost_before and block.rate_hz == self.rate_hz and abs(offset) < _JOIN_WITHIN_SAMPLES


class RingBuffer:
    """A preallocated buffer of samples that keeps their times and gaps.

    When it is full the newest samples are dropped and counted. `lend` hands out views, which a worker may
    read while more is put in, until `release`.

    Attributes:
        waiting: Samples put in and not yet lent.
        room: Samples that still fit.
        samples: All that have been put in, kept or not.
        overrun_samples: Those that did not fit.
        lost_samples: Overruns, and what the source lost before it.
    """

    def __init__(self, capacity: int) -> None:
        self.waiting = 0
        self.room = self.capacity = capacity
        self.samples = self.overrun_samples = self.lost_samples = 0
        self._xyz = np.empty((capacity, 3))
        self._next_row = 0
        self._spans: list[_RingSpan] = []
        self._last_put: SampleBlock | None = None
        self._lost_since_kept = 0
        self._is_split = False

    def split_here(self) -> None:
        """Make what is put next begin a block of its own."""
        self._is_split = True

    def put(self, block: SampleBlock, arrived_s: float) -> None:
        if block.lost_before != 0:
            self._count_loss(block)
        self._last_put = block
        count = len(block.xyz)
        self.samples += count
        if count <= self.room and count <= self.capacity - self._next_row:
            self._store(block, arrived_s)
            return
        kept = min(count, self.room)
        before_end = min(kept, self.capacity - self._next_row)
        self._store(block.part(0, before_end), arrived_s)
        self._store(block.part(before_end, kept), arrived_s)
        self.overrun_samples += count - kept
        self.lost_samples += count - kept
        self._lost_since_kept += count - kept

    def lend(self, sensor: str) -> list[tuple[SampleBlock, float]]:
        """Return all that waits as blocks, each with the time at which it began to arrive."""
        spans, self._spans, self.waiting = self._spans, [], 0
        lent = []
        for it in spans:
            xyz = self._xyz[it.first : it.first + it.count]
            block = SampleBlock(it.start_s, it.rate_hz, xyz, sensor, it.true_rate_hz, it.lost_before)
            lent.append((block, it.arrived_s))
        return lent

    def release(self) -> None:
        self.room = self.capacity - self.waiting

    def _count_loss(self, block: SampleBlock) -> None:
        lost = block.lost_before
        if lost is None and self._last_put is not None:
            lost = max(0, round((block.start_s - self._last_put.end_s) / block.period_s))
        if lost:
            self.lost_samples += lost
            self._lost_since_kept += lost

    def _store(self, block: SampleBlock, arrived_s: float) -> None:
        count, first = len(block.xyz), self._next_row
        if not count:
            return
        follows_on = first and self._spans and not (self._lost_since_kept or self._is_split)
        if not (follows_on and self._spans[-1].is_continued_by(block)):
            lost = None if block.lost_before is None else self._lost_since_kept
            self._spans.append(
                _RingSpan(block.start_s, block.rate_hz, block.true_rate_hz, lost, arrived_s, first)
            )
            self._lost_since_kept, self._is_split = 0, False
        self._xyz[first : first + count] = block.xyz
        self._spans[-1].count += count
        self._next_row = (first + count) % self.capacity
        self.waiting += count
        self.room -= count
