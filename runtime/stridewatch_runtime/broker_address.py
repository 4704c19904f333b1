"""Where an MQTT broker is, as gateways and the API both need to know."""

from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Self
from urllib.parse import unquote, urlsplit

from stridewatch_core import Argument, InputError

BROKER_ARG, BROKER_CA_ARG = Argument("broker"), Argument("broker_ca")

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    """A broker's host and port, and how to sign in.

    With `tls`, its certificate is checked against `ca_file`, or else the system's authorities.
    """

    host: str
    port: int = _DEFAULT_PORTS["mqtt"]
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    ca_file: str | None = None

    @classmethod
    def parse(cls, url: str, ca_file: PathLike[str] | str | None = None) -> Self:
        # The URL stays out of the message, since it may hold a password.
        mistake = InputError(
            "the broker's address is not valid; write it as mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts:// "
            "for TLS, and in a password write / ? # % as %2F %3F %23 %25"
        )
        try:
            parts = urlsplit(url.strip())
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise mistake from None
        # A bare / ? or # in a password would make its first half the port, which is shown in logs.
        has_tail = parts.path not in ("", "/") or parts.query or parts.fragment
        if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or has_tail:
            raise mistake
        tls = parts.scheme == "mqtts"
        if ca_file is not None and not tls:
            raise InputError(
                f"{BROKER_CA_ARG} is for TLS, but {BROKER_ARG} does not use it; write mqtts:// there"
            )
        username, password = (part and unquote(part) for part in (parts.username, parts.password))
        port = port or _DEFAULT_PORTS[parts.scheme]
        return cls(parts.hostname, port, username, password, tls, fspath(ca_file) if ca_file else None)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"
