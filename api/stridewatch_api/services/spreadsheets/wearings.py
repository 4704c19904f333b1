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
from stridewatch_api.services.spreadsheets.cells import roster_id_of
from stridewatch_api.services.spreadsheets.people import TELL_APART
from stridewatch_core import InputError
from stridewatch_core.records import Surface
from stridewatch_drivers.tables import Row, quote

_LONGEST_DAY = timedelta(hours=25)
_NEVER = datetime.max.replace(tzinfo=UTC)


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
    # Applying it fills in and trims its dates.
    as_read: str = field(init=False)

    def __post_init__(self) -> None:
        self.as_read = f"{self.runner.id} {self.placement} {self.surface} {self.since} {self.until}"

    @property
    def start(self) -> datetime:
        return self.since or BEFORE_ALL_RUNS

    def agrees_with(self, stored: AssignmentRow) -> bool:
        """In all but the dates."""
        return (
            stored.runner_id == self.runner.id
            and self.placement in (None, stored.placement)
            and self.surface in (None, stored.surface)
        )


def apply_wearings(db: Db, caller: Caller, wearings: Sequence[Wearing]) -> tuple[int, list[str], list[str]]:
    """How many rows changed something, warnings, and sentences on the runs that moved or stayed."""
    by_sensor = defaultdict(list)
    for wearing in sorted(wearings, key=lambda wearing: wearing.start):
        by_sensor[wearing.sensor].append(wearing)
    pairs = [pair for turns in by_sensor.values() for pair in pairwise(turns)]
    warnings = [warning for pair in pairs if (warning := _settle_hand_over(*pair))]
    warnings += _ask_about_namesakes(list(by_sensor.values()))
    shared_names = _given_to_namesakes(db, caller)
    changed, sentences = 0, []
    for sensor, turns in by_sensor.items():
        if _is_overruled(db, turns):
            warnings.append(
                f"line {turns[0].row.line}: {sensor} has been changed by hand since this row was last read, "
                "and that was kept; correct the roster, or the sensor's timeline"
            )
            continue
        with moving_sessions(db, caller, sensor) as moves:
            changed_lines = _move_hand_overs(db, caller, turns)
            for wearing in turns:
                before = _snapshot(db, sensor)
                with wearing.row.blamed():
                    warnings += _apply(db, caller, wearing, turns, shared_names)
                if _snapshot(db, sensor) != before:
                    changed_lines.add(wearing.row.line)
            _mark_hand_overs(db, turns)
        db.merge(SensorRow(id=sensor, roster_digests=_digests(db, turns)))
        for wearing in turns:
            if wearing.row.line in changed_lines:
                warnings += _ask_about_earlier_sensors(db, wearing, by_sensor.keys())
        changed += len(changed_lines)
        sentences += moves.sentences
    return changed, warnings, sentences


def _digests(db: Db, turns: list[Wearing]) -> dict[str, str]:
    rows = [it.as_read for it in turns]
    parts = {"rows": rows, "assignments": _snapshot(db, turns[0].sensor)}
    return {name: hashlib.sha256(repr(part).encode()).hexdigest() for name, part in parts.items()}


def _is_overruled(db: Db, turns: list[Wearing]) -> bool:
    """A folder's roster is read again each week, and must not undo what a coach has corrected meanwhile."""
    sensor = db.get(SensorRow, turns[0].sensor)
    if sensor is None or sensor.roster_digests is None or not assignments_of(db, sensor.id):
        return False
    then, now = sensor.roster_digests, _digests(db, turns)
    return bool(then["rows"] == now["rows"] and then["assignments"] != now["assignments"])


