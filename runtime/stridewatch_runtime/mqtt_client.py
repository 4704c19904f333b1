"""How gateways and the API connect to a broker, and what they say when they cannot."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Awaitable, Sequence
from typing import Any, Self, TypeVar

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from stridewatch_core import InputError
from stridewatch_runtime.broker_address import BrokerAddress

ANSWER_TIMEOUT_S = 10.0
# The embedded broker drops what a client sent just before it left.
LINGER_S = 0.3

_KEEPALIVE_S = 15
_NO_ANSWER = "Operation timed out"
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
_WRONG_NAME_CODES = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and _IP_ADDRESS_MISMATCH
_WRONG_DATE_CODES = (9, 10)  # X509_V_ERR_CERT_NOT_YET_VALID and _CERT_HAS_EXPIRED

_SILENT_LOG = logging.getLogger(f"{__name__}.silent")
_SILENT_LOG.disabled = True

Answer = TypeVar("Answer")


class SubscriptionRefusedError(aiomqtt.MqttError):
    """Names the filters that the broker would not grant."""


class _Client(aiomqtt.Client):
    """Mends aiomqtt 2 where a link is slow or breaks. Each method says what it would otherwise do."""

    # How often a message too large for the socket's buffer has got further.
    _steps_of_large_messages = 0

    async def __aenter__(self) -> Self:
        """An attempt that times out stays open, and a late answer would keep it so for ever."""
        try:
            return await super().__aenter__()
        except aiomqtt.MqttError:
            self._client._sock_close()
            raise

    async def __aexit__(self, *exception: Any) -> None:
        """After a fault in reading, the client would stay subscribed, with no one to take its messages."""
        try:
            await super().__aexit__(*exception)
        finally:
            self._client._sock_close()

    async def _wait_for(self, fut: Awaitable[Answer], timeout: float | None) -> Answer:  # noqa: ASYNC109
        """It would wait on after the link is lost, and give up on a session that is still being sent."""
        answer = asyncio.ensure_future(fut)
        either: list[asyncio.Future[Any]] = [answer, self._disconnected]
        steps = None
        try:
            while steps != self._steps_of_large_messages:
                steps = self._steps_of_large_messages
                await asyncio.wait(
                    either, timeout=timeout or self.timeout, return_when=asyncio.FIRST_COMPLETED
                )
                if answer.done():
                    return answer.result()
                if self._disconnected.done():
                    raise aiomqtt.MqttError("the link was lost") from self._disconnected.exception()
        finally:
            answer.cancel()
        raise aiomqtt.MqttError(_NO_ANSWER)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """It would watch the socket a moment later by its number, which may by then be another's."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)
            if client.want_write():
                self._steps_of_large_messages += 1
                client._ping_t = 0  # A ping waits behind that message, so its silence means nothing yet.

        def watch_if_still_wanted() -> None:
            if sock.fileno() >= 0 and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch_if_still_wanted)


async def subscribe(client: aiomqtt.Client, filters: list[tuple[str, int]]) -> None:
    """Each filter comes with its QoS. aiomqtt returns a refusal as it does a grant; this raises."""
    codes: Sequence[Any] = await client.subscribe(filters)
    if refused := [name for (name, _), code in zip(filters, codes, strict=False) if code.is_failure]:
        raise SubscriptionRefusedError(", ".join(refused))


def honour_cancellation() -> None:
    """A client that fails to disconnect raises its own error in place of the cancellation."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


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
        """A `quiet` client logs no error of its own, for a caller that expects to be dropped."""
        return _Client(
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

    def explain(self, error: aiomqtt.MqttError) -> str:
        """Why an attempt to connect failed, and the remedy."""
        broker = f"the broker at {self._address}"
        cause = error.__context__  # aiomqtt keeps only the text of a socket's error.
        if isinstance(cause, ssl.SSLCertVerificationError):
            fault = cause.verify_message.rstrip(".")
            return f"{broker} is not trusted ({fault}): {_certificate_remedy(cause.verify_code)}"
        if isinstance(error, SubscriptionRefusedError):
            return f"{broker} will not let us subscribe to {error}: see its ACL for the user in --broker"
        if isinstance(error, MqttConnectError):
            if str(error.rc) in _LOGIN_REFUSALS:
                return f"{broker} refused us ({error.rc}): check the user and password in --broker"
            return f"{broker} refused us ({error.rc}): see its log; it must speak MQTT 3.1.1"
        if self._address.tls and isinstance(cause, ssl.SSLError | ConnectionResetError):
            return f"{broker} does not answer in TLS: check the port, which is usually 8883, or write mqtt://"
        # The connection was made, and then nothing came.
        if str(error) != _NO_ANSWER:
            return f"cannot reach {broker} ({error}): check the address and that it runs"
        remedy = "check the port" if self._address.tls else "check the port, and write mqtts:// if it has TLS"
        return f"{broker} does not answer in MQTT: {remedy}"


def _certificate_remedy(verify_code: int) -> str:
    if verify_code in _WRONG_NAME_CODES:
        return "use a name in --broker that its certificate lists"
    if verify_code in _WRONG_DATE_CODES:
        return "check this machine's clock, or renew the certificate"
    return "give the certificate of the authority that signed it as --broker-ca"


def _verifying_context(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(
            f"{ca_file}: holds no certificate; give --broker-ca a PEM file, which has 'BEGIN CERTIFICATE'"
        ) from None
    except OSError as error:
        raise InputError(f"{ca_file}: cannot be read ({error.strerror}); check --broker-ca") from None
