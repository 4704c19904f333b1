"""Routes for uploaded recordings and their jobs, and for uploaded spreadsheets."""

from functools import partial
from typing import Annotated, ClassVar

from fastapi import Form, Request, UploadFile
from sqlalchemy import select

from stridewatch_api.db import (
    Db,
    ImportRow,
    JobState,
    RunnerRow,
    SessionAliasRow,
    SessionRow,
    TeamRow,
    new_id,
)
from stridewatch_api.domain import View
from stridewatch_api.domain.access import Caller
from stridewatch_api.http.limits import RECORDING_LIMIT, TABLE_LIMIT
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Coach, DatabaseDep, ServicesDep, guarded_router
from stridewatch_api.services import Services
from stridewatch_api.services.imports import (
    ImportJob,
    ImportOptions,
    SessionNow,
    misdated_warning,
    parse_import_options,
)
from stridewatch_api.services.spreadsheets import TableImport, TableKind, TableOptions, import_table
from stridewatch_api.services.uploads import (
    job_audience,
    job_remedies,
    queue_with_file,
    read_pieces,
    stored_options,
    uploaded_file_name,
)
from stridewatch_core import addressing
from stridewatch_drivers.formats import all_formats

router = guarded_router("imports")
table_router = guarded_router("tables")


class RecordingForm(ImportOptions):
    limit: ClassVar = RECORDING_LIMIT

    file: UploadFile


Upload = Annotated[RecordingForm, Form(media_type="multipart/form-data")]


class RecordingFormat(View):
    """A kind of file that can be uploaded. Its content tells which it is, and `suffixes` are only usual."""

    id: str
    name: str
    suffixes: list[str]


@router.get("/formats")
def list_formats() -> Page[RecordingFormat]:
    """Lists the formats in which recordings can be uploaded."""
    return Page(items=[RecordingFormat.model_validate(each) for each in all_formats()], next=None)


@router.post("/runners/{runner_id}/recordings", status_code=202)
def upload_runners_recording(
    runner_id: str, form: Upload, request: Request, caller: Coach, services: ServicesDep
) -> ImportJob:
    """Queue a file whose runs are all this runner's. The options may also be given in the query."""
    with services.database.reading() as db:
        runner = caller.get(db, RunnerRow, runner_id)
    return _queue(services, caller, form, request, team_id=runner.team_id, runner_id=runner.id)


@router.post("/recordings", status_code=202)
def upload_recording(
    form: Upload, request: Request, caller: Coach, services: ServicesDep, team_id: str | None = None
) -> ImportJob:
    """Queue a file whose runs go to whoever held its sensor. `team_id` lends its zone to the file."""
    if team_id := team_id or caller.team_id:
        with services.database.reading() as db:
            caller.get(db, TeamRow, team_id)
    return _queue(services, caller, form, request, team_id=team_id, runner_id=None)


@router.get("/imports")
def list_imports(
    caller: Coach, database: DatabaseDep, paging: Paging, state: JobState | None = None
) -> Page[ImportJob]:
    query = caller.select(ImportRow)
    if state is not None:
        query = query.where(ImportRow.state == state)
    with database.reading() as db:
        return paging.fetch(db, query, (ImportRow.created_at, ImportRow.id), partial(_present, db, caller))


@router.get("/imports/{import_id}")
def read_import(import_id: str, caller: Coach, database: DatabaseDep) -> ImportJob:
    with database.reading() as db:
        return _present(db, caller, caller.get(db, ImportRow, import_id))


def _present(db: Db, caller: Caller, row: ImportRow) -> ImportJob:
    job = ImportJob.model_validate(row).model_copy(update=job_remedies(row))
    if ids := {run.session_id for run in job.runs if run.session_id}:
        aliases = select(SessionAliasRow.id, SessionAliasRow.session_id).where(SessionAliasRow.id.in_(ids))
        present_ids = {it: it for it in ids} | dict(db.execute(aliases).all())
        query = caller.select(SessionRow).where(SessionRow.id.in_(present_ids.values()))
        columns = (getattr(SessionRow, name) for name in SessionNow.model_fields)
        found = {it.id: SessionNow.model_validate(it) for it in db.execute(query.with_only_columns(*columns))}
        job.sessions = {then: found[now] for then, now in present_ids.items() if now in found}
        if any(session.date_warning for session in found.values()):
            with addressing(job_audience(row)):
                job.warnings = [*job.warnings, misdated_warning()]
    return job


def _queue(
    services: Services,
    caller: Caller,
    form: RecordingForm,
    request: Request,
    *,
    team_id: str | None,
    runner_id: str | None,
) -> ImportJob:
    job = ImportRow(
        id=new_id(),
        team_id=team_id,
        runner_id=runner_id,
        by_coach=caller.role == "coach",
        by=caller.name,
        filename=uploaded_file_name(form.file.filename) or "recording",
        options=stored_options(_options(form, request)),
    )
    if services.database.engine.dialect.name == "sqlite":
        services.uploads.save(job.id, job.filename, read_pieces(form.file.file))
        with services.database.writing() as db:
            db.add(job)
    else:
        queue_with_file(services.database, job, form.file.file)
    return ImportJob.model_validate(job)


def _options(form: RecordingForm, request: Request) -> ImportOptions:
    in_query = {name: value for name, value in request.query_params.items() if name != "team_id"}
    return parse_import_options(**in_query | form.model_dump(exclude={"file"}, exclude_defaults=True))


class TableForm(TableOptions):
    limit: ClassVar = TABLE_LIMIT

    file: UploadFile


TableUpload = Annotated[TableForm, Form(media_type="multipart/form-data")]


@table_router.post("/teams/{team_id}/roster")
def upload_roster(team_id: str, form: TableUpload, caller: Coach, services: ServicesDep) -> TableImport:
    """Import a roster.

    Columns: runner, sensor, placement, surface, since, until, time zone. Only the first is needed.
    """
    return _import(services, caller, "roster", form, team_id)


@table_router.post("/teams/{team_id}/pain-reports")
def upload_pain_reports(team_id: str, form: TableUpload, caller: Coach, services: ServicesDep) -> TableImport:
    """Import pain reports. Columns: runner, date, location, level, sought treatment."""
    return _import(services, caller, "pain-reports", form, team_id)


@table_router.post("/teams/{team_id}/injuries")
def upload_injuries(team_id: str, form: TableUpload, caller: Coach, services: ServicesDep) -> TableImport:
    """Import injuries. Columns: runner, date, location, diagnosis."""
    return _import(services, caller, "injuries", form, team_id)


@table_router.post("/tables/{kind}")
def upload_table(kind: TableKind, form: TableUpload, caller: Coach, services: ServicesDep) -> TableImport:
    """Import a table for several teams, told apart by a `team` column. The admin's roster may add teams."""
    return _import(services, caller, kind, form, caller.team_id)


def _import(
    services: Services, caller: Caller, kind: TableKind, form: TableForm, team_id: str | None
) -> TableImport:
    name = uploaded_file_name(form.file.filename) or "the table"
    return import_table(services.changing_assignments, caller, kind, form.file.file, name, form, team_id)
