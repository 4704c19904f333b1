"""Sensors and gateways as the routes show them."""

from datetime import datetime, timedelta

from pydantic import BaseModel

from stridewatch_api.clock import now
from stridewatch_api.db import GatewayRow, SensorRow
from stridewatch_core.records import GatewayStatus, SensorStatus, Timestamp

# A last will is not sent when the broker dies with the gateway, so silence has to count too.
SILENCE_MEANS_OFFLINE = timedelta(seconds=30)
MOST_CLOCK_DIFFERENCE_S = 60.0


class Gateway(GatewayStatus):
    """With a `team_id`, it is not believed about a sensor that another team holds."""

    team_id: str | None
    seen_at: Timestamp


class Sensor(BaseModel):
    """`status` is the last that its gateway gave, and is current only while `online`.

    `unassigned_sessions` counts those of its sessions that have no runner.
    """

    id: str
    runner_id: str | None
    gateway: str | None
    online: bool
    seen_at: Timestamp | None
    status: SensorStatus | None
    unassigned_sessions: int = 0


def present_gateway(row: GatewayRow) -> Gateway:
    online = row.status["online"] and _is_recent(row.seen_at)
    gateway = Gateway.model_validate(
        row.status | {"gateway": row.name, "team_id": row.team_id, "online": online, "seen_at": row.seen_at}
    )
    ahead_s = gateway.t - row.seen_at.timestamp() if online and gateway.t is not None else 0.0
    if abs(ahead_s) <= MOST_CLOCK_DIFFERENCE_S:
        return gateway
    warning = (
        f"its clock is {abs(ahead_s):,.0f} s {'ahead of' if ahead_s > 0 else 'behind'} the server's, so "
        "sessions may get the wrong date or runner; set both clocks"
    )
    return gateway.model_copy(update={"warnings": [*gateway.warnings, warning]})


def present_sensor(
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