def _ask_about_namesakes(turns_by_sensor: list[list[Wearing]]) -> list[str]:
    """One name with two sensors at one placement at once may be two people. A roster id settles it."""
    spans: defaultdict[str, list[tuple[Wearing, datetime]]] = defaultdict(list)
    for turns in turns_by_sensor:
        for wearing, following in zip_longest(turns, turns[1:]):
            end = min(wearing.until or _NEVER, following.start if following else _NEVER)
            spans[wearing.runner.id].append((wearing, end))
    questions = {}
    for runner_id, theirs in spans.items():
        for (first, first_end), (second, second_end) in combinations(theirs, 2):
            is_at_once = first.start < second_end and second.start < first_end
            is_settled = all(roster_id_of(it.row) for it in (first, second))
            if first.sensor == second.sensor or is_settled or not is_at_once:
                continue
            if not _may_be_one_place(first.placement, second.placement):
                continue
            question = (
                f"lines {first.row.line} and {second.row.line} give {quote(first.runner.name)} two sensors "
                f"at one placement. Are these two people? To say who is who, {TELL_APART}; or give each "
                "sensor its own placement or dates"
            )
            # A logger beside a live sensor, or one that replaces another, is usual enough to let pass.
            if (first.start, first.placement) == (second.start, second.placement) and all(
                it.sensor.startswith("actigraph-") for it in (first, second)
            ):
                raise second.row.error(question)
            questions[runner_id] = question
    return list(questions.values())


def _ask_about_earlier_sensors(db: Db, wearing: Wearing, listed: Collection[str]) -> list[str]:
    """The namesake may have come in another roster."""
    if roster_id_of(wearing.row):
        return []
    theirs = select(AssignmentRow).filter_by(runner_id=wearing.runner.id).where(lasts_beyond(wearing.start))
    for other in db.scalars(theirs.where(AssignmentRow.sensor.not_in(listed))):
        is_at_once = other.since < (wearing.until or _NEVER)
        if is_at_once and _may_be_one_place(wearing.placement, other.placement):
            return [
                f"line {wearing.row.line}: {quote(wearing.runner.name)} also has {other.sensor} then. "
                f"Are these two people? If so, list both, and {TELL_APART}"
            ]
    return []


def _given_to_namesakes(db: Db, caller: Caller) -> set[str]:
    """The ids of undated assignments that share a runner and a placement, as two people of one name would."""
    undated = db.scalars(caller.select(AssignmentRow).filter_by(since=BEFORE_ALL_RUNS).order_by("runner_id"))
    return {
        it.id
        for _, theirs in groupby(undated, lambda it: it.runner_id)
        for first, second in combinations(theirs, 2)
        if _may_be_one_place(first.placement, second.placement)
        for it in (first, second)
    }


def _may_be_one_place(*placements: str | None) -> bool:
    return len(set(placements) - {None, "unknown"}) <= 1


def _mark_hand_overs(db: Db, turns: list[Wearing]) -> None:
    """So that undoing one gives the sensor back, although the giver's row ends where the taker's begins."""
    starts = {taker.start for giver, taker in pairwise(turns) if giver.until == taker.start}
    for assignment in assignments_of(db, turns[0].sensor):
        if assignment.since in starts and not assignment.took_over:
            assignment.took_over, assignment.took_over_until = True, assignment.until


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


def _move_hand_overs(db: Db, caller: Caller, turns: list[Wearing]) -> set[int]:
    """Where the roster has both sides of a stored hand-over, its date holds. Gives the lines that changed."""
    changed_lines = set()
    pairs = list(pairwise(turns))
    # Room for a later date is made from the last turn back, and for an earlier one from the first on.
    for giver, taker in [*reversed(pairs), *pairs]:
        stored = assignments_of(db, taker.sensor)
        taken = _with_another_start(taker, turns, stored)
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
        with taker.row.blamed():
            reschedule_assignment(db, caller, taken, taker.start, taken.until)
        changed_lines.add(taker.row.line)
    return changed_lines


