"""Opens one flag for each episode of alerts, and another when an episode outgrows a flag that was closed.

Rescoring may move a flag or supersede it, but never removes it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from stridewatch_api.db import Db, FlagRow, FlagState, RunnerRow, SessionRow
from stridewatch_api.domain.fields import Body, Note, View
from stridewatch_api.domain.flags.webhook import queue_webhook_call
from stridewatch_core import MEASURES, SETUP_PARTS
from stridewatch_core.baseline import Direction
from stridewatch_core.records import Setup, Timestamp

REOPEN_AFTER = timedelta(days=21)
# In widths of the usual range, beyond the worst run that whoever closed the flag had seen.
WORSE_IN_ONE_RUN = 0.75
WORSE_IN_TWO_RUNS = 0.375
_FIRST, _LAST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


@dataclass(slots=True)
class _Episode:
    """Consecutive alerts, and when the runs on either side of them began."""

    measure: str
    after: datetime = _FIRST
    before: datetime = _LAST
    alerts: list[SessionRow] = field(default_factory=list)

    def concerns(self, flag: FlagRow) -> bool:
        first = self.alerts[0]
        if (flag.measure, flag.direction) != (self.measure, first.assessments[self.measure]["direction"]):
            return False
        if any(alert.id == flag.session_id for alert in self.alerts):
            return True
        overlaps = flag.first_run_at < self.before and flag.last_run_at > self.after
        return overlaps and all(getattr(first, part) == value for part, value in _setup_parts(flag).items())


class FlagEvent(View):
    at: Timestamp
    by: str
    state: FlagState | None
    note: str | None


class Flag(View):
    """An episode of alerts; `session_id` is the first. It is `superseded` if rescoring undid them."""

    id: str
    runner_id: str
    session_id: str | None
    measure: str
    setup: Setup
    direction: Direction | None
    reason: str
    first_run_at: Timestamp
    last_run_at: Timestamp
    opened_at: Timestamp
    state: FlagState
    superseded: bool
    history: list[FlagEvent]


class FlagChanges(Body):
    state: FlagState | None = None
    note: Note | None = None


def reconcile_flags(
    db: Db, runner: RunnerRow, histories: Iterable[tuple[str, Sequence[SessionRow]]]
) -> list[FlagRow]:
    """Brings a runner's flags in line with their alerts, and returns those that are not superseded.

    Each history is a measure's id, with the assessed sessions of one of its baselines, oldest first.
    """
    query = select(FlagRow).filter_by(runner_id=runner.id).options(selectinload(FlagRow.history))
    unmatched = sorted(db.scalars(query), key=_precedence)
    current = []
    for episode in (episode for measure, sessions in histories for episode in _episodes(measure, sessions)):
        candidates = [flag for flag in unmatched if episode.concerns(flag)]
        alerts = episode.alerts
        while alerts and candidates:
            flag = candidates.pop(0)
            if count := _count_covered(flag, alerts, candidates):
                unmatched.remove(flag)
                _describe(flag, alerts[:count])
                current.append(flag)
            alerts = alerts[count:]
        if alerts:
            current.append(_open_flag(db, runner, episode.measure, alerts))
    for flag in unmatched:
        flag.superseded = True
    return current


def set_flag_state(db: Db, flag: FlagRow, state: FlagState) -> None:
    flag.state, flag.closed_through, flag.closed_departure = state, None, None
    if state == "closed":
        query = select(SessionRow).filter_by(runner_id=flag.runner_id, status="alert", **_setup_parts(flag))
        sessions = db.scalars(query.where(SessionRow.started_at.between(flag.first_run_at, flag.last_run_at)))
        alerts = [it for it in sessions if it.assessments.get(flag.measure, {}).get("status") == "alert"]
        flag.closed_through = flag.last_run_at
        flag.closed_departure = max((_departure(flag.measure, alert)[0] for alert in alerts), default=None)


def _setup_parts(flag: FlagRow) -> dict[str, object]:
    """The parts of a flag's setup that matter to its measure."""
    measure = MEASURES.get(flag.measure)
    return {part: flag.setup[part] for part in (measure.setup_parts if measure else SETUP_PARTS)}


