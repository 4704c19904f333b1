"""Routes for tables."""

from typing import Annotated

from fastapi import Form, UploadFile

from stridewatch_api.container import Services
from stridewatch_api.domain.access import Caller
from stridewatch_api.http.routing import Coach, TheServices, guarded_router
from stridewatch_api.services.spreadsheets import Kind, TableImport, TableOptions, import_table
from stridewatch_api.services.uploads import senders_name

router = guarded_router("tables")


class TableForm(TableOptions):
    file: UploadFile


Upload = Annotated[TableForm, Form(media_type="multipart/form-data")]


@router.post("/teams/{team_id}/roster")
def upload_roster(team_id: str, form: Upload, caller: Coach, services: TheServices) -> TableImport:
    """Columns: runner, sensor, placement, surface, since, until, time zone. Only the first is needed."""
    return _import(services, caller, "roster", form, team_id)


@router.post("/teams/{team_id}/pain-reports")
def upload_pain_reports(team_id: str, form: Upload, caller: Coach, services: TheServices) -> TableImport:
    """Columns: runner, date, location, level, sought treatment."""
    return _import(services, caller, "pain-reports", form, team_id)


@router.post("/teams/{team_id}/injuries")
def upload_injuries(team_id: str, form: Upload, caller: Coach, services: TheServices) -> TableImport:
    """Columns: runner, date, location, diagnosis."""
    return _import(services, caller, "injuries", form, team_id)


@router.post("/tables/{kind}")
def upload_table(kind: Kind, form: Upload, caller: Coach, services: TheServices) -> TableImport:
    """The same for several teams, which a `team` column tells apart. The admin's roster may add teams."""
    return _import(services, caller, kind, form, caller.team_id)


def _import(
    services: Services, caller: Caller, kind: Kind, form: TableForm, team_id: str | None
) -> TableImport:
    name = senders_name(form.file.filename) or "the table"
    return import_table(services.changing_assignments, caller, kind, form.file.file, name, form, team_id)
