"""Routes for sensors and gateways. A sensor's id may hold a slash."""

from collections.abc import Callable

from fastapi import Response
from pydantic import BaseModel
from sqlalchemy import func, select

from stridewatch_api.clock import now
from stridewatch_api.db import AssignmentRow, Db, GatewayRow, SensorRow, SessionRow, TeamRow
from stridewatch_api.domain import Body
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import Gateway, Sensor, in_force_at, present_gateway, present_sensor
from stridewatch_api.domain.sessions import StoredSession
from stridewatch_api.errors import NotFound
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Admin, Anyone, Coach, TheDatabase, TheServices, guarded_router
from stridewatch_api.services.live import end_session

router = guarded_router("sensors")


class Ended(BaseModel):
    session: StoredSession | None


class GatewayChanges(Body):
    team_id: str | None


@router.get("/sensors")
def list_sensors(caller: Anyone, database: TheDatabase, paging: Paging) -> Page[Sensor]:
    """Those that have been assigned, that a gateway has reported, or that have sessions with no runner."""
    with database.reading() as db:
        return paging.fetch(db, caller.select(SensorRow), (SensorRow.id,), _presenter(db, caller))


@router.post("/sensors/{sensor:path}/end-session", responses={202: {"model": Ended}})
async def end_sensors_session(sensor: str, caller: Coach, services: TheServices, response: Response) -> Ended:
    """Gives the stored session; or 202 and null if none comes in 3 s, as when no run was under way."""
    session = await end_session(services, caller, sensor)
    response.status_code = 200 if session else 202
    return Ended(session=session)


@router.get("/sensors/{sensor:path}")
def read_sensor(sensor: str, caller: Anyone, database: TheDatabase) -> Sensor:
    with database.reading() as db:
        return _presenter(db, caller)(caller.get(db, SensorRow, sensor))


@router.get("/gateways")
def list_gateways(caller: Admin, database: TheDatabase, paging: Paging) -> Page[Gateway]:
    with database.reading() as db:
        return paging.fetch(db, caller.select(GatewayRow), (GatewayRow.name,), present_gateway)


@router.patch("/gateways/{gateway}")
def change_gateway(gateway: str, body: GatewayChanges, caller: Admin, services: TheServices) -> Gateway:
    """From then on it cannot speak for a sensor that another team holds. A null lifts that."""
    with services.changing_assignments() as db:
        row = db.get(GatewayRow, gateway)
        if row is None:
            raise NotFound(f"no gateway called {gateway!r} has reported; start it first")
        row.team_id = None if body.team_id is None else caller.get(db, TeamRow, body.team_id).id
    return present_gateway(row)


def _presenter(db: Db, caller: Caller) -> Callable[[SensorRow], Sensor]:
    gateways: dict[str | None, GatewayRow] = {row.name: row for row in db.scalars(select(GatewayRow))}
    assignments = db.scalars(caller.select(AssignmentRow).where(in_force_at(now())))
    runner_ids = {assignment.sensor: assignment.runner_id for assignment in assignments}
    unassigned = caller.select(SessionRow).filter_by(runner_id=None)
    counts = dict(
        db.execute(
            unassigned.with_only_columns(SessionRow.sensor, func.count()).group_by(SessionRow.sensor)
        ).all()
    )
    return lambda row: present_sensor(
        row, gateways.get(row.gateway), runner_ids.get(row.id), counts.get(row.id, 0)
    )
