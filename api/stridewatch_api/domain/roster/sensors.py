"""Sensors and gateways as the routes show them."""

from collections.abc import Callable
from datetime import datetime, timedelta

from pydantic import BaseModel
from sqlalchemy import func, select

from stridewatch_api.clock import now
from stridewatch_api.db import AssignmentRow, Db, GatewayRow, SensorRow, SessionRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.fields import Body
from stridewatch_api.domain.roster.assignments import in_force_at
from stridewatch_core.records import GatewayStatus, SensorStatus, Timestamp

# A last will is not sent when the broker dies with the gateway, so silence has to count too.
SILENCE_MEANS_OFFLINE = timedelta(seconds=30)
MAX_CLOCK_DIFFERENCE_S = 60.0


class KnownGateway(GatewayStatus):
    """A gateway's last status.

    With a `team_id`, it is not believed about a sensor that another team holds.
    """

    team_id: str | None
    seen_at: Timestamp


class Sensor(BaseModel):
    """A sensor and who has it.

    `status` is the last that its gateway gave, and is current only while `online`.

    `unassigned_sessions` counts those of its sessions that have no runner.
    """

    id: str
    runner_id: str | None
    gateway: str | None
    online: bool
    seen_at: Timestamp | None
    status: SensorStatus | None
    unassigned_sessions: int = 0


class GatewayChanges(Body):
    team_id: str | None


def gateway_view(row: GatewayRow) -> KnownGateway:
    online = row.status["online"] and _is_recent(row.seen_at)
    gateway = KnownGateway.model_validate(
        row.status | {"gateway": row.name, "team_id": row.team_id, "online": online, "seen_at": row.seen_at}
    )
    ahead_s = gateway.t - row.seen_at.timestamp() if online and gateway.t is not None else 0.0
    if abs(ahead_s) <= MAX_CLOCK_DIFFERENCE_S:
        return gateway
    warning = (
        f"its clock is {abs(ahead_s):,.0f} s {'ahead of' if ahead_s > 0 else 'behind'} the server's, so "
        "sessions may get the wrong date or runner; set both clocks"
    )
    return gateway.model_copy(update={"warnings": [*gateway.warnings, warning]})


def sensor_viewer(db: Db, caller: Caller) -> Callable[[SensorRow], Sensor]:
    gateways: dict[str | None, GatewayRow] = {row.name: row for row in db.scalars(select(GatewayRow))}
    assignments = db.scalars(caller.select(AssignmentRow).where(in_force_at(now())))
    runner_ids = {assignment.sensor: assignment.runner_id for assignment in assignments}
    unassigned = caller.select(SessionRow).filter_by(runner_id=None)
    counts = dict(
        db.execute(
            unassigned.with_only_columns(SessionRow.sensor, func.count()).group_by(SessionRow.sensor)
        ).all()
    )
    return lambda row: _sensor_view(
        row, gateways.get(row.gateway), runner_ids.get(row.id), counts.get(row.id, 0)
    )


def _sensor_view(
    row: SensorRow, gateway: GatewayRow | None, runner_id: str | None, unassigned_sessions: int
) -> Sensor:
    status = SensorStatus.model_validate(row.status) if row.status else None
    is_reported = gateway is not None and gateway.status["online"] and _is_recent(row.seen_at)
    return Sensor(
        id=row.id,
        runner_id=runner_id,
        gateway=row.gateway,
        online=is_reported and status is not None and status.link == "streaming",
        seen_at=row.seen_at,
        status=status,
        unassigned_sessions=unassigned_sessions,
    )


def _is_recent(seen_at: datetime | None) -> bool:
    return seen_at is not None and now() - seen_at < SILENCE_MEANS_OFFLINE