def _with_another_start(
    wearing: Wearing, turns: list[Wearing], stored: list[AssignmentRow]
) -> AssignmentRow | None:
    """The runner's assignment during the row's days, unless this row or another already accounts for it."""
    own = [each for each in stored if each.runner_id == wearing.runner.id]
    if wearing.since is None or any(each.since == wearing.since for each in own):
        return None
    end = min([wearing.until or _NEVER, *(turn.start for turn in turns if turn.start > wearing.start)])
    found = next((each for each in own if each.since < end and wearing.start < (each.until or _NEVER)), None)
    if found is None:
        return None
    for turn in turns:
        if turn.runner is wearing.runner and turn.start < wearing.start:
            begins_it = turn.since == found.since or (turn.since is None and found is own[0])
            covers_it = turn.start < found.since < (turn.until or _NEVER) and turn.agrees_with(found)
            if begins_it or covers_it:
                return None
    return found


def _apply(
    db: Db, caller: Caller, wearing: Wearing, turns: list[Wearing], shared_names: set[str]
) -> list[str]:
    """Gives a warning for each of the row's dates that was not followed."""
    stored = assignments_of(db, wearing.sensor)
    own = [each for each in stored if each.runner_id == wearing.runner.id]
    if known := _same_wearing(wearing, stored, is_first=wearing is turns[0]):
        return _correct(db, caller, wearing, known, wearing.since or known.since)
    known = _with_another_start(wearing, turns, stored)
    if known and known.since < wearing.start and wearing.agrees_with(known):
        if wearing.until and wearing.until == known.until:
            return _correct(db, caller, wearing, known, wearing.start)
        # It may as well be a new season's row, which must not take the last one's runs from their runner.
        return [_kept(wearing, "start", known.since), *_correct(db, caller, wearing, known, known.since)]
    others = [each for each in stored if each.id not in shared_names]
    if wearing.since is None and any(wearing.until is None or each.since < wearing.until for each in others):
        raise InputError(
            f"{wearing.sensor} has been someone else's; give this row the date from which it counts"
        )
    assign_sensor(
        db,
        caller,
        wearing.sensor,
        wearing.runner,
        placement=wearing.placement or (own[-1].placement if own else "unknown"),
        surface=wearing.surface or (own[-1].surface if own else "unknown"),
        since=wearing.start,
        until=wearing.until,
    )
    return []


def _correct(db: Db, caller: Caller, wearing: Wearing, known: AssignmentRow, since: datetime) -> list[str]:
    known.placement = wearing.placement or known.placement
    known.surface = wearing.surface or known.surface
    if wearing.until is None:
        reschedule_assignment(db, caller, known, since, known.until)
        return []
    # What was lent or handed over since, perhaps by hand, stands.
    later = [each for each in assignments_of(db, wearing.sensor) if known.since < each.since < wearing.until]
    reschedule_assignment(db, caller, known, since, later[0].since if later else wearing.until)
    is_cut_short = later and later[-1].runner_id != wearing.runner.id
    return [_kept(wearing, "hand-over", later[-1].since)] if is_cut_short else []


def _kept(wearing: Wearing, what: str, moment: datetime) -> str:
    day = moment.astimezone(wearing.runner.team.zone).date()
    when = "with no date" if moment == BEFORE_ALL_RUNS else f"on {day}"
    return (
        f"line {wearing.row.line}: the stored {what} of {wearing.sensor} {when} was kept; "
        "if it is wrong, change that assignment in the dashboard"
    )


def _same_wearing(wearing: Wearing, stored: list[AssignmentRow], *, is_first: bool) -> AssignmentRow | None:
    """The assignment that the row describes. A sensor's first row may move its start to an earlier day."""
    own = [each for each in stored if each.runner_id == wearing.runner.id]
    exact = next((each for each in own if each.since == wearing.start), None)
    if exact or not own or not is_first:
        return exact
    first = own[0]
    is_moved_back = first is stored[0] and wearing.start < first.since < (wearing.until or _NEVER)
    if wearing.since is None and is_moved_back:
        wearing.since = BEFORE_ALL_RUNS
    return first if is_moved_back or wearing.since is None else None


def _snapshot(db: Db, sensor: str) -> list[tuple[object, ...]]:
    return [
        (each.id, each.placement, each.surface, str(each.since), str(each.until))
        for each in assignments_of(db, sensor)
    ]
