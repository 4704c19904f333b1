"""The connection to the broker: frames, notices, status and sessions out; receipts and commands in."""

import asyncio
import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from stridewatch_core.records import (
    MAX_PART_BYTES,
    Channel,
    Command,
    GatewayStatus,
    Receipt,
    split_session,
    topic,
)
from stridewatch_gateway.outbox import Outbox
from stridewatch_gateway.recorder import PublishBatch
from stridewatch_gateway.storage import NAME_ARG, GatewayStorage
from stridewatch_runtime import (
    BROKER_ARG,
    LINGER_S,
    ActiveWarnings,
    BrokerAddress,
    BrokerClients,
    first_of,
    wait_at_most,
)

log = logging.getLogger(__name__)

# Mosquitto 2.1's default limit of 2,000,000 bytes, less room for the packet's header and topic.
DEFAULT_MAX_MESSAGE_BYTES = 1_999_000
MIN_MESSAGE_BYTES = 8_000
_POLL_S = 0.1

MAX_QUEUED_FRAMES = 5000
_MAX_QUEUED_NOTICES = 500
_FRAMES_PER_MESSAGE = 200
_MIN_PAUSE_S, _PAUSE_PER_FRAME_S, _MAX_PAUSE_S = 0.01, 0.001, 0.025
_STATUS_EVERY_S = 2.0
_ECHO_TIMEOUT_S = 5.0

# How a 0.1.0 server refuses a part, and no session of ours. It has not seen the session, so that must wait.
_OLD_SERVERS_REFUSAL = "summary.sensor: Field required"


