"""What a gateway's tests need: a stand-in for the server on a real broker, and a device worked by hand."""

import asyncio
import json
import time
from contextlib import asynccontextmanager, suppress

import aiomqtt

from stridewatch_core import SensorInfo
from stridewatch_core.records import Command, Frame, GatewayStatus, Receipt, SessionMessage, topic
from stridewatch_drivers.devices import Device, DeviceUri

NAME = "track"


async def until(condition, timeout_s=150):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "the condition was never met"
        await asyncio.sleep(0.02)
    return result


class Listener:
    """Hears one gateway, and answers each session with `answer(message)`: a receipt, or None for silence."""

    def __init__(self, client):
        self.frames, self.statuses, self.sessions, self.notices = [], [], [], []
        self.answer = lambda message: Receipt(session_id=message.summary.id)
        self._client = client

    @property
    def distinct_sessions(self):
        by_id = {message.summary.id: message for message in self.sessions}
        return sorted(by_id.values(), key=lambda message: message.summary.started_at)

    async def send(self, channel, payload):
        await self._client.publish(topic(NAME, channel), payload, qos=1)

    async def command(self, action, sensor, **fields):
        await self.send("commands", Command(action=action, sensor=sensor, **fields).model_dump_json())

    async def listen(self):
        with suppress(aiomqtt.MqttError):
            async for message in self._client.messages:
                channel = message.topic.value.rpartition("/")[2]
                if channel == "metrics":
                    self.frames += map(Frame.model_validate, json.loads(message.payload))
                elif channel == "status":
                    self.statuses.append(GatewayStatus.model_validate_json(message.payload))
                elif channel == "notices":
                    self.notices.append(json.loads(message.payload))
                else:
                    self.sessions.append(SessionMessage.model_validate_json(message.payload))
                    if receipt := self.answer(self.sessions[-1]):
                        await self.send("receipts", receipt.model_dump_json())


@asynccontextmanager
async def listening(broker):
    async with aiomqtt.Client(broker.address.host, broker.address.port) as client:
        for channel, qos in (("metrics", 0), ("status", 1), ("sessions", 1), ("notices", 1)):
            await client.subscribe(topic(NAME, channel), qos)
        listener = Listener(client)
        task = asyncio.create_task(listener.listen())
        try:
            yield listener
        finally:
            while not task.done():
                task.cancel()
                await asyncio.wait([task], timeout=0.1)
        if not task.cancelled():
            task.result()


@asynccontextmanager
async def running(gateway):
    """Yields the gateway's task, and stops the gateway afterwards."""
    task = asyncio.create_task(gateway.run())
    try:
        yield task
    finally:
        gateway.request_stop()
        await task


class HandDevice(Device):
    """Yields the blocks that a test gives it, raises the exceptions, and ends at None."""

    def __init__(self, name="hand", *, waits_for_reader=True):
        super().__init__(DeviceUri.parse(f"hand:{name}"))
        self.waits_for_reader = waits_for_reader
        self._queue = asyncio.Queue()

    async def give(self, *items):
        for item in items:
            self._queue.put_nowait(item)
        await self._queue.join()

    async def _stream(self):
        while True:
            item = await self._queue.get()
            try:
                if item is None:
                    return
                if isinstance(item, Exception):
                    raise item
                self.sensors.setdefault(item.sensor, SensorInfo(item.sensor))
                yield item
            finally:
                self._queue.task_done()