def _precedence(flag: FlagRow) -> tuple[bool, bool, datetime, datetime]:
    """Sort first the flags that someone has acted on, so that they keep their episodes and notes."""
    return not flag.history, flag.superseded and not flag.history, flag.first_run_at, flag.opened_at


def _episodes(measure: str, sessions: Sequence[SessionRow]) -> Iterator[_Episode]:
    """Split the alerts into episodes, each ended by a `normal` run, a new baseline or an opposite alert."""
    episode, direction = _Episode(measure), None
    for session in sessions:
        if (assessment := session.assessments.get(measure)) is None:
            continue
        is_alert = assessment["status"] == "alert"
        is_opposite = is_alert and episode.alerts and assessment["direction"] != direction
        if is_opposite or assessment["status"] in ("normal", "building"):
            episode.before = session.started_at
            if episode.alerts:
                yield episode
            episode = _Episode(
                measure, after=episode.alerts[-1].started_at if is_opposite else session.started_at
            )
        if is_alert:
            episode.alerts.append(session)
            direction = assessment["direction"]
    if episode.alerts:
        yield episode


def _count_covered(flag: FlagRow, alerts: Sequence[SessionRow], others: Sequence[FlagRow]) -> int:
    """Count the alerts that are this flag's: all, up to one that needs or has a flag of its own."""
    later = [other for other in others if other.first_run_at > flag.last_run_at]
    acted_on_since = min((other.first_run_at for other in later if other.history), default=None)
    opened_by = {other.session_id for other in later if flag.history and not other.superseded}
    for count, alert in enumerate(alerts):
        has_own_flag = alert.id in opened_by or (acted_on_since and alert.started_at >= acted_on_since)
        if has_own_flag or _needs_new_flag(flag, alerts[: count + 1]):
            return count
    return len(alerts)


def _needs_new_flag(flag: FlagRow, alerts: Sequence[SessionRow]) -> bool:
    """Tell whether the last of the alerts shows more than was known when the flag was closed."""
    if flag.closed_through is None or alerts[-1].started_at <= flag.closed_through:
        return False
    if alerts[-1].started_at - flag.closed_through >= REOPEN_AFTER:
        return True
    if flag.closed_departure is None:
        return False
    departures = (_departure(flag.measure, alert) for alert in alerts[-2:])
    worse = [(departure - flag.closed_departure) / width for departure, width in departures]
    return worse[-1] > WORSE_IN_ONE_RUN or (len(worse) == 2 and min(worse) > WORSE_IN_TWO_RUNS)


def _departure(measure: str, alert: SessionRow) -> tuple[float, float]:
    """Give how far an alert lies from what was expected, and the width of the usual range."""
    assessment = alert.assessments[measure]
    band = assessment["band"]
    above = alert.measures[measure] - band["expected"]
    return above if assessment["direction"] == "higher" else -above, band["high"] - band["low"]


def _open_flag(db: Db, runner: RunnerRow, measure: str, alerts: list[SessionRow]) -> FlagRow:
    flag = FlagRow(runner_id=runner.id, measure=measure)
    _describe(flag, alerts)
    db.add(flag)
    db.flush()
    queue_webhook_call(db, flag, runner.team_id)
    return flag


def _describe(flag: FlagRow, alerts: list[SessionRow]) -> None:
    first = alerts[0]
    flag.session_id = first.id
    flag.setup = first.setup.model_dump()
    flag.direction = first.assessments[flag.measure]["direction"]
    flag.reason = first.assessments[flag.measure]["reason"]
    flag.first_run_at = first.started_at
    flag.last_run_at = alerts[-1].started_at
    flag.superseded = False
