"""How gateways and the API connect to a broker, stay connected, and explain a failure to connect."""

import asyncio
import logging
import math
import socket
import ssl
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, Self, TypeVar

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from stridewatch_core import InputError
from stridewatch_runtime.broker_address import BROKER_ARG, BROKER_CA_ARG, BrokerAddress
from stridewatch_runtime.waiting import Backoff, wait_at_most

ANSWER_TIMEOUT_S = 10.0
# The embedded broker drops what a client sent just before it left.
LINGER_S = 0.3

_KEEPALIVE_S = 15
_MAX_RECONNECT_WAIT_S = 5.0
_LOGIN_REFUSALS = (134, 135)  # MQTT's reason codes for a bad user name or password, and for not authorized
_WRONG_NAME_CODES = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and _IP_ADDRESS_MISMATCH
_WRONG_DATE_CODES = (9, 10)  # X509_V_ERR_CERT_NOT_YET_VALID and _CERT_HAS_EXPIRED

_SILENT_LOG = logging.getLogger(f"{__name__}.silent")
_SILENT_LOG.disabled = True

_Answer = TypeVar("_Answer")


class SubscriptionRefusedError(aiomqtt.MqttError):
    """The broker would not grant the filters that the message names."""


class _NoAnswerError(aiomqtt.MqttError):
    """The connection was made, and then the broker did not answer in time."""


class _MqttClient(aiomqtt.Client):
    """aiomqtt's client for a single connection, mended for links that are slow or that break.

    It overrides public methods and sets paho's public callbacks. Only two private attributes are used, since
    neither library offers another way, and pyproject.toml caps both libraries for that reason:

    - aiomqtt's `_client`, which is the paho client;
    - paho's `_ping_t`, the time of a ping that awaits its answer.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.paho = self._client
        self._event_loop = asyncio.get_running_loop()
        self._deadlines: set[asyncio.Timeout] = set()
        self._was_opened = self._is_closed = False
        self._stop_reading = self.paho.on_socket_close
        self.paho.on_socket_close = self._note_closed
        self.paho.on_socket_register_write = self._write_when_ready

    async def __aenter__(self) -> Self:
        """Connect. aiomqtt leaves an attempt that times out open, and a late answer would keep it so."""
        try:
            await super().__aenter__()
        except aiomqtt.MqttError as error:
            self._close()
            if self._was_opened and isinstance(error.__context__, TimeoutError):
                raise _NoAnswerError(str(error)) from None
            raise
        if _is_being_cancelled():
            self._close()
            raise asyncio.CancelledError
        return self

    async def __aexit__(self, *exception: Any) -> None:
        """Disconnect. After a fault in reading, aiomqtt would stay subscribed with no one to read."""
        was_lost = self._is_closed
        try:
            await super().__aexit__(*exception)
            if was_lost:
                # Reading to the end fetches the cause, which asyncio would log as never retrieved.
                with suppress(aiomqtt.MqttError):
                    async for _ in self.messages:
                        pass
        finally:
            self._close()
            if _is_being_cancelled():
                raise asyncio.CancelledError

    async def publish(self, *args: Any, **kwargs: Any) -> None:
        await self._answered(super().publish(*args, **kwargs, timeout=math.inf))

    async def subscribe(self, *args: Any, **kwargs: Any) -> Any:
        return await self._answered(super().subscribe(*args, **kwargs, timeout=math.inf))

    async def unsubscribe(self, *args: Any, **kwargs: Any) -> None:
        await self._answered(super().unsubscribe(*args, **kwargs, timeout=math.inf))

    async def _answered(self, call: Awaitable[_Answer]) -> _Answer:
        """Wait for the broker's answer, until the link is lost or has been still for `timeout`.

        aiomqtt would wait on after the link is lost, and give up on a session that is still being sent.
        """
        deadline = asyncio.timeout(self.timeout)
        try:
            async with deadline:
                self._deadlines.add(deadline)
                return await call
        except TimeoutError:
            if self._is_closed:
                raise aiomqtt.MqttError("the link was lost") from None
            raise _NoAnswerError("Operation timed out") from None
        finally:
            self._deadlines.discard(deadline)

    def _move_deadlines(self, wait_s: float) -> None:
        for deadline in self._deadlines:
            if not deadline.expired():
                deadline.reschedule(self._event_loop.time() + wait_s)

    def _note_closed(self, paho: Any, userdata: Any, sock: Any) -> None:
        if self._stop_reading:
            self._stop_reading(paho, userdata, sock)
        self._is_closed = True
        self._move_deadlines(0)

    def _write_when_ready(self, paho: Any, userdata: Any, sock: Any) -> None:
        """Watch the socket until paho has written all it has. Any thread may call this.

        aiomqtt would watch it a moment later by its number, which may by then be another socket's.
        """
        self._was_opened = True

        def write() -> None:
            try:
                paho.loop_write()
            except Exception:
                sock.shutdown(socket.SHUT_RDWR)  # The reader then reports a lost link.
                raise
            if paho.want_write() and not self._is_closed:
                # A message too large for the socket's buffer has got further.
                self._move_deadlines(self.timeout)
                paho._ping_t = 0  # A ping waits behind that message, so its silence means nothing yet.

        def watch_if_still_wanted() -> None:
            if sock.fileno() >= 0 and paho.want_write():
                self._event_loop.add_writer(sock.fileno(), write)

        self._event_loop.call_soon_threadsafe(watch_if_still_wanted)

    def _close(self) -> None:
        if self.paho.socket() is not None:
            self.paho.reinitialise()  # paho's only public way to close a socket without writing to it.


def _is_being_cancelled() -> bool:
    """Detect a cancellation that aiomqtt has swallowed, or replaced with an error of its own."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0


