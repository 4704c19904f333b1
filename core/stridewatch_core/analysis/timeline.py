"""The recent samples of a stream, numbered without holes, and the time and losses at each number."""

from dataclasses import dataclass

import numpy as np

from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.jit import kernel
from stridewatch_core.samples import SampleBlock, TimelinePosition

MAX_BRIDGE_S = 0.05

# A stamp this near to where earlier ones point adds nothing, and would make times depend on block size.
_STAMP_ROUNDING_S = 1e-4
# A stamp this far from where the source's own count of lost samples points means that a clock was set.
_CLOCK_STEP_S = 0.5

_INDEX, _TIME_S, _PERIOD_S, _LOST, _BRIDGED = range(5)
SPAN_COLUMNS = 9
FIRST, STOP, START_S, LAST_S, END_S, LOST_BEFORE, LOST_BY_END, BRIDGED_BEFORE, BRIDGED_BY_END = range(
    SPAN_COLUMNS
)


class GrowingTable:
    """A table that grows a few rows at a time."""

    def __init__(self, columns: int) -> None:
        self._buffer = np.empty((16, columns))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def array(self) -> Floats:
        return self._buffer[: self._count]

    def extend(self, rows: Floats) -> None:
        count = self._count + len(rows)
        if count > len(self._buffer):
            buffer = np.empty((count + count // 2, self._buffer.shape[1]))
            buffer[: self._count] = self.array
            self._buffer = buffer
        self._buffer[self._count : count] = rows
        self._count = count

    def drop_first(self, count: int) -> None:
        if count:
            self._buffer, self._count = self._buffer[count : self._count].copy(), self._count - count


@dataclass(frozen=True, slots=True)
class BlockGap:
    """What lies between one block and the next."""

    lost: int = 0
    seconds: float = 0.0
    clock_stepped: bool = False

    @property
    def is_bridged(self) -> bool:
        return self.seconds <= MAX_BRIDGE_S + 1e-9 and not self.clock_stepped


class SampleTimeline:
    """A stream's recent samples. Times are seconds from its first, which was at Unix time `origin_s`."""

    def __init__(self) -> None:
        self.xyz = np.empty((0, 3))
        self.first = 0
        self.origin_s = 0.0
        self.end_s = 0.0
        self.lost_samples = 0
        self._bridged_samples = 0
        self._anchors = GrowingTable(5)

    @property
    def stop(self) -> int:
        return self.first + len(self.xyz)

    def position(self) -> TimelinePosition:
        anchor, anchor_s, period_s, _, _ = self._anchors.array[-1].tolist()
        return TimelinePosition(
            self.origin_s, self.stop, self.end_s, self.lost_samples, int(anchor), anchor_s, period_s
        )

    def resume(self, at: TimelinePosition) -> None:
        # One blank sample stands for all that came before, so that a loss just after it can be bridged.
        self.xyz, self.first = np.zeros((1, 3)), at.samples - 1
        self.origin_s, self.end_s, self.lost_samples = at.origin_s, at.end_s, at.lost_samples
        self._anchors.extend(np.array([[at.anchor, at.anchor_s, at.period_s, at.lost_samples, 0]]))

    def gap_before(self, block: SampleBlock) -> BlockGap:
        if not self.stop:
            return BlockGap()
        late_s = block.start_s - self.origin_s - self.end_s
        lost = max(round(late_s / block.period_s), 0) if block.lost_before is None else block.lost_before
        return BlockGap(lost, lost / block.rate_hz, abs(late_s - lost * block.period_s) > _CLOCK_STEP_S)

    def append(self, block: SampleBlock, gap: BlockGap) -> None:
        if not self.stop:
            self.origin_s = block.start_s
        self.lost_samples += gap.lost
        bridge = self.xyz[:0]
        if gap.lost and gap.is_bridged:
            bridge = np.linspace(self.xyz[-1], block.xyz[0], gap.lost + 2)[1:-1]
            self._bridged_samples += gap.lost
        self._anchor(self.stop + len(bridge), block, after_loss=gap.lost > 0)
        self.xyz = np.concatenate((self.xyz, bridge, block.xyz), dtype=np.float64)
        self.end_s = block.end_s - self.origin_s

    def spans(self, firsts: Ints, stops: Ints) -> Floats:
        """A row of the `SPAN_COLUMNS` for each range of sample numbers."""
        return _spans(self._anchors.array, firsts, stops)

    def forget_before(self, index: int) -> None:
        kept_from = max(min(index, self.stop - 1), self.first)
        self.xyz, self.first = self.xyz[kept_from - self.first :], kept_from
        self._anchors.drop_first(_anchor_row(self._anchors.array, kept_from))

    def _anchor(self, index: int, block: SampleBlock, *, after_loss: bool) -> None:
        start_s = block.start_s - self.origin_s
        if len(self._anchors) and not after_loss:
            anchor_index, anchor_s, period_s, _, _ = self._anchors.array[-1].tolist()
            expected_s = anchor_s + (index - anchor_index) * period_s
            if period_s == block.period_s and abs(start_s - expected_s) < _STAMP_ROUNDING_S:
                return
        self._anchors.extend(
            np.array([[index, start_s, block.period_s, self.lost_samples, self._bridged_samples]])
        )


@kernel
def _anchor_row(anchors: Floats, index: int) -> int:
    low, high = 0, len(anchors) - 1
    while low < high:
        middle = (low + high + 1) // 2
        if anchors[middle, _INDEX] <= index:
            low = middle
        else:
            high = middle - 1
    return low


@kernel
def _spans(anchors: Floats, firsts: Ints, stops: Ints) -> Floats:
    spans = np.empty((len(firsts), SPAN_COLUMNS))
    for row in range(len(spans)):
        first, last = firsts[row], stops[row] - 1
        opening, closing = anchors[_anchor_row(anchors, first)], anchors[_anchor_row(anchors, last)]
        spans[row, FIRST], spans[row, STOP] = first, last + 1
        spans[row, START_S] = opening[_TIME_S] + (first - opening[_INDEX]) * opening[_PERIOD_S]
        spans[row, LAST_S] = closing[_TIME_S] + (last - closing[_INDEX]) * closing[_PERIOD_S]
        spans[row, END_S] = spans[row, LAST_S] + closing[_PERIOD_S]
        spans[row, LOST_BEFORE], spans[row, LOST_BY_END] = opening[_LOST], closing[_LOST]
        spans[row, BRIDGED_BEFORE], spans[row, BRIDGED_BY_END] = opening[_BRIDGED], closing[_BRIDGED]
    return spans
