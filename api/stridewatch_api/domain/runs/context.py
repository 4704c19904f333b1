"""What people say of a run: its kind, effort, shoes, distance and note.

The run's history holds each statement with the sessions that it was made about, and the latest one counts.
When a correction parts a run or joins two, each statement goes with its sessions, so nothing said is lost and
an undo restores it.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Text, cast, select

from stridewatch_api.clock import now
from stridewatch_api.db import Db, Json, RunnerRow, RunRow
from stridewatch_api.domain.sessions import REMOVED_NOTE, without_notes

_UNSAID: dict[str, Any] = {"kind": "easy", "effort": None, "shoes": None, "distance_m": None}


def readable_history(db: Db, run: RunRow, team_id: str | None, *, to_its_runner: bool = False) -> list[Json]:
    """Give the history without the notes that the run's team, or its runner, may not read.

    A note that was written while the run was someone else's is only for the staff of that runner's team.
    """

    def may_read(about: str | None) -> bool:
        if about in (None, run.runner_id):
            return True
        return not to_its_runner and db.get_one(RunnerRow, about).team_id == team_id

    return [event if may_read(event["about"]) else without_notes([event])[0] for event in run.history]


def context_in(history: Sequence[Json]) -> dict[str, Any]:
    """Give the value of each field. Two runs that were joined keep both their notes."""
    context = dict(_UNSAID)
    for event in history:
        context |= event["changed"]
    notes = (event["changed"].get("note") for event in history)
    return context | {"note": "\n\n".join(note for note in notes if note and note != REMOVED_NOTE) or None}


def describe_run(
    db: Db, run: RunRow, said: Mapping[str, Any], *, by: str, session_ids: Sequence[str], team_id: str | None
) -> None:
    """Record what someone says of these sessions of the run, unless it already holds. Rescore afterwards."""
    readable = readable_history(db, run, team_id)
    context = context_in(readable)
    changed = {name: value for name, value in said.items() if value != context[name]}
    if not changed:
        return
    history = run.history
    if "note" in changed:
        # The text that is replaced is not kept. A note that its writer could not read is left alone.
        history = [
            without_notes([event])[0] if event == shown else event
            for event, shown in zip(history, readable, strict=True)
        ]
    event = {
        "at": now().isoformat(timespec="milliseconds"),
        "by": by,
        "changed": changed,
        "about": run.runner_id,
        "session_ids": sorted(session_ids),
    }
    _set_history(run, [*history, event])


def move_history(session_id: str, source: RunRow, target: RunRow) -> None:
    """Move to another run what was said about one session."""
    moving = [event for event in source.history if session_id in event["session_ids"]]
    if moving:
        _set_history(target, [*target.history, *(event | {"session_ids": [session_id]} for event in moving)])
        hand_on_history(source, session_id, [])


def hand_on_history(run: RunRow, session_id: str, heir_ids: Sequence[str]) -> None:
    """Let what was said about one session be about others instead, or drop it if there are none."""
    events = [
        event | {"session_ids": sorted({*event["session_ids"], *heir_ids} - {session_id})}
        if session_id in event["session_ids"]
        else event
        for event in run.history
    ]
    _set_history(run, [event for event in events if event["session_ids"]])


def replace_runner_in_histories(db: Db, runner_id: str, new_id: str | None) -> None:
    """Let what was said about one runner be about another. With None, the notes about them are erased."""
    for run in db.scalars(
        select(RunRow).where(cast(RunRow.history, Text).contains(runner_id, autoescape=True))
    ):
        run.history = [
            (event if new_id else without_notes([event])[0]) | {"about": new_id}
            if event["about"] == runner_id
            else event
            for event in run.history
        ]


def _set_history(run: RunRow, events: Sequence[Json]) -> None:
    """Store the events in order. One that was parted with its sessions is one again when they meet."""
    merged: dict[str, Json] = {}
    for event in sorted(events, key=lambda event: datetime.fromisoformat(event["at"])):
        key = repr((event["at"], event["by"], event["changed"]))
        earlier_ids = merged[key]["session_ids"] if key in merged else []
        merged[key] = event | {"session_ids": sorted({*earlier_ids, *event["session_ids"]})}
    run.history = list(merged.values())
    run.kind = context_in(run.history)["kind"]