class GatewayLink:
    """Publishes a gateway's output, and reconnects for as long as it runs.

    Frames are worth nothing late, so they are shed; sessions wait in the outbox.

    Attributes:
        first_attempt: Set once the first attempt to connect has worked or failed.
        has_echo: Whether the broker has sent our own status back. It drops what its ACL forbids in silence.
    """

    def __init__(
        self,
        broker: BrokerAddress,
        name: str,
        storage: GatewayStorage,
        read_status: Callable[[], GatewayStatus],
        handle_command: Callable[[Command], None],
    ) -> None:
        self.is_connected = False
        self.has_echo = False
        self.dropped_frames = 0
        self.first_attempt = asyncio.Event()
        self._broker = broker
        self._clients = BrokerClients(broker)
        self._name = name
        self._outbox = storage.outbox
        self._read_status = read_status
        self._handle_command = handle_command
        self._client_id = f"stridewatch-{secrets.token_hex(5)}"
        self._sessions = SessionSender(
            storage.outbox,
            self._topic("sessions"),
            lambda: self._clients.new(f"stridewatch-{secrets.token_hex(5)}", quiet=True),
            storage.warnings,
        )
        self._unacknowledged_status_bytes = 0
        self._frames: deque[str] = deque(maxlen=MAX_QUEUED_FRAMES)
        self._notices: deque[str] = deque()
        self._has_frames = asyncio.Event()
        self._status_changed = asyncio.Event()
        self._closing = asyncio.Event()

    def publish(self, batch: PublishBatch) -> None:
        self.dropped_frames += batch.shed_frames
        for notice in batch.notices:
            if len(self._notices) < _MAX_QUEUED_NOTICES:
                self._notices.append(notice.model_dump_json())
            else:
                log.warning("too many notices wait, so this is not sent: %s: %s", notice.sensor, notice.text)
        if not self.is_connected:
            self.dropped_frames += len(batch.frames)
        elif batch.frames:
            self.dropped_frames += max(0, len(self._frames) + len(batch.frames) - MAX_QUEUED_FRAMES)
            self._frames.extend(batch.frames)
            self._has_frames.set()

    def announce_status(self) -> None:
        self._status_changed.set()

    def close(self) -> None:
        """Make `run` send the last frames and an offline status, and return."""
        self._closing.set()
        self._has_frames.set()

    async def run(self) -> None:
        filters = [(self._topic("receipts"), 1), (self._topic("commands"), 1), (self._topic("status"), 0)]
        await self._clients.stay_connected(
            self._new_client, filters, self._use_connection, self._log_failure, self._closing
        )

    def _log_failure(self, problem: str, was_connected: bool) -> None:
        problem = self._explain_lost_link(problem) if was_connected else problem
        log.warning("%s; sessions wait on disk meanwhile", problem, extra=self._event("broker_down"))
        self.first_attempt.set()

    def _explain_lost_link(self, lost: str) -> str:
        status_bytes, self._unacknowledged_status_bytes = self._unacknowledged_status_bytes, 0
        if cause := self._sessions.explain_lost_link():
            return f"{lost} {cause}"
        if status_bytes > MIN_MESSAGE_BYTES:
            return (
                f"{lost} while sending a status of {status_bytes:,} bytes: if this repeats, raise its size "
                "limit (max_packet_size in Mosquitto)"
            )
        return lost

    def _new_client(self) -> aiomqtt.Client:
        offline = GatewayStatus(gateway=self._name, online=False).model_dump_json()
        return self._clients.new(
            self._client_id, aiomqtt.Will(self._topic("status"), offline, qos=1, retain=True)
        )

    def _event(self, event: str) -> dict[str, str]:
        return {"event": event, "gateway": self._name}

    def _topic(self, channel: Channel) -> str:
        return topic(self._name, channel)

    async def _use_connection(self, client: aiomqtt.Client) -> None:
        log.info("gateway %s is connected to %s", self._name, self._broker, extra=self._event("broker_up"))
        self.is_connected = True
        self.first_attempt.set()
        try:
            await first_of(
                self._send_frames_until_closed(client),
                self._send_statuses(client),
                self._send_notices(client),
                self._sessions.run(client),
                self._receive(client),
            )
            await self._send_status(client, self._read_status().model_copy(update={"online": False}))
            await asyncio.sleep(LINGER_S)
        finally:
            self.is_connected = self.has_echo = False
            self.dropped_frames += len(self._frames)
            self._frames.clear()

    async def _send_frames_until_closed(self, client: aiomqtt.Client) -> None:
        while self._frames or not self._closing.is_set():
            if not self._frames:
                self._has_frames.clear()
                await self._has_frames.wait()
                continue
            batch = [self._frames.popleft() for _ in range(min(len(self._frames), _FRAMES_PER_MESSAGE))]
            # They count as dropped unless the message leaves.
            sent = False
            try:
                await client.publish(self._topic("metrics"), f"[{','.join(batch)}]")
                sent = True
            finally:
                self.dropped_frames += 0 if sent else len(batch)
            # A broker's cost is by the message, so the more frames there are, the longer they gather.
            await asyncio.sleep(min(_MIN_PAUSE_S + _PAUSE_PER_FRAME_S * len(batch), _MAX_PAUSE_S))

    async def _send_statuses(self, client: aiomqtt.Client) -> None:
        echo_due_s = time.monotonic() + _ECHO_TIMEOUT_S
        while True:
            if not self.has_echo and time.monotonic() > echo_due_s:
                echo_due_s = math.inf
                log.warning(
                    "the broker seems to drop what gateway %s sends: its %s must be its user's name in "
                    "%s, or else see the broker's ACL; sessions wait on disk meanwhile",
                    self._name,
                    str(NAME_ARG),
                    str(BROKER_ARG),
                    extra=self._event("broker_deaf"),
                )
            self._status_changed.clear()
            await self._send_status(client, self._read_status())
            await asyncio.sleep(_POLL_S)
            await wait_at_most(_STATUS_EVERY_S - _POLL_S, self._status_changed)

    async def _send_status(self, client: aiomqtt.Client, status: GatewayStatus) -> None:
        payload = status.model_dump_json().encode()
        self._unacknowledged_status_bytes = len(payload)
        await client.publish(self._topic("status"), payload, qos=1, retain=True)
        self._unacknowledged_status_bytes = 0

    async def _send_notices(self, client: aiomqtt.Client) -> None:
        while True:
            while self._notices:
                await client.publish(self._topic("notices"), self._notices[0], qos=1)
                self._notices.popleft()
            await asyncio.sleep(_POLL_S)

    async def _apply_receipt(self, receipt: Receipt) -> None:
        if receipt.refused is not None and receipt.refused.startswith(_OLD_SERVERS_REFUSAL):
            self._sessions.note_old_server()
        else:
            await asyncio.to_thread(self._outbox.apply_receipt, receipt)
            self.announce_status()

    async def _receive(self, client: aiomqtt.Client) -> None:
        has_warned = False
        async for message in client.messages:
            try:
                if message.topic.value == self._topic("receipts"):
                    await self._apply_receipt(Receipt.model_validate_json(message.payload))
                elif message.topic.value == self._topic("commands") and not message.retain:
                    self._handle_command(Command.model_validate_json(message.payload))
                elif message.topic.value == self._topic("status"):
                    self.has_echo = True
            except ValidationError as error:
                level, has_warned = logging.DEBUG if has_warned else logging.WARNING, True
                log.log(level, "ignored a message on %s: %s", message.topic, error.errors()[0]["msg"])


