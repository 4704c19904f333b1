"""Device URIs: `scheme:target?option=value&...`."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar
from urllib.parse import parse_qsl

from stridewatch_core import InputError

Default = TypeVar("Default", bound=float | None)


@dataclass(frozen=True, slots=True)
class DeviceUri:
    """The target is taken as written, so that a Windows path or a name with spaces needs no escaping."""

    text: str
    scheme: str
    target: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> Self:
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
        for name in self.options:
            if name not in names:
                raise InputError(f"{self.text}: unknown option {name!r}; the options are {', '.join(names)}")

    def number(
        self, name: str, default: Default, *, low: float = -math.inf, high: float = math.inf
    ) -> float | Default:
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
        value = self.number(name, default, low=low, high=high)
        if value != int(value):
            raise InputError(f"{self.text}: {name} must be a whole number, not {self.options[name]!r}")
        return int(value)

    def flag(self, name: str) -> bool:
        value = self.options.get(name, "0").lower()
        if value not in ("0", "1", "false", "true"):
            raise InputError(f"{self.text}: {name} must be 0 or 1, not {value!r}")
        return value in ("1", "true")
