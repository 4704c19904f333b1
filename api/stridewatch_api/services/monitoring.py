"""What an operator watches, to learn whether anything is being lost or falling behind."""

import asyncio
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from stridewatch_api.clock import now
from stridewatch_api.db import Database, Db, DeliveryRow, GatewayRow, ImportRow, JobState
from stridewatch_api.domain.roster import KnownGateway, gateway_view
from stridewatch_api.services.broker import BrokerConnection
from stridewatch_api.services.live import LiveHub
from stridewatch_runtime import ActiveWarnings, ClockWatch

LOW_SPACE_BYTES = 200_000_000

_CHECK_EVERY_S = 1.0
# Longer than a gateway waits to send a session again, so the warning stands for as long as any is waiting.
_FULL_FOR_S = 60.0

# Fields of a status, each shown under its own name.
_GATEWAY_GAUGES = {
    "outbox_sessions": "Sessions on its disk that await a receipt.",
    "set_aside_sessions": "Sessions on its disk that were refused or are damaged.",
    "sensors_behind": "Sensors whose analysis it has had to defer.",
    "capture_bytes": "Disk used by its captures.",
}
_SENSOR_COUNTERS = {
    "samples": "Samples that reached the gateway.",
    "lost_samples": "Samples lost for good, on the radio or in the gateway.",
    "overrun_samples": "The part of the loss that is the gateway's.",
}


class HostWatch:
    """Warns of storage that is full, read-only, moved or damaged, and of a clock that jumps.

    Its warnings name no path, since `/healthz` shows them to anyone.
    """

    def __init__(self, database: Database, data_dir: Path) -> None:
        self.warnings = ActiveWarnings()
        self._database = database
        self._data_dir = data_dir
        self._storage_fault: str | None = None
        self._folder = database.sqlite_path.parent if database.sqlite_path else data_dir
        self._clock = ClockWatch(
            self.warnings, "Stored sessions are unharmed; check the dates of assignments made around then"
        )

    async def run(self) -> None:
        while True:
            self._clock.check()
            self._check_database()
            with suppress(OSError):
                await asyncio.to_thread(self._check_disk)
            await asyncio.sleep(_CHECK_EVERY_S)

    def _check_database(self) -> None:
        if time.monotonic() - self._database.found_full_s < _FULL_FOR_S:
            self.warnings.report(
                "full",
                "the database's disk is full, so nothing new can be stored. Live sessions wait at their "
                "gateways; free some space",
            )
        else:
            self.warnings.clear("full")

    def _check_disk(self) -> None:
        fault = self._database.storage_fault()
        fault = f"nothing new can be stored: {fault}" if fault else self._data_dir_fault()
        if fault != self._storage_fault:
            self._storage_fault = fault
            self.warnings.clear("storage")
            if fault:
                self.warnings.report("storage", fault)
        self._check_space()

    def _data_dir_fault(self) -> str | None:
        if os.access(self._data_dir, os.W_OK):
            return None
        if os.access(self._data_dir, os.F_OK):
            return "the data directory is read-only, so uploads may fail; make it writable"
        return "the data directory has been moved or deleted, so uploads fail; put it back, or restart"

    def _check_space(self) -> None:
        if shutil.disk_usage(self._folder).free < LOW_SPACE_BYTES:
            self.warnings.report(
                "space", f"the server's disk has under {LOW_SPACE_BYTES / 1e6:.0f} MB left; free some space"
            )
        else:
            self.warnings.clear("space")


class InstallationMetrics(Collector):
    """The metrics that come from the database, and so are the same on every replica.

    They cover the queues, and what gateways last said.
    """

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


def _presence_metrics(gateways: list[KnownGateway]) -> Iterator[Metric]:
    online = GaugeMetricFamily("stridewatch_gateway_online", "1 while it reports.", labels=["gateway"])
    for gateway in gateways:
        online.add_metric([gateway.gateway], gateway.online)
    yield online


def _gateway_metrics(gateways: list[KnownGateway]) -> Iterator[Metric]:
    for name, meaning in _GATEWAY_GAUGES.items():
        gauge = GaugeMetricFamily(f"stridewatch_gateway_{name}", meaning, labels=["gateway"])
        for gateway in gateways:
            gauge.add_metric([gateway.gateway], getattr(gateway, name))
        yield gauge
    warnings = GaugeMetricFamily(
        "stridewatch_gateway_warnings", "Problems that it reports, such as a full disk.", labels=["gateway"]
    )
    frames = CounterMetricFamily(
        "stridewatch_gateway_dropped_frames", "Live frames that it did not send.", labels=["gateway"]
    )
    for gateway in gateways:
        warnings.add_metric([gateway.gateway], len(gateway.warnings))
        frames.add_metric([gateway.gateway], gateway.dropped_frames)
    yield from (warnings, frames)


def _sensor_metrics(gateways: list[KnownGateway]) -> Iterator[Metric]:
    # By label, because one repeated series would make Prometheus complain of the scrape.
    sensors = {(gateway.gateway, each.sensor): each for gateway in gateways for each in gateway.sensors}
    for name, meaning in _SENSOR_COUNTERS.items():
        counter = CounterMetricFamily(f"stridewatch_sensor_{name}", meaning, labels=["gateway", "sensor"])
        for labels, sensor in sensors.items():
            counter.add_metric(labels, getattr(sensor, name))
        yield counter


def _age_s(moment: datetime | None) -> float:
    return (now() - moment).total_seconds() if moment else 0.0


class ReplicaMetrics(Collector):
    """The metrics that this process alone knows. Its counters start again with it."""

    def __init__(self, broker: BrokerConnection, hub: LiveHub, host: HostWatch) -> None:
        self._broker = broker
        self._hub = hub
        self._host = host

    def collect(self) -> Iterator[Metric]:
        stats, is_connected = self._broker.stats(), self._broker.connected.is_set()
        overruled = stats.overruled_messages
        gauges = [
            ("broker_connected", "1 while this replica hears the broker.", is_connected),
            ("intake_shared", "1 while the broker gives each session to one replica.", stats.shares_sessions),
            ("server_warnings", "Problems such as a full disk.", len(self._host.warnings.latest())),
            ("sessions_waiting", "Sessions received and not yet stored.", stats.waiting_sessions),
        ]
        counters = [
            ("broker_connections", "Times that this replica has connected to the broker.", stats.connections),
            ("sessions_received", "Sessions from gateways, resends included.", stats.received_sessions),
            ("sessions_deferred", "Sessions left for their gateway to resend.", stats.deferred_sessions),
            ("messages_unreadable", "MQTT messages that were ignored or refused.", stats.unreadable_messages),
            ("messages_overruled", "Data ignored because its sensor is another gateway's.", overruled),
            ("live_frames_dropped", "Frames shed, or missed by a slow browser.", self._hub.dropped_frames),
        ]
        for name, meaning, value in gauges:
            yield GaugeMetricFamily(f"stridewatch_{name}", meaning, value)
        for name, meaning, value in counters:
            yield CounterMetricFamily(f"stridewatch_{name}", meaning, value)
