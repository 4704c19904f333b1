"""Sends the outbox's sessions: whole if the broker takes them so, and otherwise in parts.

In MQTT 3.1.1 a broker does not state its limit on a message's size. It only drops the link.
"""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from stridewatch_core.records import MAX_PART_BYTES, split_session
from stridewatch_gateway.outbox import Outbox
from stridewatch_runtime import LINGER_S, ActiveWarnings, first_of

log = logging.getLogger(__name__)

# Mosquitto 2.1's default limit of 2,000,000 bytes, less room for the packet's header and topic.
DEFAULT_MAX_MESSAGE_BYTES = 1_999_000
MIN_MESSAGE_BYTES = 8_000

_POLL_S = 0.1


class SessionSender:
    """Sends small and large sessions in turns, a message at a time, so that neither blocks the other.

    One that may not fit is first tried whole on a connection of its own, whose loss costs no live frame.
    So old servers and outside subscribers get parts only where the whole could never have reached them.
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
