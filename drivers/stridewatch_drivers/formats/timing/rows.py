"""Samples that still carry their own stamps, on their way from a file to evenly spaced blocks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stridewatch_core import Bools, Floats, Ints


@dataclass(frozen=True, slots=True)
class Rows:
    """`lines` says where each row is in the file, for messages. A missing value is NaN."""

    times: Floats
    xyz: Floats
    lines: Ints

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.xyz for part in parts]),
            np.concatenate([part.lines for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice) -> "Rows":
        return Rows(self.times[which], self.xyz[which], self.lines[which])

    def without(self, unwanted: Bools) -> "Rows":
        if not unwanted.any():
            return self
        kept = ~unwanted
        return Rows(self.times[kept], self.xyz.compress(kept, axis=0), self.lines[kept])

    def complete(self) -> "Rows":
        """Those rows that have a time and all three values."""
        if not np.isnan(self.xyz.sum() + self.times.sum()):
            return self
        return self.without(np.isnan(self.xyz).any(axis=1) | np.isnan(self.times))


def with_margins(chunks: Iterable[Rows], margin: int) -> Iterator[tuple[Rows, slice]]:
    """Cut a stream anew, so that each row can be judged with `margin` rows in sight on either side.

    Each slice marks the rows whose turn it is, and begins a multiple of `margin` rows into the stream.
    """
    held: list[Rows] = []
    first = 0
    for chunk in chunks:
        rows = Rows.join([*held, chunk])
        stop = (len(rows) // margin - 1) * margin
        if stop > first:
            yield rows, slice(first, stop)
            rows, first = rows[stop - margin :], margin
        held = [rows]
    if held and len(held[0]) > first:
        yield held[0], slice(first, len(held[0]))
