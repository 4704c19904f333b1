"""Brings sensors' assignments into line with a roster's rows. A second time changes nothing."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import combinations, groupby, pairwise, zip_longest

from sqlalchemy import select

from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SensorRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import (
    BEFORE_ALL_RUNS,
    assign_sensor,
    assignments_of,
    lasts_beyond,
    reschedule_assignment,
)
from stridewatch_api.services.corrections import moving_sessions
from stridewatch_api.services.spreadsheets.tables import NAMESAKE_REMEDY, in_setup, roster_id_of
from stridewatch_core import InputError
from stridewatch_core.records import Surface
from stridewatch_drivers.tables import SheetRow, quote

_MAX_DAY_LENGTH = timedelta(hours=25)
_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(slots=True)
class ListedAssignment:
    """An assignment as a roster's row gives it. None means that the row does not say."""

    row: SheetRow
    sensor: str
    runner: RunnerRow
    placement: str | None
    surface: Surface | None
    since: datetime | None
    until: datetime | None
    # Applying it fills in and trims its dates.
    as_read: str = field(init=False)

    def __post_init__(self) -> None:
        self.as_read = f"{self.runner.id} {self.placement} {self.surface} {self.since} {self.until}"

    @property
    def start(self) -> datetime:
        return self.since or BEFORE_ALL_RUNS

    def agrees_with(self, stored: AssignmentRow) -> bool:
        """Whether a stored assignment is the same in all but the dates."""
        return (
            stored.runner_id == self.runner.id
            and self.placement in (None, stored.placement)
            and self.surface in (None, stored.surface)
        )


def apply_assignments(
    db: Db, caller: Caller, assignments: Sequence[ListedAssignment]
) -> tuple[int, list[str], list[str]]:
    """Applies a roster's rows, sensor by sensor.

    Returns how many rows changed something, the warnings, and sentences on the runs that moved or stayed.
    """
    by_sensor = defaultdict(list)
    for listed in sorted(assignments, key=lambda listed: listed.start):
        by_sensor[listed.sensor].append(listed)
    pairs = [pair for timeline in by_sensor.values() for pair in pairwise(timeline)]
    warnings = [warning for pair in pairs if (warning := _resolve_overlap(*pair))]
    warnings += _check_for_namesakes(list(by_sensor.values()))
    shared_names = _given_to_namesakes(db, caller)
    changed, sentences = 0, []
    for sensor, timeline in by_sensor.items():
        if _was_edited_by_hand(db, timeline):
            warnings.append(
                f"line {timeline[0].row.line}: {sensor} has been changed by hand since this row was last "
                "read, and that was kept; correct the roster, or the sensor's timeline"
            )
            continue
        with moving_sessions(db, caller, sensor) as moves:
            changed_lines = _move_handovers(db, caller, timeline)
            for listed in timeline:
                before = _snapshot(db, sensor)
                with listed.row.locate_errors():
                    warnings += _apply(db, caller, listed, timeline, shared_names)
                if _snapshot(db, sensor) != before:
                    changed_lines.add(listed.row.line)
            _mark_handovers(db, timeline)
        db.merge(SensorRow(id=sensor, roster_digests=_digests(db, timeline)))
        for listed in timeline:
            if listed.row.line in changed_lines:
                warnings += _check_other_sensors(db, listed, by_sensor.keys())
        changed += len(changed_lines)
        sentences += moves.sentences
    return changed, warnings, sentences


def _digests(db: Db, timeline: list[ListedAssignment]) -> dict[str, str]:
    rows = [it.as_read for it in timeline]
    parts = {"rows": rows, "assignments": _snapshot(db, timeline[0].sensor)}
    return {name: hashlib.sha256(repr(part).encode()).hexdigest() for name, part in parts.items()}


def _was_edited_by_hand(db: Db, timeline: list[ListedAssignment]) -> bool:
    """Whether a sensor's assignments have changed since these same rows were last read.

    A folder's roster is read again each week, and must not undo what a coach has corrected meanwhile.
    """
    sensor = db.get(SensorRow, timeline[0].sensor)
    if sensor is None or sensor.roster_digests is None or not assignments_of(db, sensor.id):
        return False
    then, now = sensor.roster_digests, _digests(db, timeline)
    return bool(then["rows"] == now["rows"] and then["assignments"] != now["assignments"])


