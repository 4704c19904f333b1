"""An open port: a thread reads and decodes, and the event loop sends commands and collects the news."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress

from stridewatch_drivers.devices.microstrain.ports import Port
from stridewatch_drivers.devices.microstrain.protocol import (
    Answer,
    BatteryReport,
    Command,
    DataPacket,
    Decoder,
    Discovery,
    Frame,
    LineDecoder,
    announced_wait_s,
)

News = DataPacket | Discovery | BatteryReport

REPLY_TIMEOUT_S = 0.3
_LONGEST_ANNOUNCED_WAIT_S = 5.0
# If nobody collects them, the oldest packets go, and the ticks then count them as lost.
_MOST_NEWS = 1 << 16
_MOST_UNFRAMED_BYTES = 256
_LONGEST_BARE_REPLY = 6


class Link:
    """Made by `open_link`.

    Attributes:
        decoder: May be replaced when the base changes the form of what it sends.
        noise_bytes: How many bytes of no frame have come since the last that made sense.
    """

    def __init__(self, port: Port) -> None:
        self.decoder: LineDecoder = Decoder()
        self.noise_bytes = 0
        self._port = port
        self._loop = asyncio.get_running_loop()
        self._news: deque[tuple[News, float]] = deque(maxlen=_MOST_NEWS)
        self._possible_replies: deque[Frame | bytes] = deque(maxlen=256)
        self._last_data_at: dict[int, float] = {}
        self._counting_since = time.monotonic()
        self._has_news = asyncio.Event()
        self._has_replies = asyncio.Event()
        self._failure: Exception | None = None
        self._closing = False
        self._reader = threading.Thread(target=self._read_until_closed, name="microstrain", daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closing = True
        self._reader.join()
        self._port.close()

    async def collect(self, timeout_s: float) -> list[tuple[News, float]]:
        """All that the nodes have sent, each with the Unix time of its arrival; waits if there is nothing."""
        if not self._news:
            self._raise_if_failed()
            await _wait(self._has_news, timeout_s)
        return [self._news.popleft() for _ in range(len(self._news))]

    def start_afresh(self) -> None:
        """Forget what the nodes have sent so far, and count their silence from now."""
        self._news.clear()
        self._last_data_at.clear()
        self._counting_since = time.monotonic()

    def silence_s(self, node: int) -> float:
        return time.monotonic() - self._last_data_at.get(node, self._counting_since)

    async def send(self, data: bytes) -> None:
        self._raise_if_failed()
        await asyncio.to_thread(self._port.write, data)

    async def ask(
        self, command: Command, attempts: int = 4, timeout_s: float = REPLY_TIMEOUT_S
    ) -> Answer | None:
        """The answer, or None after silence. One command at a time."""
        for attempt in range(attempts):
            self._possible_replies.clear()
            await self.send(command.request)
            if answer := await self._await_answer(command, timeout_s):
                if attempt:
                    # Old devices do not say what they answer: let any second reply pass first.
                    await asyncio.sleep(timeout_s)
                return answer
        return None

    async def _await_answer(self, command: Command, timeout_s: float) -> Answer | None:
        sent_at = time.monotonic()
        extra_s = 0.0
        unframed = b""
        while True:
            while self._possible_replies:
                heard = self._possible_replies.popleft()
                if isinstance(heard, bytes):
                    heard = unframed = unframed[-_MOST_UNFRAMED_BYTES:] + heard
                if answer := command.answer_in(heard):
                    return answer
                extra_s = max(extra_s, min(announced_wait_s(heard), _LONGEST_ANNOUNCED_WAIT_S))
            # A bare reply can end in what looks like the start of a frame, as BE AC does.
            held = self.decoder.held
            if len(held) <= _LONGEST_BARE_REPLY and (answer := command.answer_in(unframed + held)):
                return answer
            self._raise_if_failed()
            left_s = sent_at + timeout_s + extra_s - time.monotonic()
            if left_s <= 0:
                return None
            await _wait(self._has_replies, left_s)

    def _raise_if_failed(self) -> None:
        if self._failure:
            raise self._failure

    def _read_until_closed(self) -> None:
        try:
            while not self._closing:
                if data := self._port.read():
                    self._sort(data)
                    self._loop.call_soon_threadsafe(self._wake)
        except Exception as error:
            self._failure = error
            with suppress(RuntimeError):  # The loop may have closed.
                self._loop.call_soon_threadsafe(self._wake)

    def _sort(self, data: bytes) -> None:
        arrival_s, now = time.time(), time.monotonic()
        for event in self.decoder.feed(data):
            self.noise_bytes = self.noise_bytes + len(event) if isinstance(event, bytes) else 0
            if isinstance(event, DataPacket):
                self._last_data_at[event.node] = now
            if isinstance(event, (Frame, bytes)):
                self._possible_replies.append(event)
            else:
                self._news.append((event, arrival_s))

    def _wake(self) -> None:
        self._has_news.set()
        self._has_replies.set()


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    event.clear()
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()


@asynccontextmanager
async def open_link(port: str, baud: int) -> AsyncIterator[Link]:
    link = Link(await asyncio.to_thread(Port, port, baud))
    try:
        yield link
    finally:
        await despite_cancellation(asyncio.to_thread(link.close))


async def despite_cancellation(clean_up: Awaitable[None]) -> None:
    """See `clean_up` through; a cancellation that comes meanwhile takes effect afterwards."""
    task = asyncio.ensure_future(clean_up)
    cancellation = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancellation = error
    task.result()
    if cancellation:
        raise cancellation
