"""Takes in what gateways publish: frames go to the live hub, and statuses and notices to the database."""

import asyncio
import logging
import time
from collections import Counter, deque
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import insert, select, update

from stridewatch_api.clock import now
from stridewatch_api.db import (
    DATABASE_FAILURES,
    Database,
    Db,
    GatewayRow,
    NoticeRow,
    SensorRow,
    describe_failure,
)
from stridewatch_api.domain.roster import assignment_at
from stridewatch_api.mqtt.commands import HandoverCommands, TreadmillCommands
from stridewatch_api.mqtt.link import ServerLink
from stridewatch_api.mqtt.payloads import read_frames, read_notice, read_status
from stridewatch_api.mqtt.sessions import SessionIntake
from stridewatch_api.services import BrokerStats, LiveHub
from stridewatch_core.records import Command, GatewayStatus, Notice
from stridewatch_runtime import BrokerAddress

# A streaming sensor is in a status every 2 s.
CLAIM_TIMEOUT_S = 10.0
MAX_SENSORS_PER_GATEWAY = 2000
MAX_WAITING_NOTICES = 1000
RETRY_NOTICES_AFTER_S = 2.0
SAVE_STATUSES_EVERY_S = 0.5

log = logging.getLogger(__name__)


class MqttIntake:
    """Sends each message to the part that deals with it, and is the services' `BrokerConnection`.

    Make it on the event loop that will run it.
    """

    def __init__(self, database: Database, broker: BrokerAddress, hub: LiveHub) -> None:
        self.link = ServerLink(broker)
        self.handovers = HandoverCommands(database, self.link)
        self._claims = SensorClaims()
        self.sessions = SessionIntake(database, self.link)
        self._tests = TreadmillCommands(database, self.link, self.handovers.gateway_of, hub.runs)
        self._notices = NoticeIntake(database)
        self._statuses = StatusIntake(database)
        self._hub = hub

    @property
    def connected(self) -> asyncio.Event:
        return self.link.connected

    def stats(self) -> BrokerStats:
        return BrokerStats(
            shares_sessions=self.link.shares_sessions,
            connections=self.link.connections,
            waiting_sessions=self.sessions.waiting_sessions,
            received_sessions=self.sessions.received_sessions,
            deferred_sessions=self.sessions.deferred_sessions,
            unreadable_messages=self.link.unreadable_messages,
            overruled_messages=self._claims.overruled,
        )

    def gateway_of(self, sensor: str) -> str | None:
        return self.handovers.gateway_of.get(sensor)

    async def send_command(self, gateway: str, command: Command) -> None:
        await self.link.publish(gateway, "commands", command)

    def assignments_changed(self) -> None:
        self.handovers.notice_change()

    def tests_changed(self) -> None:
        self._tests.notice_change()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.handovers.run())
            tasks.create_task(self.sessions.run())
            tasks.create_task(self._statuses.run())
            tasks.create_task(self._notices.run())
            tasks.create_task(self._tests.run())
            await self.link.run(
                {
                    "metrics": self._on_frames,
                    "status": self._on_status,
                    "sessions": self.sessions.accept,
                    "notices": self._on_notice,
                }
            )

    def _on_frames(self, gateway: str, payload: bytes) -> None:
        if self.link.is_behind:
            self._hub.dropped_frames += payload.count(b'"sensor"')
            return
        for frame in read_frames(payload):
            if self._admits(gateway, frame.sensor):
                self.handovers.gateway_of[frame.sensor] = gateway
                self._hub.publish(frame, self.handovers.holders.get(frame.sensor))

    def _on_notice(self, gateway: str, payload: bytes) -> None:
        notice = read_notice(payload)
        if self._admits(gateway, notice.sensor):
            self._notices.accept(notice)
            self._hub.publish_notice(notice, self.handovers.holders.get(notice.sensor))

    def _on_status(self, gateway: str, payload: bytes) -> None:
        if not payload:
            return  # Someone has cleared the retained message.
        status = read_status(payload)
        its_own = [
            each
            for each in status.sensors
            if self._admits(gateway, each.sensor, is_streaming=status.online and each.link == "streaming")
        ]
        status = status.model_copy(update={"sensors": its_own})
        self._statuses.accept(gateway, status)
        if not status.online:
            self._claims.forget(gateway)
            self.handovers.forget(gateway)
            return
        for sensor in status.sensors:
            # One that is out of range can still have a session open.
            if sensor.link == "streaming" or sensor.sensor not in self.handovers.gateway_of:
                self.handovers.gateway_of[sensor.sensor] = gateway

    def _admits(self, gateway: str, sensor: str, *, is_streaming: bool = True) -> bool:
        holder, team_id = self.handovers.holders.get(sensor), self.handovers.team_of.get(gateway)
        is_other_teams = holder is not None and team_id not in (None, holder.team_id)
        return self._claims.admits(gateway, sensor, is_other_teams=is_other_teams, is_streaming=is_streaming)


@dataclass(slots=True)
class _Claim:
    gateway: str
    heard_s: float


