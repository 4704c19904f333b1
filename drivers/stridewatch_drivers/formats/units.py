"""The unit of a table's accelerations, from its headings and from the size of gravity."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from stridewatch_core import MS2_PER_G, UNITS_ARG, FileOptionError, Floats
from stridewatch_drivers.tables import quote


@dataclass(frozen=True, slots=True)
class AccelerationUnit:
    """A unit of acceleration, of which `per_g` make one g."""

    name: str
    per_g: float


G = AccelerationUnit("g", 1.0)
METRES_PER_S2 = AccelerationUnit("m/s2", MS2_PER_G)
MILLI_G = AccelerationUnit("mg", 1000.0)

_SPELLINGS = (
    (METRES_PER_S2, r"m[/_ ]?\(?s(ec)?(\^|\*\*|[_ ])?-?2|m[/_]s[/_]s|mps2|mss|m s\^?-2"),
    (MILLI_G, r"mg|milli[-_ ]?g"),
    (G, r"g|gs|g's"),
)
_WINDOW_S = 4.0
# Gravity as a share of its true size. Sensors at rest are up to 15% off; a swinging foot adds far more.
_AT_REST = (0.75, 1.3)
_IN_MOTION = (0.55, 3.0)
# Counts of 512 or 2048 to the g must not pass for mg.
_IN_MOTION_MILLI_G = (0.75, 1.5)
_ANY_LABELLED = (0.4, 4.0)


def unit_in(heading: str) -> AccelerationUnit | None:
    """Return the unit that a heading such as `Acc X (m/s²)` or `x_mg` names."""
    text = unicodedata.normalize("NFKC", heading).lower().replace("\u2212", "-")
    for unit, spelling in _SPELLINGS:
        if re.search(rf"(?<![a-z])({spelling})(?![a-z0-9/])", text):
            return unit
    return None


def parse_unit(text: str) -> AccelerationUnit:
    """Parse a unit's name, or the counts that make one g, such as `256/g`."""
    counts = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)\s*(?:counts|lsb)?\s*/\s*g", text.strip().lower())
    if counts and float(counts[1]) > 0:
        return AccelerationUnit(f"{counts[1]}/g", float(counts[1]))
    unit = None if re.search(r"^\W*\d|/\s*g", text) else unit_in(text)
    if unit is None:
        raise FileOptionError(
            f"{UNITS_ARG} must be g, m/s2, mg or counts per g such as 256/g, not {quote(text)}"
        )
    return unit


@dataclass(frozen=True, slots=True)
class Gravity:
    """The steady part of the acceleration, in the file's own unit."""

    size: float
    at_rest: bool
    is_removed: bool
    is_brief: bool

    def fits(self, unit: AccelerationUnit, shares: tuple[float, float]) -> bool:
        return not self.is_removed and shares[0] <= self.size / unit.per_g <= shares[1]


def measure_gravity(xyz: Floats, rate_hz: float) -> Gravity:
    """Average over a few strides at a time, and trust the stretches at rest where there are any."""
    width = min(len(xyz), round(_WINDOW_S * rate_hz))
    windows = xyz[: len(xyz) // width * width].reshape(-1, width, 3)
    steady = np.linalg.norm(np.einsum("wij->wj", windows), axis=1) / width
    total = np.sqrt(np.einsum("wij,wij->w", windows, windows) / width)
    resting = steady > 0.99 * total
    # With gravity, the steady part is over half of the total even in a sprint. Without, it is near nothing.
    is_removed = bool(np.median(steady - 0.25 * total) < 0)
    size = float(np.median(steady[resting] if resting.any() else steady))
    is_brief = len(windows) < 2
    return Gravity(size, bool(resting.any()) and not is_brief, is_removed, is_brief)


def choose_unit(
    gravity: Gravity, labelled: AccelerationUnit | None, option: AccelerationUnit | None
) -> tuple[AccelerationUnit, str | None]:
    """Choose the unit to read a file in, with a warning if that leaves a doubt.

    Gravity only chooses among units that are ten times apart or more. It never rescales the samples.
    """
    if labelled and (gravity.is_brief or gravity.fits(labelled, _ANY_LABELLED)):
        unused = f"{UNITS_ARG} was not used, as the headings and the values are in {labelled.name}"
        return labelled, unused if option not in (None, labelled) else None
    if option:
        if gravity.is_brief or gravity.fits(option, _ANY_LABELLED):
            return option, None
        return option, (
            f"read in {option.name}, gravity is {gravity.size / option.per_g:.2g} g and not 1 g, "
            "so its measures cannot be compared with those of other recordings"
        )
    if gravity.is_removed or gravity.size < _ANY_LABELLED[0]:
        raise FileOptionError(
            "gravity seems to have been removed, and runs cannot be measured without it; export the total "
            f"acceleration instead of the linear one ({UNITS_ARG} reads the values as they are)"
        )
    if labelled:
        raise FileOptionError(
            f"the headings say {labelled.name}, but gravity measures {gravity.size:.4g}; "
            f"give {UNITS_ARG} as g, m/s2 or mg, or counts per g such as 256/g"
        )
    for unit in (G, METRES_PER_S2):
        if gravity.fits(unit, _AT_REST if gravity.at_rest else _IN_MOTION):
            return unit, None
    if gravity.fits(MILLI_G, _AT_REST if gravity.at_rest else _IN_MOTION_MILLI_G):
        return (
            MILLI_G,
            f"no unit is given, and mg was assumed; for raw counts give {UNITS_ARG}, such as 1024/g",
        )
    raise FileOptionError(
        f"gravity measures {gravity.size:.4g}, which is not g, m/s2 or mg, so these may be raw counts; "
        f"give the sensor's counts per g as {UNITS_ARG}, such as 256/g"
    )
