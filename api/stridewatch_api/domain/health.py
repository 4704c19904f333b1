"""Pain reports and injuries as they are sent and shown, and the one way by which they are stored."""

import datetime as dt
import hashlib
from typing import Annotated, TypeVar

from pydantic import AfterValidator, Field, StringConstraints, computed_field
from sqlalchemy import func, or_, select

from stridewatch_api.clock import date_warning, now, today_in
from stridewatch_api.db import Db, DeletedEntryRow, InjuryRow, PainReportRow, RunnerRow
from stridewatch_api.domain.access import ONLY_FOR_PAIN, Caller
from stridewatch_api.domain.fields import Body, Day, Name, View
from stridewatch_api.errors import ForbiddenError
from stridewatch_core.records import Timestamp
from stridewatch_core.season import is_injury

HealthEntry = TypeVar("HealthEntry", PainReportRow, InjuryRow)
UNDO_WITHIN = dt.timedelta(hours=1)


Diagnosis = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=1000), AfterValidator(lambda text: text or None)
]


class NewPainReport(Body):
    date: Day | None = Field(None, description="By default today, in the team's zone.")
    location: Name
    level: int = Field(ge=0, le=10)
    sought_treatment: bool = False


class NewInjury(Body):
    date: Day
    location: Name
    diagnosis: Diagnosis | None = None


class NewDate(Body):
    date: Day


class _StoredEntry(View):
    """A stored pain report or injury. With a `date_warning` it counts for nothing."""

    id: str
    runner_id: str
    date: dt.date
    location: str
    by: str
    created_at: Timestamp
    date_warning: str | None = None


class StoredPainReport(_StoredEntry):
    level: int
    sought_treatment: bool

    @computed_field  # type: ignore[prop-decorator]
    @property
    def is_injury(self) -> bool:
        """Treatment was sought for pain of 4 or more."""
        return is_injury(self.level, self.sought_treatment)


class StoredInjury(_StoredEntry):
    diagnosis: str | None


def record_entry_once(
    db: Db, table: type[HealthEntry], runner_id: str, body: Body, by: str, *, repeat: int = 0
) -> tuple[HealthEntry, bool]:
    """Store a pain report or injury, and give its row and whether that holds anything new.

    What is already stored, but for letter case, is not stored again. An entry that only adds a diagnosis, or
    that treatment was sought, completes the stored one. `repeat` counts how often the same has already been
    said that day, with something else said in between.
    """
    detail = "diagnosis" if table is InjuryRow else "sought_treatment"
    day = body.model_dump()["date"]
    that_day = (
        select(table).filter_by(runner_id=runner_id).where(or_(table.date == day, table.entered_date == day))
    )
    stored = db.scalars(that_day.order_by(table.created_at))
    alike = [row for row in stored if _says_the_same(row, body, apart_from=detail)][repeat:]
    for row in alike:
        if not getattr(body, detail) or _says_the_same(row, body):
            return row, False
    for row in alike:
        if not getattr(row, detail):
            setattr(row, detail, getattr(body, detail))
            return row, True
    return _record(db, table, runner_id, body, by), True


def report_pain(db: Db, caller: Caller, runner_id: str, report: NewPainReport) -> PainReportRow:
    """Store a report from a coach, or from the runner's own token or pain link."""
    if caller.role == "viewer":
        raise ForbiddenError("a viewer's token cannot do this; ask a coach")
    if caller.role == "pain" and runner_id != caller.runner_id:
        raise ForbiddenError(ONLY_FOR_PAIN)
    runner = caller.get(db, RunnerRow, runner_id)
    today = today_in(runner.team.zone)
    # A phone in another zone may send its own date, which is already tomorrow.
    if report.date is None or (caller.runner_id and report.date == today + dt.timedelta(days=1)):
        report = report.model_copy(update={"date": today})
    return record_latest_pain(db, runner.id, report, caller.name)


def undo_own_pain_report(db: Db, caller: Caller, report_id: str) -> None:
    own = caller.select(PainReportRow).filter_by(id=report_id, runner_id=caller.runner_id, by=caller.name)
    report = db.scalar(own.where(PainReportRow.created_at > now() - UNDO_WITHIN))
    if report is None:
        raise ForbiddenError(
            "a pain link or a runner can undo only their own report, within an hour; ask a coach"
        )
    db.delete(report)


def record_latest_pain(db: Db, runner_id: str, body: NewPainReport, by: str) -> PainReportRow:
    """Store a report unless it repeats its sender's latest. Pain may ease and return within a day."""
    that_day = select(PainReportRow).filter_by(runner_id=runner_id, date=body.date)
    latest = db.scalar(that_day.order_by(PainReportRow.created_at.desc()).limit(1))
    if latest and latest.by == by and _says_the_same(latest, body):
        return latest
    return _record(db, PainReportRow, runner_id, body, by)


def redate_entry(db: Db, row: PainReportRow | InjuryRow, day: dt.date) -> None:
    """Correct an entry's date. To give the date that it has is to confirm it."""
    entered = row.entered_date or row.date
    row.date, row.entered_date = day, None if entered == day else entered
    _check_date(db, row)


def delete_entry(db: Db, row: PainReportRow | InjuryRow) -> None:
    """Delete an entry. One from a table is remembered, or the table's next import would bring it back."""
    if row.table_row is not None:
        db.merge(
            DeletedEntryRow(runner_id=row.runner_id, digest=_digest_of(row, row.entered_date or row.date))
        )
    db.delete(row)


def was_entry_deleted(db: Db, runner_id: str, body: NewPainReport | NewInjury) -> bool:
    return db.get(DeletedEntryRow, (runner_id, _digest_of(body, body.date))) is not None


def _digest_of(entry: PainReportRow | InjuryRow | NewPainReport | NewInjury, day: dt.date | None) -> str:
    said = [
        str(getattr(entry, name, "")).casefold()
        for name in ("location", "level", "sought_treatment", "diagnosis")
    ]
    return hashlib.sha256(repr((str(day), said)).encode()).hexdigest()


def _check_date(db: Db, row: PainReportRow | InjuryRow) -> None:
    row.date_warning = date_warning(row.date, db.get_one(RunnerRow, row.runner_id).team.zone)


def _says_the_same(row: PainReportRow | InjuryRow, body: Body, apart_from: str = "") -> bool:
    return all(
        str(getattr(row, name)).casefold() == str(value).casefold()
        for name, value in body
        if name not in ("date", apart_from)
    )


def _record(db: Db, table: type[HealthEntry], runner_id: str, body: Body, by: str) -> HealthEntry:
    row = table(runner_id=runner_id, by=by, **body.model_dump())
    _check_date(db, row)
    # The order of a day's reports matters, and a table's rows come faster than the clock ticks.
    latest = db.scalar(select(func.max(table.created_at)).filter_by(runner_id=runner_id, date=row.date))
    row.created_at = max(now(), latest + dt.timedelta(milliseconds=1)) if latest else now()
    db.add(row)
    db.flush()
    return row