class SessionSender:
    """Sends the outbox's sessions: whole if the broker takes them so, and otherwise in parts.

    In MQTT 3.1.1 a broker does not state its limit on a message's size. It only drops the link. A session
    that may not fit is first tried whole on a connection of its own, whose loss costs no live frame. So old
    servers and outside subscribers get parts only where the whole could never have reached them.

    Small and large sessions take turns, a message at a time, so that neither blocks the other.
    """

    def __init__(
        self, outbox: Outbox, topic: str, new_client: Callable[[], aiomqtt.Client], warnings: ActiveWarnings
    ) -> None:
        self._outbox = outbox
        self._topic = topic
        self._new_client = new_client
        self._warnings = warnings
        self._max_message_bytes = DEFAULT_MAX_MESSAGE_BYTES
        self._turn = asyncio.Lock()
        self._unacknowledged_bytes = 0
        # The size of a message that the link was lost over, until the broker takes one as large.
        self._suspect_bytes: int | None = None
        # Where to go on with each session whose sending was broken off.
        self._next_part: dict[str, int] = {}
        self._has_explained_parts = False

    async def run(self, client: aiomqtt.Client) -> None:
        """Send sessions as they fall due, for the length of one connection."""
        await first_of(self._send_small(client), self._send_large(client))

    def explain_lost_link(self) -> str | None:
        """Say what a session had to do with the loss, if anything. After two such, messages get smaller."""
        size_bytes, self._unacknowledged_bytes = self._unacknowledged_bytes, 0
        if not size_bytes:
            return None
        sending = f"while sending a session's message of {size_bytes:,} bytes"
        if self._suspect_bytes is None:
            self._suspect_bytes = size_bytes
            return f"{sending}, which may be over its size limit"
        cause = f"again {sending}, which is likely over its size limit (max_packet_size in Mosquitto)"
        if size_bytes <= MIN_MESSAGE_BYTES:
            return f"{cause}: raise that limit"
        self._max_message_bytes = max(size_bytes // 2, MIN_MESSAGE_BYTES)
        self._suspect_bytes = self._part_bytes // 2
        return f"{cause}: sessions now go in parts of up to {self._part_bytes:,} bytes"

    def note_old_server(self) -> None:
        self._warnings.report(
            "old server",
            "a session is too large for the broker, and the server is too old to take it in parts, so it "
            "waits here; upgrade the server, or raise the broker's size limit (max_packet_size in Mosquitto)",
        )

    @property
    def _part_bytes(self) -> int:
        return min(self._max_message_bytes, MAX_PART_BYTES)

    async def _send_small(self, client: aiomqtt.Client) -> None:
        outbox = self._outbox
        while True:
            if len(outbox) and (
                payload := await asyncio.to_thread(outbox.next_payload, self._max_message_bytes)
            ):
                await self._publish(client, payload)
            else:
                await asyncio.sleep(_POLL_S)

    async def _send_large(self, client: aiomqtt.Client) -> None:
        outbox = self._outbox
        while True:
            if not outbox.holds_larger_than(self._max_message_bytes):
                self._warnings.clear("old server")
                self._next_part.clear()
            elif due := await asyncio.to_thread(outbox.next_larger_than, self._max_message_bytes):
                session_id, payload = due
                was_broken_off = session_id in self._next_part
                self._next_part.setdefault(session_id, 0)
                if was_broken_off or not await self._try_whole(payload):
                    await self._send_parts(client, session_id, payload)
                del self._next_part[session_id]
                await asyncio.to_thread(outbox.restart_timeout, session_id)
            await asyncio.sleep(_POLL_S)

    async def _try_whole(self, payload: bytes) -> bool:
        was_taken = False
        with suppress(aiomqtt.MqttError):
            async with self._new_client() as client:
                await client.publish(self._topic, payload, qos=1)
                was_taken = True
                await asyncio.sleep(LINGER_S)
        if not (was_taken or self._has_explained_parts):
            self._has_explained_parts = True
            log.info(
                "the broker did not take a session of %s bytes, which is likely over its size limit "
                "(max_packet_size in Mosquitto), so it goes in parts",
                f"{len(payload):,}",
            )
        return was_taken

    async def _send_parts(self, client: aiomqtt.Client, session_id: str, payload: bytes) -> None:
        parts = await asyncio.to_thread(split_session, session_id, payload, self._part_bytes)
        for index in range(self._next_part[session_id], len(parts)):
            if session_id not in self._outbox:
                return
            await self._publish(client, parts[index])
            self._next_part[session_id] = index + 1

    async def _publish(self, client: aiomqtt.Client, payload: bytes) -> None:
        async with self._turn:
            # One that is waiting for its turn may get it between the loss of the link and its own end.
            self._unacknowledged_bytes = self._unacknowledged_bytes or len(payload)
            await client.publish(self._topic, payload, qos=1)
            self._unacknowledged_bytes = 0
        if self._suspect_bytes is not None and len(payload) >= self._suspect_bytes:
            self._suspect_bytes = None