async def subscribe(client: aiomqtt.Client, filters: list[tuple[str, int]]) -> None:
    """Subscribe to each filter at its QoS, and raise on a refusal, which aiomqtt only returns."""
    codes: Sequence[Any] = await client.subscribe(filters)
    if refused := [name for (name, _), code in zip(filters, codes, strict=False) if code.is_failure]:
        raise SubscriptionRefusedError(", ".join(refused))


class BrokerClients:
    """Makes a client for each attempt: one that is used again after a dropped link can seem connected.

    A CA file that cannot be used raises `InputError` at once.
    """

    def __init__(self, address: BrokerAddress) -> None:
        self._address = address
        self._tls = _verifying_context(address.ca_file) if address.tls else None

    def new(
        self, identifier: str, will: aiomqtt.Will | None = None, *, quiet: bool = False
    ) -> aiomqtt.Client:
        """Make a client. A `quiet` one logs no error of its own, for a caller that expects to be dropped."""
        return _MqttClient(
            self._address.host,
            self._address.port,
            username=self._address.username,
            password=self._address.password,
            tls_context=self._tls,
            identifier=identifier,
            will=will,
            logger=_SILENT_LOG if quiet else None,
            timeout=ANSWER_TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def stay_connected(
        self,
        new_client: Callable[[], aiomqtt.Client],
        filters: list[tuple[str, int]],
        use: Callable[[aiomqtt.Client], Awaitable[None]],
        on_failure: Callable[[str, bool], None],
        stop: asyncio.Event | None = None,
    ) -> None:
        """Connect, subscribe and `use` the client, again and again with back-off, until `stop` is set.

        `on_failure` is told the problem, and whether it ended a connection that had worked. It is not told
        of an attempt that fails as the last one did.
        """
        stop = stop or asyncio.Event()
        backoff, last_problem = Backoff(longest_s=_MAX_RECONNECT_WAIT_S), None
        while not stop.is_set():
            was_connected = False
            try:
                async with new_client() as client:
                    await subscribe(client, filters)
                    was_connected = True
                    backoff.reset()
                    await use(client)
            except aiomqtt.MqttError as error:
                problem = f"lost the broker at {self._address}" if was_connected else self.explain(error)
                if was_connected or problem != last_problem:
                    on_failure(problem, was_connected)
                last_problem = problem
            await wait_at_most(backoff.next_wait_s(), stop)

    def explain(self, error: aiomqtt.MqttError) -> str:
        """Say why an attempt to connect failed, and what to do about it."""
        broker = f"the broker at {self._address}"
        cause = error.__context__  # aiomqtt keeps only the text of a socket's error.
        if isinstance(cause, ssl.SSLCertVerificationError):
            fault = cause.verify_message.rstrip(".")
            return f"{broker} is not trusted ({fault}): {_certificate_remedy(cause.verify_code)}"
        if isinstance(error, SubscriptionRefusedError):
            return f"{broker} will not let us subscribe to {error}: see its ACL for the user in {BROKER_ARG}"
        if isinstance(error, MqttConnectError):
            if error.rc in _LOGIN_REFUSALS:
                return f"{broker} refused us ({error.rc}): check the user and password in {BROKER_ARG}"
            return f"{broker} refused us ({error.rc}): see its log; it must speak MQTT 3.1.1"
        if self._address.tls and isinstance(cause, ssl.SSLError | ConnectionResetError):
            return f"{broker} does not answer in TLS: check the port, which is usually 8883, or write mqtt://"
        if not isinstance(error, _NoAnswerError):
            return f"cannot reach {broker} ({error}): check the address and that it runs"
        remedy = "check the port" if self._address.tls else "check the port, and write mqtts:// if it has TLS"
        return f"{broker} does not answer in MQTT: {remedy}"


def _certificate_remedy(verify_code: int) -> str:
    if verify_code in _WRONG_NAME_CODES:
        return f"use a name in {BROKER_ARG} that its certificate lists"
    if verify_code in _WRONG_DATE_CODES:
        return "check this machine's clock, or renew the certificate"
    return f"give the certificate of the authority that signed it as {BROKER_CA_ARG}"


def _verifying_context(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(
            f"{ca_file}: holds no certificate; give {BROKER_CA_ARG} a PEM file, which has 'BEGIN CERTIFICATE'"
        ) from None
    except OSError as error:
        raise InputError(f"{ca_file}: cannot be read ({error.strerror}); check {BROKER_CA_ARG}") from None
