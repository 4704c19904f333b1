"""Rows that are not needed until their session ends, and so need not stay in memory."""

from collections.abc import Callable

import numpy as np

from stridewatch_core.arrays import Floats

# Takes rows away, and returns what fetches them. The core has no files, so its caller brings one that has.
Shelve = Callable[[Floats], Callable[[], Floats]]

ROWS_PER_BUNDLE = 64


def keep_in_memory(rows: Floats) -> Callable[[], Floats]:
    return lambda: rows


class ShelvedRows:
    def __init__(self, columns: int, shelve: Shelve) -> None:
        self._none = np.empty((0, columns))
        self._shelve = shelve
        self._bundles: list[Callable[[], Floats]] = []
        self._loose: list[Floats] = []
        self._loose_count = 0

    def extend(self, rows: Floats) -> None:
        if len(rows):
            self._loose.append(rows)
            self._loose_count += len(rows)
        if self._loose_count >= ROWS_PER_BUNDLE:
            self.shelve_loose()

    def shelve_loose(self) -> None:
        if self._loose:
            self._bundles.append(self._shelve(np.concatenate(self._loose)))
            self._loose, self._loose_count = [], 0

    def fetch(self) -> Floats:
        return np.concatenate([self._none, *(fetch() for fetch in self._bundles), *self._loose])
