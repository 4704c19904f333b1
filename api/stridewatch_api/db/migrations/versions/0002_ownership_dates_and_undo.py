"""A team for each session, warnings on dates, former names, and what an undo needs."""

import hashlib
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_MOMENT = sa.DateTime(timezone=True)
_ENTRY_TABLES = ("pain_reports", "injuries")
_COUNTS_FOR_NOTHING = "so it counts for nothing until the date is corrected."
_FUTURE = f"Its date lay in the future when it was stored, {_COUNTS_FOR_NOTHING}"
_UNSET = f"Its date looks like that of a clock that was never set, {_COUNTS_FOR_NOTHING}"
_SLACK = timedelta(hours=14)

Tables = dict[str, sa.Table]


def upgrade() -> None:
    _add_columns()
    metadata = sa.MetaData()
    metadata.reflect(op.get_bind())
    tables = dict(metadata.tables)
    _mend_sessions(tables)
    _warn_of_entries_dates(tables)
    _mark_hand_overs(tables)
    _note_what_closers_saw(tables)
    # A file may have been remembered as stored although its run was dropped as another's copy.
    op.execute(tables["seen_files"].delete())


def _add_columns() -> None:
    for table in ("teams", "runners"):
        op.add_column(table, sa.Column("former_names", sa.JSON, nullable=False, server_default="[]"))
    optional: dict[str, dict[str, Any]] = {
        "runners": {"roster_id": sa.Text},
        "assignments": {"took_over_until": _MOMENT},
        "sessions": dict.fromkeys(("team_id", "date_warning", "file_digest", "note_about"), sa.Text)
        | {"file_reading": sa.JSON},
        "deleted_runs": {"means": sa.JSON},
        "flags": {"closed_through": _MOMENT, "closed_departure": sa.Double},
        "sensors": {"roster_digests": sa.JSON},
        "imports": {"by": sa.Text},
        **{
            table: {"date_warning": sa.Text, "entered_date": sa.Date, "table_row": sa.Text}
            for table in _ENTRY_TABLES
        },
    }
    for table, columns in optional.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.add_column(
        "assignments", sa.Column("took_over", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("sessions", sa.Column("clock_offset_s", sa.Double, nullable=False, server_default="0"))
    op.add_column("digests", sa.Column("version", sa.Integer, nullable=False, server_default="1"))
    op.create_index("ix_sessions_file_digest", "sessions", ["file_digest"])
    runner = sa.ForeignKey("runners.id", ondelete="CASCADE", name="fk_deleted_entries_runner_id")
    op.create_table(
        "deleted_entries",
        sa.Column("runner_id", sa.Text, runner, primary_key=True),
        sa.Column("digest", sa.Text, primary_key=True),
    )
    runner = sa.ForeignKey("runners.id", ondelete="CASCADE", name="fk_replaced_assignments_runner_id")
    op.create_table(
        "replaced_assignments",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sensor", sa.Text, nullable=False),
        sa.Column("runner_id", sa.Text, runner, nullable=False, index=True),
        sa.Column("placement", sa.Text, nullable=False),
        sa.Column("surface", sa.Text, nullable=False),
        sa.Column("since", _MOMENT, nullable=False),
        sa.Column("until", _MOMENT),
        sa.Column("took_over", sa.Boolean, nullable=False),
        sa.Column("took_over_until", _MOMENT),
        sa.Column("replaced_by", sa.Text, nullable=False, index=True),
    )


def _rows(table: sa.Table, *names: str) -> list[Any]:
    return list(op.get_bind().execute(sa.select(*(table.c[name] for name in names))))


def _update(table: sa.Table, row_id: str, values: dict[str, Any]) -> None:
    if values:
        op.get_bind().execute(table.update().where(table.c.id == row_id).values(values))


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _mend_sessions(tables: Tables) -> None:
    sessions, sensors = tables["sessions"], tables["sensors"]
    team_of = dict(_rows(tables["runners"], "id", "team_id"))
    holding_teams = defaultdict(set)
    for sensor, runner_id in _rows(tables["assignments"], "sensor", "runner_id"):
        holding_teams[sensor].add(team_of[runner_id])
    uploaded_for = {
        run.get("session_id"): team_of.get(run.get("runner_id")) or team_id
        for team_id, runs in _rows(tables["imports"], "team_id", "runs")
        for run in runs
    }
    only_team = _sole({team_id for (team_id,) in _rows(tables["teams"], "id")})
    listed = {sensor for (sensor,) in _rows(sensors, "id")}
    names = ("id", "sensor", "runner_id", "source", "started_at", "worn_at", "stored_at", "note", "history")
    for row in _rows(sessions, *names):
        owners = [row.runner_id, *(event["changed"].get("runner_id") for event in reversed(row.history))]
        teams = [
            *map(team_of.get, owners),
            uploaded_for.get(row.id),
            _sole(holding_teams[row.sensor]),
            only_team,
        ]
        values = {"team_id": next(filter(None, teams), None), **_notes_of(row), **_warning_on(row)}
        if (poster := row.sensor.removeprefix("posted-")) not in (row.sensor, row.runner_id) and len(
            poster
        ) == 16:
            sensor = f"posted-{hashlib.sha256(poster.encode()).hexdigest()[:12]}"
            summary = op.get_bind().scalar(sa.select(sessions.c.summary).where(sessions.c.id == row.id))
            values |= {"sensor": sensor, "summary": summary | {"sensor": sensor}}
        _update(sessions, row.id, values)
        if (
            row.runner_id is None
            and row.sensor not in listed
            and not row.sensor.startswith(("file-", "posted-"))
        ):
            listed.add(row.sensor)
            op.get_bind().execute(sensors.insert().values(id=row.sensor))


def _sole(ids: set[str]) -> str | None:
    return next(iter(ids)) if len(ids) == 1 else None


def _warning_on(session: Any) -> dict[str, Any]:
    # The stamps of a fast replay run ahead of the clock.
    moment = _in_utc(session.worn_at if session.source in ("replayed", "simulated") else session.started_at)
    warning = _warning(moment.date(), is_ahead=moment > _in_utc(session.stored_at) + _SLACK)
    return {"date_warning": warning} if warning else {}


def _warning(day: date, *, is_ahead: bool) -> str | None:
    return _FUTURE if is_ahead else _UNSET if day.year < 2002 else None


def _notes_of(session: Any) -> dict[str, Any]:
    """The history without the words of notes that are gone, and whom the present note is about."""
    changes = [event["changed"] for event in session.history]
    if not any("note" in changed for changed in changes):
        return {}
    # Once it has been given away, its first runner is not on record. The empty id stands for them.
    owner = "" if any("runner_id" in changed for changed in changes) else session.runner_id
    about = None
    for changed in changes:
        owner = changed.get("runner_id", owner)
        if changed.get("note") and changed["note"] in (session.note or ""):
            about = owner
        elif changed.get("note"):
            changed["note"] = "(removed)"
    return {"history": session.history, "note_about": about}


def _warn_of_entries_dates(tables: Tables) -> None:
    for name in _ENTRY_TABLES:
        for row_id, day, created_at in _rows(tables[name], "id", "date", "created_at"):
            if warning := _warning(day, is_ahead=day > (_in_utc(created_at) + _SLACK).date()):
                _update(tables[name], row_id, {"date_warning": warning})


def _mark_hand_overs(tables: Tables) -> None:
    rows = _rows(tables["assignments"], "sensor", "since", "until", "id")
    for giver, taker in pairwise(sorted(rows, key=lambda row: (row.sensor, row.since))):
        if giver.sensor == taker.sensor and giver.until == taker.since:
            _update(tables["assignments"], taker.id, {"took_over": True, "took_over_until": taker.until})


def _note_what_closers_saw(tables: Tables) -> None:
    flags, events, sessions = (tables[name] for name in ("flags", "flag_events", "sessions"))
    for flag in op.get_bind().execute(sa.select(flags).where(flags.c.state == "closed")).all():
        closings = sa.select(sa.func.max(events.c.at)).where(
            events.c.flag_id == flag.id, events.c.state == "closed"
        )
        query = sa.select(sessions.c.started_at, sessions.c.control_entropy, sessions.c.band).where(
            *(sessions.c[name] == value for name, value in flag.setup.items()),
            sessions.c.runner_id == flag.runner_id,
            sessions.c.status == "alert",
            sessions.c.started_at.between(flag.first_run_at, flag.last_run_at),
        )
        seen = op.get_bind().execute(query.where(sessions.c.stored_at <= closings.scalar_subquery())).all()
        values = {
            "closed_through": max((it.started_at for it in seen), default=flag.last_run_at),
            "closed_departure": max(
                (abs(it.control_entropy - it.band["expected"]) for it in seen), default=None
            ),
        }
        _update(flags, flag.id, values)
