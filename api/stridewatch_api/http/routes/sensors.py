"""Routes for sensors and gateways. A sensor's id may hold a slash."""

from fastapi import Response
from pydantic import BaseModel

from stridewatch_api.db import GatewayRow, SensorRow, TeamRow
from stridewatch_api.domain.roster import GatewayChanges, KnownGateway, Sensor, gateway_view, sensor_viewer
from stridewatch_api.domain.sessions import StoredSession
from stridewatch_api.errors import NotFoundError
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Admin, Authenticated, Coach, DatabaseDep, ServicesDep, guarded_router
from stridewatch_api.services import end_session

router = guarded_router("sensors")


class Ended(BaseModel):
    session: StoredSession | None


@router.get("/sensors")
def list_sensors(caller: Authenticated, database: DatabaseDep, paging: Paging) -> Page[Sensor]:
    """List the sensors that were assigned, that a gateway reported, or whose sessions have no runner."""
    with database.reading() as db:
        return paging.fetch(db, caller.select(SensorRow), (SensorRow.id,), sensor_viewer(db, caller))


@router.post("/sensors/{sensor:path}/end-session", responses={202: {"model": Ended}})
async def end_sensors_session(sensor: str, caller: Coach, services: ServicesDep, response: Response) -> Ended:
    """End a sensor's session and give it, or 202 and null if none comes in 3 s, as when no one ran."""
    session = await end_session(services.database, services.hub, services.broker, caller, sensor)
    response.status_code = 200 if session else 202
    return Ended(session=session)


@router.get("/sensors/{sensor:path}")
def read_sensor(sensor: str, caller: Authenticated, database: DatabaseDep) -> Sensor:
    with database.reading() as db:
        return sensor_viewer(db, caller)(caller.get(db, SensorRow, sensor))


@router.get("/gateways")
def list_gateways(caller: Admin, database: DatabaseDep, paging: Paging) -> Page[KnownGateway]:
    with database.reading() as db:
        return paging.fetch(db, caller.select(GatewayRow), (GatewayRow.name,), gateway_view)


@router.patch("/gateways/{gateway}")
def change_gateway(gateway: str, body: GatewayChanges, caller: Admin, services: ServicesDep) -> KnownGateway:
    """Tie a gateway to a team, so that it cannot speak for another team's sensor. A null lifts that."""
    with services.changing_assignments() as db:
        row = db.get(GatewayRow, gateway)
        if row is None:
            raise NotFoundError(f"no gateway called {gateway!r} has reported; start it first")
        row.team_id = None if body.team_id is None else caller.get(db, TeamRow, body.team_id).id
    return gateway_view(row)
