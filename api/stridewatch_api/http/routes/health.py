"""Routes for pain reports and injuries."""

from stridewatch_api.db import InjuryRow, PainReportRow, RunnerRow
from stridewatch_api.domain import (
    NewDate,
    NewInjury,
    NewPainReport,
    StoredInjury,
    StoredPainReport,
    delete_entry,
    record_entry_once,
    redate_entry,
    report_pain,
    undo_own_pain_report,
)
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import (
    Authenticated,
    AuthenticatedOrPainLink,
    Coach,
    DatabaseDep,
    guarded_router,
)

router = guarded_router("pain and injuries")


@router.post("/runners/{runner_id}/pain-reports", status_code=201)
def create_pain_report(
    runner_id: str, body: NewPainReport, caller: AuthenticatedOrPainLink, database: DatabaseDep
) -> StoredPainReport:
    """Report pain. A runner's own token may do this. The same report sent twice in a row is stored once."""
    with database.writing() as db:
        return StoredPainReport.model_validate(report_pain(db, caller, runner_id, body))


@router.get("/runners/{runner_id}/pain-reports")
def list_pain_reports(
    runner_id: str, caller: Authenticated, database: DatabaseDep, paging: Paging
) -> Page[StoredPainReport]:
    with database.reading() as db:
        query = caller.select(PainReportRow).filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        keys = (PainReportRow.date, PainReportRow.created_at, PainReportRow.id)
        return paging.fetch(db, query, keys, StoredPainReport.model_validate)


@router.patch("/pain-reports/{report_id}")
def change_pain_report(
    report_id: str, body: NewDate, caller: Coach, database: DatabaseDep
) -> StoredPainReport:
    """Correct a pain report's date, or confirm it."""
    with database.writing() as db:
        redate_entry(db, report := caller.get(db, PainReportRow, report_id), body.date)
    return StoredPainReport.model_validate(report)


@router.post("/pain-reports/{report_id}/undo", status_code=204)
def undo_pain_report(report_id: str, caller: AuthenticatedOrPainLink, database: DatabaseDep) -> None:
    """Take back a report that this runner's token or pain link sent within the last hour."""
    with database.writing() as db:
        undo_own_pain_report(db, caller, report_id)


@router.delete("/pain-reports/{report_id}", status_code=204)
def delete_pain_report(report_id: str, caller: Coach, database: DatabaseDep) -> None:
    with database.writing() as db:
        delete_entry(db, caller.get(db, PainReportRow, report_id))


@router.post("/runners/{runner_id}/injuries", status_code=201)
def create_injury(runner_id: str, body: NewInjury, caller: Coach, database: DatabaseDep) -> StoredInjury:
    """Record a diagnosed injury. Treatment sought for pain of 4 or more counts as one without this."""
    with database.writing() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        return StoredInjury.model_validate(record_entry_once(db, InjuryRow, runner.id, body, caller.name)[0])


@router.get("/runners/{runner_id}/injuries")
def list_injuries(
    runner_id: str, caller: Authenticated, database: DatabaseDep, paging: Paging
) -> Page[StoredInjury]:
    with database.reading() as db:
        query = caller.select(InjuryRow).filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        return paging.fetch(db, query, (InjuryRow.date, InjuryRow.id), StoredInjury.model_validate)


@router.patch("/injuries/{injury_id}")
def change_injury(injury_id: str, body: NewDate, caller: Coach, database: DatabaseDep) -> StoredInjury:
    """Correct an injury's date, or confirm it."""
    with database.writing() as db:
        redate_entry(db, injury := caller.get(db, InjuryRow, injury_id), body.date)
    return StoredInjury.model_validate(injury)


@router.delete("/injuries/{injury_id}", status_code=204)
def delete_injury(injury_id: str, caller: Coach, database: DatabaseDep) -> None:
    with database.writing() as db:
        delete_entry(db, caller.get(db, InjuryRow, injury_id))
