"""A table that grows a few rows at a time."""

import numpy as np

from stridewatch_core.arrays import Floats


class Rows:
    def __init__(self, columns: int) -> None:
        self._room = np.empty((16, columns))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def array(self) -> Floats:
        return self._room[: self._count]

    def extend(self, rows: Floats) -> None:
        count = self._count + len(rows)
        if count > len(self._room):
            room = np.empty((count + count // 2, self._room.shape[1]))
            room[: self._count] = self.array
            self._room = room
        self._room[self._count : count] = rows
        self._count = count

    def drop_first(self, count: int) -> None:
        if count:
            self._room, self._count = self._room[count : self._count].copy(), self._count - count
