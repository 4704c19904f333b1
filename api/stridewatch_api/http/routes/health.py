"""Routes for pain reports and injuries."""

from datetime import timedelta

from stridewatch_api.clock import now, today_in
from stridewatch_api.db import InjuryRow, PainReportRow, RunnerRow
from stridewatch_api.domain.health import (
    NewDate,
    NewInjury,
    NewPainReport,
    StoredInjury,
    StoredPainReport,
    delete_entry,
    record_latest_pain,
    record_once,
    redate_entry,
)
from stridewatch_api.errors import Forbidden
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Anyone, Coach, TheDatabase, guarded_router

router = guarded_router("pain and injuries")

UNDO_WITHIN = timedelta(hours=1)


@router.post("/runners/{runner_id}/pain-reports", status_code=201)
def create_pain_report(
    runner_id: str, body: NewPainReport, caller: Anyone, database: TheDatabase
) -> StoredPainReport:
    """A runner's own token may do this. The same report sent twice in a row is stored once."""
    if caller.role == "viewer":
        raise Forbidden("a viewer's token cannot do this; ask a coach")
    with database.writing() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        today = today_in(runner.team.zone)
        # A phone in another zone may send its own date, which is already tomorrow.
        is_today = body.date is None or (caller.runner_id and body.date == today + timedelta(days=1))
        dated = body.model_copy(update={"date": today}) if is_today else body
        return StoredPainReport.model_validate(record_latest_pain(db, runner.id, dated, caller.name))


@router.get("/runners/{runner_id}/pain-reports")
def list_pain_reports(
    runner_id: str, caller: Anyone, database: TheDatabase, paging: Paging
) -> Page[StoredPainReport]:
    with database.reading() as db:
        query = caller.select(PainReportRow).filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        keys = (PainReportRow.date, PainReportRow.created_at, PainReportRow.id)
        return paging.fetch(db, query, keys, StoredPainReport.model_validate)


@router.patch("/pain-reports/{report_id}")
def change_pain_report(
    report_id: str, body: NewDate, caller: Coach, database: TheDatabase
) -> StoredPainReport:
    """Corrects its date, or confirms it."""
    with database.writing() as db:
        redate_entry(db, report := caller.get(db, PainReportRow, report_id), body.date)
    return StoredPainReport.model_validate(report)


@router.post("/pain-reports/{report_id}/undo", status_code=204)
def undo_pain_report(report_id: str, caller: Anyone, database: TheDatabase) -> None:
    """For a runner's token or pain link: takes back a report that it sent within the last hour."""
    own = caller.select(PainReportRow).filter_by(id=report_id, runner_id=caller.runner_id, by=caller.name)
    with database.writing() as db:
        report = db.scalar(own.where(PainReportRow.created_at > now() - UNDO_WITHIN))
        if report is None:
            raise Forbidden(
                "a pain link or a runner can undo only their own report, within an hour; ask a coach"
            )
        db.delete(report)


@router.delete("/pain-reports/{report_id}", status_code=204)
def delete_pain_report(report_id: str, caller: Coach, database: TheDatabase) -> None:
    with database.writing() as db:
        delete_entry(db, caller.get(db, PainReportRow, report_id))


@router.post("/runners/{runner_id}/injuries", status_code=201)
def create_injury(runner_id: str, body: NewInjury, caller: Coach, database: TheDatabase) -> StoredInjury:
    """For a diagnosis. Treatment sought for pain of 4 or more counts as an injury without this."""
    with database.writing() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        return StoredInjury.model_validate(record_once(db, InjuryRow, runner.id, body, caller.name)[0])


@router.get("/runners/{runner_id}/injuries")
def list_injuries(
    runner_id: str, caller: Anyone, database: TheDatabase, paging: Paging
) -> Page[StoredInjury]:
    with database.reading() as db:
        query = caller.select(InjuryRow).filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        return paging.fetch(db, query, (InjuryRow.date, InjuryRow.id), StoredInjury.model_validate)


@router.patch("/injuries/{injury_id}")
def change_injury(injury_id: str, body: NewDate, caller: Coach, database: TheDatabase) -> StoredInjury:
    """Corrects its date, or confirms it."""
    with database.writing() as db:
        redate_entry(db, injury := caller.get(db, InjuryRow, injury_id), body.date)
    return StoredInjury.model_validate(injury)


@router.delete("/injuries/{injury_id}", status_code=204)
def delete_injury(injury_id: str, caller: Coach, database: TheDatabase) -> None:
    with database.writing() as db:
        delete_entry(db, caller.get(db, InjuryRow, injury_id))
