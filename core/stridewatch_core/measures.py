"""Every quantity that a session reports, declared once.

The records, storage, baselines, routes, exports, reports and dashboard all follow from `MEASURES`. To add a
measure, declare it here and write its arithmetic in `analysis/arithmetic.py`. This module imports nothing
heavy, so that every command can afford it.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

Activity = Literal["still", "walking", "running", "other"]
Origin = Literal["windows", "session", "telemetry", "supplied"]
SetupPart = Literal["sensor_model", "placement", "rate_hz", "method", "surface", "source"]

SETUP_PARTS: tuple[SetupPart, ...] = get_args(SetupPart)
BODY_AXES = ("vt", "ml", "ap")
SIGNALS = ("resultant", *BODY_AXES)


@dataclass(frozen=True, slots=True)
class Prior:
    """The spread that is assumed of a runner before their own runs are known.

    Attributes:
        sd: The spread from run to run once the covariates are allowed for, on the measure's working scale.
        weight_runs: How many of the runner's own runs `sd` is worth.
    """

    sd: float
    weight_runs: float = 2.0


@dataclass(frozen=True, slots=True)
class Covariate:
    """Another measure that a baseline is adjusted for. Slopes are between the two working scales.

    Attributes:
        slope: The slope that is assumed before a runner's own runs are known.
        slope_sd: How much that slope differs between runners. Zero holds it fixed.
        slope_by_method: The entropy methods under which another slope is assumed, each with that slope.
    """

    measure: "Measure"
    slope: float
    slope_sd: float
    slope_by_method: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Measure:
    """One named quantity of a run.

    Attributes:
        id: Its key in every record, JSON document and table. It ends in its unit, and never changes.
        label: Its name on a page, as it would begin a sentence.
        meaning: One sentence that explains it to a coach.
        origin: `windows` is computed for each window, and a session has the mean. `session` is computed once
            for a session. `telemetry` is a device's own reading. `supplied` can only be posted.
        summary_only: Its windows are averaged and not kept, so series, frames and bouts do not have it.
        by_axis: It is computed for each body axis as well as for the resultant.
        activities: Series and frames show it only in windows of these. With none, they always do.
        nonnegative: A summary in which it is negative is refused.
        log_scale: Its working scale, on which it is modelled, is its logarithm. Its SDs are then shares.
        prior: With none, it has no baseline.
        setup_parts: It is compared only among runs that agree in these parts of their setup.
        opens_flags: It has a say in a run's status, and its alerts open flags.
        comparatives: The words for less and more of it, where a reason names it as a covariate.
        min_span: The least range that a chart of it shows, so that noise does not look like a change.
    """

    id: str
    label: str
    unit: str = ""
    decimals: int
    meaning: str
    origin: Origin
    summary_only: bool = False
    by_axis: bool = False
    activities: tuple[Activity, ...] = ()
    nonnegative: bool = False
    log_scale: bool = False
    prior: Prior | None = None
    covariates: tuple[Covariate, ...] = ()
    setup_parts: tuple[SetupPart, ...] = SETUP_PARTS
    opens_flags: bool = False
    comparatives: tuple[str, str] = ("lower", "higher")
    min_span: float | None = None

    def __post_init__(self) -> None:
        if self.prior is None and (self.covariates or self.opens_flags):
            raise ValueError(f"{self.id} needs a prior, since covariates and flags belong to a baseline")
        if "source" not in self.setup_parts:
            raise ValueError(f"{self.id} must depend on the source, or simulated runs would join real ones")
        if self.by_axis and not self.in_bouts:
            raise ValueError(f"{self.id} can be by axis only if its windows are computed and kept")

    @property
    def has_baseline(self) -> bool:
        return self.prior is not None

    @property
    def in_bouts(self) -> bool:
        return self.origin == "windows" and not self.summary_only

    @property
    def in_series(self) -> bool:
        """Whether series and frames have it."""
        return self.in_bouts or self.origin == "telemetry"

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of its columns in a table: its id, and then one for each axis if it is by axis."""
        return (self.id, *(f"{self.id}_{axis}" for axis in BODY_AXES if self.by_axis))

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def noun(self) -> str:
        """The label as it is written inside a sentence. An abbreviation keeps its capitals."""
        return self.label if self.label[:2].isupper() else self.label[0].lower() + self.label[1:]

    def format(self, value: float) -> str:
        return f"{value:.{self.decimals}f} {self.unit}".rstrip()

    def format_range(self, low: float, high: float) -> str:
        return f"{low:.{self.decimals}f} to {self.format(high)}"

    def for_method(self, method: str) -> "Measure":
        """Return it with the slopes that are assumed under that entropy method."""
        covariates = tuple(
            replace(it, slope=dict(it.slope_by_method).get(method, it.slope)) for it in self.covariates
        )
        return replace(self, covariates=covariates)

    def is_usable(self, value: float) -> bool:
        """Whether a value can be modelled. NaN cannot, nor can a size that only a fault could give."""
        return abs(value) < 1e12 and (value > 0 or not self.log_scale)

    def to_working(self, value: float) -> float:
        return math.log(value) if self.log_scale else value

    def from_working(self, level: float) -> float:
        # The cap keeps an absurd input from overflowing; no measure comes near it.
        return math.exp(min(level, 700.0)) if self.log_scale else level


MEASURES: dict[str, Measure] = {}


def declare(*measures: Measure) -> None:
    """Add to `MEASURES`, in the order of display. The records take their fields from it when imported."""
    for measure in measures:
        taken = {column for other in MEASURES.values() for column in other.columns}
        if taken.intersection(measure.columns):
            raise ValueError(f"{measure.id} is declared twice, or shares a column with another measure")
        MEASURES[measure.id] = measure


