"""Sends what arrives from the broker to the part that deals with it."""

import asyncio

from stridewatch_api.db import Database
from stridewatch_api.mqtt.authority import LiveAuthority
from stridewatch_api.mqtt.handovers import Handovers
from stridewatch_api.mqtt.link import BrokerLink
from stridewatch_api.mqtt.notice_intake import NoticeIntake
from stridewatch_api.mqtt.payloads import read_frames, read_notice, read_status
from stridewatch_api.mqtt.session_intake import SessionIntake
from stridewatch_api.mqtt.status_intake import StatusIntake
from stridewatch_api.mqtt.treadmill import TreadmillCommands
from stridewatch_api.services.live import LiveHub
from stridewatch_runtime import BrokerAddress


class Intake:
    def __init__(self, database: Database, broker: BrokerAddress, hub: LiveHub) -> None:
        self.link = BrokerLink(broker)
        self.handovers = Handovers(database, self.link)
        self.authority = LiveAuthority()
        self.sessions = SessionIntake(database, self.link)
        self.tests = TreadmillCommands(database, self.link, self.handovers.gateway_of, hub.runs)
        self._notices = NoticeIntake(database)
        self._statuses = StatusIntake(database)
        self._hub = hub

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.handovers.run())
            tasks.create_task(self.sessions.run())
            tasks.create_task(self._statuses.run())
            tasks.create_task(self._notices.run())
            tasks.create_task(self.tests.run())
            await self.link.run(
                {
                    "metrics": self._take_frames,
                    "status": self._take_status,
                    "sessions": self.sessions.accept,
                    "notices": self._take_notice,
                }
            )

    def _take_frames(self, gateway: str, payload: bytes) -> None:
        if self.link.is_behind:
            self._hub.dropped_frames += payload.count(b'"sensor"')
            return
        for frame in read_frames(payload):
            if self._admits(gateway, frame.sensor):
                self.handovers.gateway_of[frame.sensor] = gateway
                self._hub.publish(frame, self.handovers.holders.get(frame.sensor))

    def _take_notice(self, gateway: str, payload: bytes) -> None:
        notice = read_notice(payload)
        if self._admits(gateway, notice.sensor):
            self._notices.accept(notice)
            self._hub.publish_notice(notice, self.handovers.holders.get(notice.sensor))

    def _take_status(self, gateway: str, payload: bytes) -> None:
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
            self.authority.forget(gateway)
            self.handovers.forget(gateway)
            return
        for sensor in status.sensors:
            # One that is out of range can still have a session open.
            if sensor.link == "streaming" or sensor.sensor not in self.handovers.gateway_of:
                self.handovers.gateway_of[sensor.sensor] = gateway

    def _admits(self, gateway: str, sensor: str, *, is_streaming: bool = True) -> bool:
        holder, team_id = self.handovers.holders.get(sensor), self.handovers.team_of.get(gateway)
        is_other_teams = holder is not None and team_id not in (None, holder.team_id)
        return self.authority.admits(
            gateway, sensor, is_other_teams=is_other_teams, is_streaming=is_streaming
        )
