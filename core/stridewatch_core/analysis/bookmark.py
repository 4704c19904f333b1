"""A place in a stream, from which it can be analysed as if all that came before had been too.

Bookmarks are stored with kept samples, so their fields must keep their meaning.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Position:
    """Where a timeline stands. Samples are numbered without holes; times are seconds from `origin_s`.

    Attributes:
        end_s: When sample number `samples`, the next, is due.
        anchor: The sample whose time, `anchor_s`, later ones are counted from in steps of `period_s`.
    """

    origin_s: float
    samples: int
    end_s: float
    lost_samples: int
    anchor: int
    anchor_s: float
    period_s: float


@dataclass(frozen=True, slots=True)
class Bookmark:
    """`second` and `window` are samples at which one of each begins, and so place their grids."""

    position: Position
    second: int
    window: int
