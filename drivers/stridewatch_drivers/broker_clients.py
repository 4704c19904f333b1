"""How gateways and the API connect to a broker, and what they say when they cannot."""

import socket
import ssl
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from stridewatch_core.broker_address import BrokerAddress
from stridewatch_core.errors import InputError

ANSWER_PATIENCE_S = 10.0

_KEEPALIVE_S = 15
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
_WRONG_NAME_CODES = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and _IP_ADDRESS_MISMATCH
_WRONG_DATE_CODES = (9, 10)  # X509_V_ERR_CERT_NOT_YET_VALID and _CERT_HAS_EXPIRED


class _Client(aiomqtt.Client):
    """aiomqtt watches a socket for writing a moment after it is asked to, and by its number.

    If the link drops in that moment, the number is closed, or has become some other connection's.
    """

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch_if_still_wanted() -> None:
            if sock.fileno() >= 0 and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch_if_still_wanted)


class BrokerClients:
    """Makes a client for each attempt: one that is used again after a dropped link can seem connected.

    A CA file that cannot be used raises `InputError` at once.
    """

    def __init__(self, address: BrokerAddress) -> None:
        self._address = address
        self._tls = _verifying_context(address.ca_file) if address.tls else None

    def new(self, identifier: str, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
        return _Client(
            self._address.host,
            self._address.port,
            username=self._address.username,
            password=self._address.password,
            tls_context=self._tls,
            identifier=identifier,
            will=will,
            timeout=ANSWER_PATIENCE_S,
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
        if isinstance(error, MqttConnectError):
            if str(error.rc) in _LOGIN_REFUSALS:
                return f"{broker} refused us ({error.rc}): check the user and password in --broker"
            return f"{broker} refused us ({error.rc}): see its log; it must speak MQTT 3.1.1"
        if self._address.tls and isinstance(cause, ssl.SSLError | ConnectionResetError):
            return f"{broker} does not answer in TLS: check the port, which is usually 8883, or write mqtt://"
        # The connection was made, and then nothing came.
        if str(error) != "Operation timed out":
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
