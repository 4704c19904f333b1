"""What a coach decides about a runner's scoring: starting the baselines afresh, and answering flags."""

from datetime import date

from stridewatch_api.clock import today_in
from stridewatch_api.db import BaselineStartRow, Db, FlagEventRow, FlagRow, RunnerRow
from stridewatch_api.domain import Body, Day, Note, View
from stridewatch_api.domain.flags import FlagChanges, set_flag_state
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.errors import InvalidFieldError
from stridewatch_core.records import Timestamp


class NewBaselineStart(Body):
    since: Day | None = None
    note: Note | None = None


class BaselineStart(View):
    id: str
    runner_id: str
    since: date
    note: str | None
    by: str
    created_at: Timestamp


def add_baseline_start(db: Db, runner: RunnerRow, wanted: NewBaselineStart, by: str) -> BaselineStartRow:
    today = today_in(runner.team.zone)
    start = BaselineStartRow(runner_id=runner.id, since=wanted.since or today, note=wanted.note, by=by)
    if (start.since - today).days > 1:
        raise InvalidFieldError(
            "since", "a baseline can start tomorrow at the latest, as it ends the present one"
        )
    db.add(start)
    rescore(db, runner.id)
    return start


def remove_baseline_start(db: Db, start: BaselineStartRow) -> None:
    db.delete(start)
    rescore(db, start.runner_id)


def update_flag(db: Db, flag: FlagRow, changes: FlagChanges, by: str) -> None:
    """Record a note or a new state. A closed flag no longer keeps its setup in use, so it rescores."""
    new_state = changes.state if changes.state != flag.state else None
    if new_state or changes.note:
        flag.history.append(FlagEventRow(by=by, state=new_state, note=changes.note))
    if new_state:
        set_flag_state(db, flag, new_state)
        rescore(db, flag.runner_id)
    db.flush()
