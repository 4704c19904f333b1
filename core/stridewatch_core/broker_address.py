"""Where an MQTT broker is, as gateways and the API both need to know."""

from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote, urlsplit

from stridewatch_core.errors import InputError


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        # The URL stays out of the message, since it may hold a password.
        mistake = InputError(
            "the broker's address is not valid; write it as mqtt://[USER:PASSWORD@]HOST[:PORT]"
        )
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            raise mistake from None
        if parts.scheme != "mqtt" or not parts.hostname:
            raise mistake
        username, password = (part and unquote(part) for part in (parts.username, parts.password))
        return cls(parts.hostname, port or 1883, username, password)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt://{host}:{self.port}"
