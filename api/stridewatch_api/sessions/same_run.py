"""One run, one session: telling when two summaries are of the same run, and keeping the fuller."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import ColumnElement, and_, or_, select, update

from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import DeletedRunRow, FlagRow, SeriesRow, SessionAliasRow, SessionRow
from stridewatch_api.samples.keeping import forget_samples

# A sensor's clock is adjusted as it runs, so the sessions on either side of a cut can overlap a little.
EDGE_SLACK = timedelta(seconds=2)

# What a fuller summary brings with it. The id, the runner, the note and how the sensor was worn all stay.
_MEASURED = (
    *("sensor", "started_at", "ended_at", "stored_at", "summary", "unfit_reason"),
    *("running_s", "control_entropy", "rms_g", "cadence_spm", "load_g"),
    *("sensor_model", "rate_hz", "method", "source"),
)


def same_run_as(row: SessionRow, table: type[SessionRow] | type[DeletedRunRow]) -> ColumnElement[bool]:
    """Their times overlap, and they share either a sensor, or a runner and a placement."""
    overlaps = and_(
        table.started_at < row.ended_at - EDGE_SLACK, table.ended_at > row.started_at + EDGE_SLACK
    )
    same_wearer = table.sensor == row.sensor
    if row.runner_id is not None:
        same_wearer |= and_(table.runner_id == row.runner_id, table.placement == row.placement)
    return and_(same_wearer, or_(overlaps, table.started_at == row.started_at))


def stored_forms_of(db: Db, row: SessionRow) -> list[SessionRow]:
    """The sessions that are the same run as `row`, earliest first: its own sensor's, if that has any."""
    query = select(SessionRow).where(same_run_as(row, SessionRow)).order_by(SessionRow.started_at)
    forms = list(db.scalars(query))
    return [form for form in forms if form.sensor == row.sensor] or forms


def is_fuller(row: SessionRow, parts: Sequence[SessionRow]) -> bool:
    """More running than all of `parts` together, or as much and with a series that they lack."""
    extra_s = round(row.running_s - sum(part.running_s for part in parts), 3)
    return extra_s > 0 or (extra_s == 0 and row.series is not None and not any(p.series for p in parts))


def replace_with(db: Db, parts: Sequence[SessionRow], fuller: SessionRow) -> None:
    """The first of `parts` takes on the measures of `fuller`, and absorbs the rest."""
    kept, *rest = parts
    if fuller.sensor != kept.sensor:
        kept.worn_at = fuller.worn_at
        kept.follows_assignments = kept.follows_assignments and fuller.follows_assignments
    for name in _MEASURED:
        setattr(kept, name, getattr(fuller, name))
    # A summary with no series must not leave the old one's in place, since they would disagree.
    kept.series = fuller.series and SeriesRow(gzipped_json=fuller.series.gzipped_json)
    forget_samples(db, kept.id)
    for part in rest:
        _absorb(db, kept, part)


def _absorb(db: Db, kept: SessionRow, other: SessionRow) -> None:
    """Removes `other`. Its id, its flags and what a coach said of it pass to `kept`."""
    kept.note = "\n\n".join(note for note in (kept.note, other.note) if note) or None
    kept.kind = other.kind if kept.kind == "easy" else kept.kind
    kept.excluded = kept.excluded or other.excluded
    kept.history = sorted([*kept.history, *other.history], key=lambda event: event["at"])
    for table in (FlagRow, SessionAliasRow):
        db.execute(update(table).where(table.session_id == other.id).values(session_id=kept.id))
    db.add(SessionAliasRow(id=other.id, session_id=kept.id))
    db.delete(other)
    db.flush()
