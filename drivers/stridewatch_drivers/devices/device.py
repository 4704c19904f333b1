"""What every driver builds on: the URI, the errors, and the base class with its status and reconnection."""

import asyncio
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from typing import Self, TypeVar
from urllib.parse import parse_qsl

from stridewatch_core import InputError, OutageError, SampleBlock, SensorInfo
from stridewatch_core.records import DeviceStatus, Link, Telemetry
from stridewatch_runtime import Backoff

DefaultT = TypeVar("DefaultT", bound=float | None)

EVERY_SENSOR = "*"

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class DeviceUri:
    """A device's URI, written `scheme:target?option=value&...`.

    The target is taken as written, so that a Windows path or a name with spaces needs no escaping.

    Attributes
    ----------
    text : str
        The URI as it was given.
    scheme : str
        What comes before the colon, in lower case, such as ``"ble"``.
    target : str
        What lies between the colon and the question mark: a port, a name, an address or a file.
    options : dict of str to str
        Each option's value, by its name.
    """

    text: str
    scheme: str
    target: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Split a URI into its parts. An option given twice with different values is an `InputError`."""
        scheme, _, rest = text.strip().partition(":")
        target, _, query = rest.rpartition("?") if "?" in rest else (rest, "", "")
        # A plus is a plus here, as in timezone=+01:00, not a space.
        pairs = parse_qsl(query.replace("+", "%2B"), keep_blank_values=True)
        options = dict(pairs)
        for name, value in pairs:
            if options[name] != value:
                raise InputError(f"{text}: {name} is given twice; give it once (a list takes commas)")
        return cls(text, scheme.lower(), target, options)

    def allow_only(self, *names: str) -> None:
        """Raise `InputError` if the URI has an option that is not one of `names`."""
        for name in self.options:
            if name not in names:
                raise InputError(f"{self.text}: unknown option {name!r}; the options are {', '.join(names)}")

    def number(
        self, name: str, default: DefaultT, *, low: float = -math.inf, high: float = math.inf
    ) -> float | DefaultT:
        """Return an option as a finite number from `low` to `high`, or `default` if it is not given."""
        if name not in self.options:
            return default
        try:
            value = float(self.options[name])
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            limits = f" from {low:g}" * math.isfinite(low) + f" up to {high:g}" * math.isfinite(high)
            raise InputError(f"{self.text}: {name} must be a number{limits}, not {self.options[name]!r}")
        return value

    def whole_number(self, name: str, default: int, *, low: int = 0, high: float = math.inf) -> int:
        """Return an option as a whole number from `low` to `high`, or `default` if it is not given."""
        value = self.number(name, default, low=low, high=high)
        if value != int(value):
            raise InputError(f"{self.text}: {name} must be a whole number, not {self.options[name]!r}")
        return int(value)

    def flag(self, name: str) -> bool:
        """Return whether an option is 1 or true. One that is not given is false."""
        value = self.options.get(name, "0").lower()
        if value not in ("0", "1", "false", "true"):
            raise InputError(f"{self.text}: {name} must be 0 or 1, not {value!r}")
        return value in ("1", "true")


class DeviceError(InputError):
    """The device cannot work as asked: no adapter, no permission, a refused rate.

    Attributes
    ----------
    file_name : None
        Inherited from `InputError`. It is None, since the error is about a device.
    """


class LinkLostError(OutageError):
    """The link dropped, fell silent or is not there yet, and may come back."""


@dataclass(frozen=True, slots=True)
class FoundDevice:
    """A device that a scan found. `uri` is None if it cannot be used, and `note` gives advice or a remedy."""

    description: str
    uri: str | None
    note: str | None = None


class Device(ABC):
    """A live source of samples, as `open_device` returns it.

    Enter it with ``async with``, and read its `SampleBlock` objects with ``async for``. A lost link is
    retried for ever. An `InputError` is raised only until the link has first worked: after that the settings
    are known to be good, so a missing port is a pulled cable and is retried too.

    Parameters
    ----------
    uri : DeviceUri
        The parsed URI. Call `open_device`, which parses it and chooses the subclass.

    Attributes
    ----------
    uri : DeviceUri
        The URI, with its ``text``, ``scheme``, ``target`` and ``options``.
    status : DeviceStatus
        The state of the ``link``, a ``detail`` in plain words, and the number of ``reconnects``.
    sensors : dict of str to SensorInfo
        Each sensor by its id, entered before its first block.
    telemetry : dict of str to Telemetry
        The latest battery level (%), heart rate (beats/min), treadmill speed (km/h) and incline (%), by
        sensor id, or under ``"*"`` for every sensor. It is emptied when the link drops.
    waits_for_reader : bool
        True for a source that loses nothing when it is read slowly.

    Examples
    --------
    >>> import asyncio
    >>> import stridewatch
    >>> async def first_block(uri):
    ...     async with stridewatch.open_device(uri) as device:
    ...         async for block in device:
    ...             return device.status.link, device.sensors[block.sensor].source, block.rate_hz
    >>> asyncio.run(first_block("sim:?rate=100&speed=100"))
    ('streaming', 'simulated', 100.0)
    """

    waits_for_reader = False

    def __init__(self, uri: DeviceUri) -> None:
        self.uri = uri
        self.sensors: dict[str, SensorInfo] = {}
        self.telemetry: dict[str, Telemetry] = {}
        self.status = DeviceStatus(uri=uri.text, link="connecting")
        self._has_worked = False
        self._backoff = Backoff()
        self._blocks = self._stream_across_connections()

    @abstractmethod
    def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        """Connects and yields blocks, and returns only when the source has ended.

        However it ends, it must leave the hardware stopped.
        """

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._blocks.aclose()

    def __aiter__(self) -> AsyncGenerator[SampleBlock, None]:
        return self._blocks

    def _report(self, link: Link, detail: str | None = None) -> None:
        if link == "streaming":
            if self.status.link == "reconnecting":
                log.info("%s: the link is back", self.uri.text)
            self._has_worked = True
            self._backoff.reset()
        self.status = self.status.model_copy(update={"link": link, "detail": detail})

    async def _stream_across_connections(self) -> AsyncGenerator[SampleBlock, None]:
        while True:
            try:
                async with aclosing(self._stream()) as blocks:
                    async for block in blocks:
                        if self.status.link != "streaming":
                            self._report("streaming")
                        yield block
            except (LinkLostError, DeviceError) as error:
                if isinstance(error, DeviceError) and not self._has_worked:
                    self._report("failed", str(error))
                    raise
                self._note_lost_link(str(error))
                await asyncio.sleep(self._backoff.next_wait_s())
            else:
                self._report("ended")
                return

    def _note_lost_link(self, reason: str) -> None:
        self.telemetry.clear()
        if reason != self.status.detail:
            log.warning("%s: %s; trying again", self.uri.text, reason)
        if self.status.link == "streaming":
            self.status = self.status.model_copy(update={"reconnects": self.status.reconnects + 1})
        self._report("reconnecting" if self._has_worked else "connecting", reason)