def _check_for_namesakes(timelines: list[list[ListedAssignment]]) -> list[str]:
    """Warns of one name with two sensors at one placement at once, which may be two people.

    A roster id settles it.
    """
    spans: defaultdict[str, list[tuple[ListedAssignment, datetime]]] = defaultdict(list)
    for timeline in timelines:
        for listed, following in zip_longest(timeline, timeline[1:]):
            end = min(listed.until or _NEVER, following.start if following else _NEVER)
            spans[listed.runner.id].append((listed, end))
    questions = {}
    for runner_id, theirs in spans.items():
        for (first, first_end), (second, second_end) in combinations(theirs, 2):
            is_at_once = first.start < second_end and second.start < first_end
            is_settled = all(roster_id_of(it.row) for it in (first, second))
            if first.sensor == second.sensor or is_settled or not is_at_once:
                continue
            if not _may_be_same_placement(first.placement, second.placement):
                continue
            question = (
                f"lines {first.row.line} and {second.row.line} give {quote(first.runner.name)} two sensors "
                f"at one placement. Are these two people? To say who is who, {NAMESAKE_REMEDY}; or give each "
                "sensor its own placement or dates"
            )
            # A logger beside a live sensor, or one that replaces another, is usual enough to let pass.
            if (first.start, first.placement) == (second.start, second.placement) and all(
                it.sensor.startswith("actigraph-") for it in (first, second)
            ):
                raise second.row.error(question)
            questions[runner_id] = question
    return list(questions.values())


def _check_other_sensors(db: Db, listed: ListedAssignment, sensors: Collection[str]) -> list[str]:
    """Warns if the runner has another sensor then, since a namesake may have come in another roster."""
    if roster_id_of(listed.row):
        return []
    theirs = select(AssignmentRow).filter_by(runner_id=listed.runner.id).where(lasts_beyond(listed.start))
    for other in db.scalars(theirs.where(AssignmentRow.sensor.not_in(sensors))):
        is_at_once = other.since < (listed.until or _NEVER)
        if is_at_once and _may_be_same_placement(listed.placement, other.placement):
            return [
                f"line {listed.row.line}: {quote(listed.runner.name)} also has {other.sensor} then. "
                f"Are these two people? If so, list both, and {NAMESAKE_REMEDY}"
            ]
    return []


def _given_to_namesakes(db: Db, caller: Caller) -> set[str]:
    """Returns the ids of undated assignments that share a runner and a placement, as namesakes' would."""
    undated = db.scalars(caller.select(AssignmentRow).filter_by(since=BEFORE_ALL_RUNS).order_by("runner_id"))
    return {
        it.id
        for _, theirs in groupby(undated, lambda it: it.runner_id)
        for first, second in combinations(theirs, 2)
        if _may_be_same_placement(first.placement, second.placement)
        for it in (first, second)
    }


def _may_be_same_placement(*placements: str | None) -> bool:
    return len(set(placements) - {None, "unknown"}) <= 1


def _mark_handovers(db: Db, timeline: list[ListedAssignment]) -> None:
    """Marks each handover, so that undoing it gives the sensor back although the giver's row ends there."""
    starts = {taker.start for giver, taker in pairwise(timeline) if giver.until == taker.start}
    for assignment in assignments_of(db, timeline[0].sensor):
        if assignment.since in starts and not assignment.took_over:
            assignment.took_over, assignment.took_over_until = True, assignment.until


def _resolve_overlap(earlier: ListedAssignment, later: ListedAssignment) -> str | None:
    if earlier.start == later.start and _details(earlier) == _details(later):
        return None
    if later.since is None and earlier.until and (later.until is None or later.until > earlier.until):
        later.since = earlier.until
    overlap = earlier.until - later.start if earlier.until else timedelta()
    if earlier.start == later.start or overlap > _MAX_DAY_LENGTH:
        raise later.row.error(
            f"line {earlier.row.line} gives out {later.sensor} for the same days; check serial and dates"
        )
    if overlap <= timedelta():
        return None
    earlier.until = later.start
    lines = f"lines {earlier.row.line} and {later.row.line}"
    return f"{lines} share a day of {later.sensor}, which went to the later of the two"


def _details(listed: ListedAssignment) -> tuple[object, ...]:
    return listed.runner.id, listed.placement, listed.surface, listed.until


def _move_handovers(db: Db, caller: Caller, timeline: list[ListedAssignment]) -> set[int]:
    """Moves each stored handover whose two sides the roster has to its date. Returns the lines changed."""
    changed_lines = set()
    pairs = list(pairwise(timeline))
    # Room for a later date is made from the last row back, and for an earlier one from the first on.
    for giver, taker in [*reversed(pairs), *pairs]:
        stored = assignments_of(db, taker.sensor)
        taken = _with_another_start(taker, timeline, stored)
        if taken is None or taken.since < giver.start:
            continue
        if giver.runner is taker.runner and not taker.agrees_with(taken):
            continue
        given = next((each for each in reversed(stored) if each.since < taken.since), None)
        given_until = min(giver.until or _NEVER, taker.start)
        if given and (given.until or _NEVER) >= min(taken.since, taker.start):
            if given.runner_id == giver.runner.id and given.since < given_until:
                given.until = given_until
                changed_lines.add(giver.row.line)
            elif taker.start < taken.since and given.until != taker.start:
                continue
        with taker.row.locate_errors():
            reschedule_assignment(db, caller, taken, taker.start, taken.until)
        changed_lines.add(taker.row.line)
    return changed_lines