def noun_of(measure_id: str) -> str:
    """A measure's name inside a sentence, or its id if only another release declares it."""
    return MEASURES[measure_id].noun if measure_id in MEASURES else measure_id


def baseline_measures() -> dict[str, Measure]:
    return {name: measure for name, measure in MEASURES.items() if measure.has_baseline}


def bout_measures() -> dict[str, Measure]:
    return {name: measure for name, measure in MEASURES.items() if measure.in_bouts}


def series_measures() -> dict[str, Measure]:
    return {name: measure for name, measure in MEASURES.items() if measure.in_series}


def axis_measures() -> dict[str, Measure]:
    return {name: measure for name, measure in MEASURES.items() if measure.by_axis}


def series_columns() -> dict[str, Measure]:
    return {column: measure for measure in series_measures().values() for column in measure.columns}


def telemetry_measures() -> dict[str, Measure]:
    return {name: measure for name, measure in MEASURES.items() if measure.origin == "telemetry"}


# docs/flags.md gives the source of each prior.
CADENCE = Measure(
    id="cadence_spm",
    label="Cadence",
    unit="steps/min",
    decimals=0,
    meaning="Steps a minute, counting both feet.",
    origin="windows",
    activities=("walking", "running"),
    nonnegative=True,
    log_scale=True,
    prior=Prior(sd=0.02),
    comparatives=("slower", "quicker"),
    min_span=10,
)
CONTROL_ENTROPY = Measure(
    id="control_entropy",
    label="Entropy",
    decimals=2,
    meaning="How unpredictable the running motion is from moment to moment: lower is more rigid, higher is "
    "more varied, and it is the change from the runner's own usual that counts.",
    origin="windows",
    by_axis=True,
    nonnegative=True,
    prior=Prior(sd=0.053),
    covariates=(Covariate(CADENCE, slope=3.0, slope_sd=1.5, slope_by_method=(("gruber2021", 2.4),)),),
    opens_flags=True,
    min_span=0.32,
)
RMS = Measure(
    id="rms_g",
    label="RMS",
    unit="g",
    decimals=2,
    meaning="How hard the body is shaken on average, with gravity taken out (root mean square acceleration).",
    origin="windows",
    by_axis=True,
    nonnegative=True,
    log_scale=True,
    prior=Prior(sd=0.05),
    covariates=(Covariate(CADENCE, slope=4.5, slope_sd=4.0),),
    min_span=0.14,
)
RUNNING_TIME = Measure(
    id="running_s",
    label="Running time",
    unit="s",
    decimals=0,
    meaning="Time spent running, without stops and walks.",
    origin="session",
    nonnegative=True,
)
STEP_REGULARITY = Measure(
    id="step_regularity",
    label="Step regularity",
    decimals=2,
    meaning="How closely each step repeats the one before, where 1 is an exact copy.",
    origin="windows",
    summary_only=True,
)
STRIDE_REGULARITY = Measure(
    id="stride_regularity",
    label="Stride regularity",
    decimals=2,
    meaning="How closely each pair of steps repeats the pair before, where 1 is an exact copy.",
    origin="windows",
    summary_only=True,
)
SYMMETRY = Measure(
    id="symmetry",
    label="Symmetry",
    decimals=2,
    meaning="Step regularity over stride regularity: near 1 the two legs move alike, though one sensor "
    "cannot say which leg differs.",
    origin="session",
)
IMPACT_PEAK = Measure(
    id="impact_peak_g",
    label="Impact peak",
    unit="g",
    decimals=1,
    meaning="The largest vertical acceleration of a typical step.",
    origin="session",
)
LOAD = Measure(
    id="load_g",
    label="Load",
    unit="g",
    decimals=0,
    meaning="Every step's impact peak added up, so it grows with both the length and the hardness of "
    "running.",
    origin="session",
    nonnegative=True,
)
STEPS = Measure(
    id="steps",
    label="Steps",
    decimals=0,
    meaning="How many steps were run, counting both feet.",
    origin="session",
)
HEART_RATE = Measure(
    id="heart_rate_bpm",
    label="Heart rate",
    unit="bpm",
    decimals=0,
    meaning="Beats a minute, from a strap or a sensor that measures them.",
    origin="telemetry",
    min_span=16,
)
SPEED = Measure(
    id="speed_kmh",
    label="Speed",
    unit="km/h",
    decimals=1,
    meaning="The belt's speed, as the treadmill reports it, or the speed that was posted with the run.",
    origin="telemetry",
    log_scale=True,
    comparatives=("slower", "faster"),
    min_span=4,
)
INCLINE = Measure(
    id="incline_pct",
    label="Incline",
    unit="%",
    decimals=1,
    meaning="The belt's slope, as the treadmill reports it.",
    origin="telemetry",
)
BATTERY = Measure(
    id="battery_pct",
    label="Battery",
    unit="%",
    decimals=0,
    meaning="The charge that the sensor had left at the end.",
    origin="telemetry",
)
DISTANCE = Measure(
    id="distance_m",
    label="Distance",
    unit="m",
    decimals=0,
    meaning="How far the runner went, where that was posted with the run.",
    origin="supplied",
    nonnegative=True,
)

declare(
    RUNNING_TIME,
    CONTROL_ENTROPY,
    RMS,
    CADENCE,
    STEP_REGULARITY,
    STRIDE_REGULARITY,
    SYMMETRY,
    IMPACT_PEAK,
    LOAD,
    STEPS,
    HEART_RATE,
    SPEED,
    INCLINE,
    BATTERY,
    DISTANCE,
)
