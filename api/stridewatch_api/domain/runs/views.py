"""Runs as they are sent and shown."""

from collections import defaultdict
from collections.abc import Sequence

from pydantic import BaseModel, Field
from sqlalchemy import select

from stridewatch_api.db import Db, RunKind, RunRow, SessionAliasRow, SessionRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.fields import Body, Name, Note
from stridewatch_api.domain.runs.context import context_in, readable_history
from stridewatch_api.domain.runs.grouping import in_order_of_weight
from stridewatch_api.domain.sessions import StoredSession, session_view, team_id_of
from stridewatch_core.baseline import Status
from stridewatch_core.records import Surface, Timestamp

_IDS_IN_A_QUERY = 500


class RunChanges(Body):
    """A null takes away the effort, shoes, distance or note. `surface` and `excluded` go to every session."""

    kind: RunKind | None = None
    effort: int | None = Field(None, ge=0, le=10, description="How hard it felt, from 0 to 10.")
    shoes: Name | None = None
    distance_m: float | None = Field(None, gt=0, le=1_000_000)
    note: Note | None = None
    surface: Surface | None = None
    excluded: bool | None = None


class RunEvent(BaseModel):
    """What someone said of the run: each field with its new value."""

    at: Timestamp
    by: str
    changed: dict[str, str | int | float | None]


class Run(BaseModel):
    """One runner's outing, with the session of each sensor that they wore. The main session is first.

    `running_s` counts once the time that several sessions share, and `load_g` is as the main session's sensor
    measures it. `status` and `reason` are those of the most pressing session. Replayed and misdated runs do
    not count as training, nor do the simulated runs of a runner who has real ones.
    """

    id: str
    runner_id: str | None
    started_at: Timestamp
    ended_at: Timestamp
    running_s: float
    load_g: float | None
    counts_as_training: bool
    kind: RunKind
    effort: int | None
    shoes: str | None
    surface: Surface
    distance_m: float | None
    note: str | None
    excluded: bool
    status: Status
    reason: str
    changes: dict[str, str]
    date_warning: str | None
    history: list[RunEvent]
    sessions: list[StoredSession]


def find_run(db: Db, caller: Caller, run_id: str) -> RunRow:
    """Find a run by its id, or by the id that it had before it was joined to another."""
    session_id = db.scalar(select(SessionAliasRow.session_id).filter_by(id=run_id)) or run_id
    joined_to = (
        None if db.get(RunRow, run_id) else db.scalar(select(SessionRow.run_id).filter_by(id=session_id))
    )
    return caller.get(db, RunRow, joined_to if joined_to and caller.sees(db, RunRow, joined_to) else run_id)


def run_views(db: Db, runs: Sequence[RunRow], *, to_its_runner: bool = False) -> list[Run]:
    sessions = defaultdict(list)
    for first in range(0, len(runs), _IDS_IN_A_QUERY):
        run_ids = [run.id for run in runs[first : first + _IDS_IN_A_QUERY]]
        for session in db.scalars(select(SessionRow).where(SessionRow.run_id.in_(run_ids))):
            sessions[session.run_id].append(session)
    return [_view(db, run, in_order_of_weight(sessions[run.id]), to_its_runner) for run in runs]


def _view(db: Db, run: RunRow, sessions: list[SessionRow], to_its_runner: bool) -> Run:
    main = sessions[0]
    history = (
        readable_history(db, run, team_id_of(db, main), to_its_runner=to_its_runner) if run.history else []
    )
    context = context_in(history)
    posted_m = (session.summary.get("distance_m") for session in sessions)
    from_sessions = {
        "surface": next((it.surface for it in sessions if it.surface != "unknown"), "unknown"),
        "distance_m": context["distance_m"] or next(filter(None, posted_m), None),
        "excluded": all(session.excluded for session in sessions),
        "changes": {name: text for it in reversed(sessions) for name, text in it.changes.items()},
        "date_warning": main.date_warning,
        "sessions": [session_view(session, to_its_runner=to_its_runner) for session in sessions],
    }
    stored = {name: getattr(run, name) for name in Run.model_fields if hasattr(run, name)}
    return Run.model_validate(stored | context | from_sessions | {"history": history})
