"""What the database knows: the queues, and what gateways last said. Every replica gives the same values."""

from collections.abc import Iterator
from datetime import datetime
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from stridewatch_api.clock import now
from stridewatch_api.db import Database, Db, DeliveryRow, GatewayRow, ImportRow, JobState
from stridewatch_api.domain.roster import Gateway, gateway_view

# Fields of a status, each shown under its own name.
_GATEWAY_GAUGES = {
    "outbox_sessions": "Sessions on its disk that await a receipt.",
    "set_aside_sessions": "Sessions on its disk that were refused or are damaged.",
    "sensors_behind": "Sensors whose analysis it has had to put off.",
    "capture_bytes": "Disk used by its captures.",
}
_SENSOR_COUNTERS = {
    "samples": "Samples that reached the gateway.",
    "lost_samples": "Samples lost for good, on the radio or in the gateway.",
    "overrun_samples": "The part of the loss that is the gateway's.",
}


class InstallationMetrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        with self._database.reading() as db:
            yield from _queue_metrics(db)
            gateways = [gateway_view(row) for row in db.scalars(select(GatewayRow))]
        online = [gateway for gateway in gateways if gateway.online]
        yield from _presence_metrics(gateways)
        # A last will holds no counts, and zeros in their place would read as "all is well".
        yield from _gateway_metrics(online)
        yield from _sensor_metrics(online)


def _queue_metrics(db: Db) -> Iterator[Metric]:
    counts = dict(db.execute(select(ImportRow.state, func.count()).group_by(ImportRow.state)).all())
    imports = GaugeMetricFamily("stridewatch_imports", "Uploaded files.", labels=["state"])
    for state in get_args(JobState):
        imports.add_metric([state], counts.get(state, 0))
    yield imports
    oldest = db.scalar(
        select(func.min(ImportRow.created_at)).where(ImportRow.state.in_(("queued", "running")))
    )
    yield GaugeMetricFamily(
        "stridewatch_import_wait_seconds", "Age of the oldest unfinished upload.", _age_s(oldest)
    )
    calls = db.scalar(select(func.count()).select_from(DeliveryRow))
    yield GaugeMetricFamily("stridewatch_webhook_calls_waiting", "Flags not yet told to the webhook.", calls)


def _presence_metrics(gateways: list[Gateway]) -> Iterator[Metric]:
    online = GaugeMetricFamily("stridewatch_gateway_online", "1 while it reports.", labels=["gateway"])
    for gateway in gateways:
        online.add_metric([gateway.gateway], gateway.online)
    yield online


def _gateway_metrics(gateways: list[Gateway]) -> Iterator[Metric]:
    for name, meaning in _GATEWAY_GAUGES.items():
        gauge = GaugeMetricFamily(f"stridewatch_gateway_{name}", meaning, labels=["gateway"])
        for gateway in gateways:
            gauge.add_metric([gateway.gateway], getattr(gateway, name))
        yield gauge
    warnings = GaugeMetricFamily(
        "stridewatch_gateway_warnings", "Troubles that it reports, such as a full disk.", labels=["gateway"]
    )
    frames = CounterMetricFamily(
        "stridewatch_gateway_dropped_frames", "Live frames that it did not send.", labels=["gateway"]
    )
    for gateway in gateways:
        warnings.add_metric([gateway.gateway], len(gateway.warnings))
        frames.add_metric([gateway.gateway], gateway.dropped_frames)
    yield from (warnings, frames)


def _sensor_metrics(gateways: list[Gateway]) -> Iterator[Metric]:
    # By label, because one repeated series would make Prometheus complain of the scrape.
    sensors = {(gateway.gateway, each.sensor): each for gateway in gateways for each in gateway.sensors}
    for name, meaning in _SENSOR_COUNTERS.items():
        counter = CounterMetricFamily(f"stridewatch_sensor_{name}", meaning, labels=["gateway", "sensor"])
        for labels, sensor in sensors.items():
            counter.add_metric(labels, getattr(sensor, name))
        yield counter


def _age_s(moment: datetime | None) -> float:
    return (now() - moment).total_seconds() if moment else 0.0