class SensorClaims:
    """Decides which gateway may speak for which live sensor. For the event loop alone.

    A broker's ACL proves who sent a message, but the sensor that it names is only the sender's word. A sensor
    is its first gateway's until that one lets go or falls silent.

    `overruled` counts the frames, notices and sensors' statuses that were ignored.
    """

    def __init__(self) -> None:
        self.overruled = 0
        self._claims: dict[str, _Claim] = {}
        self._claimed: Counter[str] = Counter()
        self._next_sweep_s = 0.0

    def admits(self, gateway: str, sensor: str, *, is_other_teams: bool, is_streaming: bool) -> bool:
        """Say whether to accept what the gateway says of the sensor, and renew or release its claim.

        A gateway goes on listing a sensor that has left it, so only streaming one counts as a fault.
        """
        now_s = time.monotonic()
        if now_s >= self._next_sweep_s:
            self._next_sweep_s = now_s + 1.0
            self._release([name for name, it in self._claims.items() if now_s - it.heard_s > CLAIM_TIMEOUT_S])
        claim = self._claims.get(sensor)
        is_its_own = claim is not None and claim.gateway == gateway
        if is_its_own and (is_other_teams or not is_streaming):
            self._release([sensor])
        if is_other_teams:
            return is_streaming and self._overrule(gateway, sensor, "another team holds it")
        if claim is not None and not is_its_own:
            return is_streaming and self._overrule(gateway, sensor, f"{claim.gateway!r} is streaming it")
        if not is_streaming:
            return True
        if claim is None:
            if self._claimed[gateway] >= MAX_SENSORS_PER_GATEWAY:
                return self._overrule(gateway, sensor, f"it already has {MAX_SENSORS_PER_GATEWAY} sensors")
            self._claimed[gateway] += 1
        self._claims[sensor] = _Claim(gateway, now_s)
        return True

    def forget(self, gateway: str) -> None:
        self._release([sensor for sensor, claim in self._claims.items() if claim.gateway == gateway])

    def _release(self, sensors: list[str]) -> None:
        self._claimed -= Counter(self._claims.pop(sensor).gateway for sensor in sensors)

    def _overrule(self, gateway: str, sensor: str, reason: str) -> bool:
        self.overruled += 1
        if self.overruled.bit_count() == 1:
            log.warning(
                "ignored gateway %r on sensor %r, as %s (%d such so far)",
                gateway,
                sensor,
                reason,
                self.overruled,
            )
        return False


class NoticeIntake:
    """Saves the gateways' drift notices, and holds them while the database is away."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._unsaved: deque[Notice] = deque(maxlen=MAX_WAITING_NOTICES)
        self._has_unsaved = asyncio.Event()

    def accept(self, notice: Notice) -> None:
        self._unsaved.append(notice)
        self._has_unsaved.set()

    async def run(self) -> None:
        while True:
            await self._has_unsaved.wait()
            self._has_unsaved.clear()
            batch = list(self._unsaved)
            self._unsaved.clear()
            try:
                await asyncio.to_thread(self._save, batch)
            except DATABASE_FAILURES as error:
                log.warning(
                    "drift notices must wait, because the database failed: %s", describe_failure(error)
                )
                self._unsaved.extend(batch)
                self._has_unsaved.set()
                await asyncio.sleep(RETRY_NOTICES_AFTER_S)

    def _save(self, notices: list[Notice]) -> None:
        with self._database.writing() as db:
            for notice in notices:
                held = assignment_at(db, notice.sensor, now())
                row = NoticeRow(sensor=notice.sensor, t=notice.t, notice=notice.model_dump(mode="json"))
                row.runner_id = held.runner_id if held else None
                db.merge(row)


class StatusIntake:
    """Saves each gateway's latest status, in batches so that many gateways cost one commit."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._unsaved: dict[str, GatewayStatus] = {}
        self._has_unsaved = asyncio.Event()

    def accept(self, gateway: str, status: GatewayStatus) -> None:
        earlier = self._unsaved.get(gateway)
        if earlier is not None and not status.online and not status.sensors:
            status = earlier.model_copy(update={"online": False})
        self._unsaved[gateway] = status
        self._has_unsaved.set()

    async def run(self) -> None:
        while True:
            await self._has_unsaved.wait()
            self._has_unsaved.clear()
            batch, self._unsaved = self._unsaved, {}
            try:
                await asyncio.to_thread(self._save, batch)
            except DATABASE_FAILURES as error:
                log.warning("the gateways' status was not saved: %s", describe_failure(error))
                self._unsaved = batch | self._unsaved
            await asyncio.sleep(SAVE_STATUSES_EVERY_S)

    def _save(self, batch: dict[str, GatewayStatus]) -> None:
        with self._database.writing() as db:
            for gateway, status in batch.items():
                _save_status(db, gateway, status, now())


def _save_status(db: Db, gateway: str, status: GatewayStatus, seen_at: datetime) -> None:
    """Save a gateway's status and those of its sensors.

    It works in bulk, since frames wait for the interpreter while hundreds of rows are loaded and compared.
    """
    document = status.model_dump(mode="json")
    db.merge(GatewayRow(name=gateway, status=document, seen_at=seen_at))
    reported = {sensor["sensor"]: sensor for sensor in document["sensors"]}
    known = select(SensorRow.id, SensorRow.gateway).where(SensorRow.id.in_(reported))
    gateway_of = dict(db.execute(known).all())
    new, changed = [], []
    for sensor_id, sensor in reported.items():
        row = {"id": sensor_id, "gateway": gateway, "status": sensor, "seen_at": seen_at}
        if sensor_id not in gateway_of:
            new.append(row)
        # A sensor that has moved to another gateway is still listed by the old one.
        elif gateway_of[sensor_id] in (None, gateway) or (status.online and sensor["link"] == "streaming"):
            changed.append(row)
    if new:
        db.execute(insert(SensorRow), new)
    if changed:
        db.execute(update(SensorRow), changed)