def _with_another_start(
    listed: ListedAssignment, timeline: list[ListedAssignment], stored: list[AssignmentRow]
) -> AssignmentRow | None:
    """Finds the runner's assignment during the row's days, unless a row already accounts for it."""
    own = [each for each in stored if each.runner_id == listed.runner.id]
    if listed.since is None or any(each.since == listed.since for each in own):
        return None
    end = min([listed.until or _NEVER, *(other.start for other in timeline if other.start > listed.start)])
    found = next((each for each in own if each.since < end and listed.start < (each.until or _NEVER)), None)
    if found is None:
        return None
    for other in timeline:
        if other.runner is listed.runner and other.start < listed.start:
            begins_it = other.since == found.since or (other.since is None and found is own[0])
            covers_it = other.start < found.since < (other.until or _NEVER) and other.agrees_with(found)
            if begins_it or covers_it:
                return None
    return found


def _apply(
    db: Db, caller: Caller, listed: ListedAssignment, timeline: list[ListedAssignment], shared_names: set[str]
) -> list[str]:
    """Applies one row, and returns a warning for each of its dates that was not followed."""
    stored = assignments_of(db, listed.sensor)
    own = [each for each in stored if each.runner_id == listed.runner.id]
    if known := _matching_assignment(listed, stored, is_first=listed is timeline[0]):
        return _correct(db, caller, listed, known, listed.since or known.since)
    known = _with_another_start(listed, timeline, stored)
    if known and known.since < listed.start and listed.agrees_with(known):
        if listed.until and listed.until == known.until:
            return _correct(db, caller, listed, known, listed.start)
        # It may as well be a new season's row, which must not take the last one's runs from their runner.
        return [
            _kept_warning(listed, "start", known.since),
            *_correct(db, caller, listed, known, known.since),
        ]
    others = [each for each in stored if each.id not in shared_names]
    if listed.since is None and any(listed.until is None or each.since < listed.until for each in others):
        raise InputError(
            f"{listed.sensor} has been someone else's; give this row the date from which it counts"
        )
    assign_sensor(
        db,
        caller,
        listed.sensor,
        listed.runner,
        placement=listed.placement or (own[-1].placement if own else "unknown"),
        surface=listed.surface or (own[-1].surface if own else "unknown"),
        since=listed.start,
        until=listed.until,
    )
    return []


def _correct(
    db: Db, caller: Caller, listed: ListedAssignment, known: AssignmentRow, since: datetime
) -> list[str]:
    known.placement = listed.placement or known.placement
    known.surface = listed.surface or known.surface
    if listed.until is None:
        reschedule_assignment(db, caller, known, since, known.until)
        return []
    # What was lent or handed over since, perhaps by hand, stands.
    later = [each for each in assignments_of(db, listed.sensor) if known.since < each.since < listed.until]
    reschedule_assignment(db, caller, known, since, later[0].since if later else listed.until)
    is_cut_short = later and later[-1].runner_id != listed.runner.id
    return [_kept_warning(listed, "hand-over", later[-1].since)] if is_cut_short else []


def _kept_warning(listed: ListedAssignment, what: str, moment: datetime) -> str:
    day = moment.astimezone(listed.runner.team.zone).date()
    when = "with no date" if moment == BEFORE_ALL_RUNS else f"on {day}"
    return (
        f"line {listed.row.line}: the stored {what} of {listed.sensor} {when} was kept; "
        f"if it is wrong, change that assignment {in_setup()}"
    )


def _matching_assignment(
    listed: ListedAssignment, stored: list[AssignmentRow], *, is_first: bool
) -> AssignmentRow | None:
    """Finds the assignment that the row describes. A sensor's first row may move its start earlier."""
    own = [each for each in stored if each.runner_id == listed.runner.id]
    exact = next((each for each in own if each.since == listed.start), None)
    if exact or not own or not is_first:
        return exact
    first = own[0]
    is_moved_back = first is stored[0] and listed.start < first.since < (listed.until or _NEVER)
    if listed.since is None and is_moved_back:
        listed.since = BEFORE_ALL_RUNS
    return first if is_moved_back or listed.since is None else None


def _snapshot(db: Db, sensor: str) -> list[tuple[object, ...]]:
    return [
        (each.id, each.placement, each.surface, str(each.since), str(each.until))
        for each in assignments_of(db, sensor)
    ]
