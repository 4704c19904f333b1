"""The example for each study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from numpy.random import Generator

from stridewatch_studies.simulated.files import Listed
from stridewatch_studies.simulated.running import steady_runs, treadmill_tests
from stridewatch_studies.simulated.side_by_side import pairs
from stridewatch_studies.simulated.standing import stances
from stridewatch_studies.simulated.walking import trunk_and_foot


@dataclass(frozen=True, slots=True)
class Example:
    """`write` puts the recordings in a folder, and yields a row for each. The study needs `options`."""

    write: Callable[[Path, int, Generator], Iterator[Listed]]
    people: int
    options: str = ""


EXAMPLES = {
    "measures": Example(steady_runs, people=2),
    "groups": Example(treadmill_tests, people=14),
    "trunk-foot": Example(trunk_and_foot, people=12),
    "synchrony": Example(pairs, people=8, options=" --column knee_deg --column ankle_height_mm"),
    "balance": Example(stances, people=6),
}
