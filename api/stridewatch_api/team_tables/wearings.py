"""Brings sensors' assignments into line with a roster's rows. A second time changes nothing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from sqlalchemy import select

from stridewatch_api.access.caller import Caller
from stridewatch_api.assignments.timeline import assign, reschedule
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import AssignmentRow, RunnerRow
from stridewatch_core.errors import InputError
from stridewatch_core.records.sessions import Surface
from stridewatch_drivers.tables.row import Row

# What a row with no start date counts from, so that it takes in every download.
FROM_THE_FIRST = datetime(2000, 1, 1, 12, tzinfo=UTC)
_LONGEST_DAY = timedelta(hours=25)


@dataclass(slots=True)
class Wearing:
    """None means that the row does not say."""

    row: Row
    sensor: str
    runner: RunnerRow
    placement: str | None
    surface: Surface | None
    since: datetime | None
    until: datetime | None

    @property
    def start(self) -> datetime:
        return self.since or FROM_THE_FIRST


def apply_wearings(db: Db, caller: Caller, wearings: Sequence[Wearing]) -> tuple[int, list[str]]:
    """How many rows changed something, and warnings."""
    by_sensor = defaultdict(list)
    for wearing in sorted(wearings, key=lambda wearing: wearing.start):
        by_sensor[wearing.sensor].append(wearing)
    changed, warnings = 0, []
    for sensor, turns in by_sensor.items():
        warnings += [warning for pair in pairwise(turns) if (warning := _settle_hand_over(*pair))]
        for wearing in turns:
            before = _snapshot(db, sensor)
            with wearing.row.blamed():
                _apply(db, caller, wearing, is_first=wearing is turns[0])
            changed += _snapshot(db, sensor) != before
    return changed, warnings


def _settle_hand_over(earlier: Wearing, later: Wearing) -> str | None:
    if earlier.start == later.start and _terms(earlier) == _terms(later):
        return None
    if later.since is None and earlier.until and (later.until is None or later.until > earlier.until):
        later.since = earlier.until
    overlap = earlier.until - later.start if earlier.until else timedelta()
    if earlier.start == later.start or overlap > _LONGEST_DAY:
        raise later.row.error(
            f"line {earlier.row.line} gives out {later.sensor} for the same days; check serial and dates"
        )
    if overlap <= timedelta():
        return None
    earlier.until = later.start
    lines = f"lines {earlier.row.line} and {later.row.line}"
    return f"{lines} share a day of {later.sensor}, which went to the later of the two"


def _terms(wearing: Wearing) -> tuple[object, ...]:
    return wearing.runner.id, wearing.placement, wearing.surface, wearing.until


def _apply(db: Db, caller: Caller, wearing: Wearing, *, is_first: bool) -> None:
    stored = _assignments(db, wearing.sensor)
    own = [each for each in stored if each.runner_id == wearing.runner.id]
    if known := _same_wearing(wearing, stored, is_first=is_first):
        known.placement = wearing.placement or known.placement
        known.surface = wearing.surface or known.surface
        # What was lent or handed over since, perhaps by hand, stands.
        later_starts = [each.since for each in stored if each.since > known.since]
        until = min([wearing.until, *later_starts]) if wearing.until else known.until
        reschedule(db, caller, known, wearing.since or known.since, until)
        return
    if wearing.since is None and any(wearing.until is None or each.since < wearing.until for each in stored):
        raise InputError(
            f"{wearing.sensor} has been someone else's; give this row the date from which it counts"
        )
    assign(
        db,
        caller,
        wearing.sensor,
        wearing.runner,
        placement=wearing.placement or (own[-1].placement if own else "unknown"),
        surface=wearing.surface or (own[-1].surface if own else "unknown"),
        since=wearing.start,
        until=wearing.until,
    )


def _same_wearing(wearing: Wearing, stored: list[AssignmentRow], *, is_first: bool) -> AssignmentRow | None:
    """The assignment that the row describes. A sensor's first row may move its start to an earlier day."""
    own = [each for each in stored if each.runner_id == wearing.runner.id]
    exact = next((each for each in own if each.since == wearing.start), None)
    if exact or not own or not is_first:
        return exact
    first = own[0]
    is_moved_back = first is stored[0] and wearing.start < first.since < (
        wearing.until or datetime.max.replace(tzinfo=UTC)
    )
    if wearing.since is None and is_moved_back:
        wearing.since = FROM_THE_FIRST
    return first if is_moved_back or wearing.since is None else None


def _assignments(db: Db, sensor: str) -> list[AssignmentRow]:
    return list(db.scalars(select(AssignmentRow).filter_by(sensor=sensor).order_by(AssignmentRow.since)))


def _snapshot(db: Db, sensor: str) -> list[tuple[object, ...]]:
    return [
        (each.id, each.placement, each.surface, each.since, each.until) for each in _assignments(db, sensor)
    ]
