"""The accelerometer nodes that the driver can set up, and what each of them offers."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Family = Literal["G-Link", "G-Link2", "G-Link-200"]
Version = tuple[int, int]

SYNC_RATES_HZ = (32, 64, 128, 256, 512, 1024, 2048, 4096)


class SampleFormat(NamedTuple):
    code: int
    size: int


_UNSIGNED_FORMATS = {"int16": SampleFormat(1, 2), "float": SampleFormat(2, 4)}
_SIGNED_FORMATS = {"int16": SampleFormat(5, 2), "int24": SampleFormat(4, 3), "float": SampleFormat(2, 4)}


@dataclass(frozen=True, slots=True)
class NodeModel:
    family: Family
    range_g: float

    @property
    def name(self) -> str:
        return f"MicroStrain {self.family} {self.range_g:g} g"

    @property
    def formats(self) -> dict[str, SampleFormat]:
        return _SIGNED_FORMATS if self.family == "G-Link-200" else _UNSIGNED_FORMATS

    def rates_hz(self, *, synchronized: bool) -> tuple[int, ...]:
        fastest_hz = 4096 if synchronized and self.family == "G-Link-200" else 512
        return tuple(rate_hz for rate_hz in SYNC_RATES_HZ if rate_hz <= fastest_hz)


NODE_MODELS = {
    63052000: NodeModel("G-Link", 2),
    63053000: NodeModel("G-Link", 10),
    63054002: NodeModel("G-Link2", 2),
    63054010: NodeModel("G-Link2", 10),
    **dict.fromkeys((63056000, 63056002, 63056181, 63056182), NodeModel("G-Link-200", 8)),
    **dict.fromkeys((63056001, 63056003, 63056141, 63056142), NodeModel("G-Link-200", 40)),
}
BASE_NAMES = {
    63071010: "WSDA-Base-101",
    63071020: "WSDA-Base-102",
    63071040: "WSDA-Base-104",
    63072040: "WSDA-200",
    63072140: "WSDA-200",
}
_OLD_CODES = {2418: 63052000, 2419: 63053000, 2432: 63054002, 2436: 63054010}


def model_number(model: int, option: int) -> int:
    return model * 10_000 + option


def model_from_old_code(code: int) -> int:
    return _OLD_CODES.get(code, code)
