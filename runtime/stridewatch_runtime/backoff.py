"""How long to wait before trying a lost connection again."""

import random


class Backoff:
    """Waits that double up to a limit, scattered so that many clients do not return at once."""

    def __init__(self, first_s: float = 0.25, longest_s: float = 10.0) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s

    def next_wait_s(self) -> float:
        wait_s = self._next_s * random.uniform(0.75, 1.0)
        self._next_s = min(2 * self._next_s, self._longest_s)
        return wait_s

    def reset(self) -> None:
        self._next_s = self._first_s
