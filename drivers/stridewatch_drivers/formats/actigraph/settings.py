"""Which ActiGraph made a file and how it was set up, from its serial, info.txt, calibration.json and log.

These also hold the wearer's name, birth date and weight, which are never kept or shown.
"""

import json
import math
import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timezone
from typing import Any

import numpy as np

from stridewatch_core import DamagedFileError, InputError, SensorInfo, Source
from stridewatch_drivers.formats.actigraph.log import (
    METADATA,
    PARAMETERS,
    TICKS_AT_1970,
    TICKS_PER_S,
    Gt3xCalibration,
    LogRecords,
)
from stridewatch_drivers.formats.limits import MAX_RATE_HZ, MAX_UNREADABLE_BYTES, MIN_RATE_HZ
from stridewatch_drivers.tables import parse_number, parse_offset

_INFO_KEYS = (
    *("Serial Number", "Firmware", "Sample Rate", "Start Date", "TimeZone"),
    *("Acceleration Scale", "Acceleration Max"),
)
# Parameters by address space and id.
_SCALE, _RATE, _FEATURES = (0, 55), (1, 10), (1, 2)
_RAW_RECORDING_OFF = 1 << 5
_PLAUSIBLE_COUNTS_PER_G = (16, 2**15)


@dataclass(frozen=True, slots=True)
class _ActigraphModel:
    name: str
    counts_per_g: float | None = None
    range_g: float | None = None


_MODELS = {
    "NEO": _ActigraphModel("ActiGraph GT3X+", 341, 6),
    "CLE": _ActigraphModel("ActiGraph wGT3X+", 341, 6),
    "MRA": _ActigraphModel("ActiGraph ActiSleep+", 341, 6),
    "MOS": _ActigraphModel("ActiGraph wGT3X-BT", 256, 8),
    "TAS": _ActigraphModel("ActiGraph GT9X Link", 256, 8),
    "CPW": _ActigraphModel("ActiGraph Insight Watch", None, 8),
    "SIM": _ActigraphModel("simulated"),
}


def _model_of(serial: str | None) -> _ActigraphModel:
    return _MODELS.get((serial or "")[:3].upper(), _ActigraphModel("ActiGraph"))


def describe_sensor(serial: str, range_g: float | None = None) -> SensorInfo:
    """Describe an ActiGraph by its serial number. `range_g` is the range that the file states, if it does."""
    model = _model_of(serial)
    source: Source = "simulated" if serial.upper().startswith("SIM") else "real"
    return SensorInfo(f"actigraph-{serial.upper()}", model.name, source, range_g or model.range_g)


@dataclass(slots=True)
class Gt3xSettings:
    info: dict[str, str]
    parameters: dict[tuple[int, int], int] = field(default_factory=dict)
    time_log: dict[str, Any] = field(default_factory=dict)
    wearer_time_log: dict[str, Any] = field(default_factory=dict)
    has_samples: bool = False

    @classmethod
    def from_info(cls, text: str) -> "Gt3xSettings":
        pairs = (line.partition(":") for line in text.splitlines())
        return cls({key.strip(): value.strip() for key, _, value in pairs if key.strip() in _INFO_KEYS})

    def read_log(self, log: Iterable[LogRecords]) -> None:
        """Take in the log's records up to the piece with its first samples."""
        seen_bytes = 0
        for records in log:
            types = records.headers["type"]
            for index in np.flatnonzero((types == PARAMETERS) | (types == METADATA))[:100].tolist():
                self._read_record(types[index], records.payload(index))
            self.has_samples = bool(records.hold_samples().any())
            seen_bytes += len(records.data)
            if self.has_samples or seen_bytes > MAX_UNREADABLE_BYTES:
                return

    def _read_record(self, record_type: int, payload: bytes) -> None:
        if record_type == PARAMETERS:
            for space, name, value in struct.iter_unpack("<HHI", payload[: len(payload) // 8 * 8]):
                if (space, name) in (_SCALE, _RATE, _FEATURES):
                    self.parameters.setdefault((space, name), value)
            return
        metadata = _json_object(payload.decode("utf-8-sig", "replace"))
        if metadata.get("MetadataType") == "LocalTimeLog":
            self.time_log = self.time_log or metadata
        elif metadata.get("MetadataType") == "SubjectTimeLog":
            self.wearer_time_log = self.wearer_time_log or metadata

    @property
    def serial(self) -> str:
        serial = self.info.get("Serial Number", "")
        if not re.fullmatch(r"[\w .-]{1,64}", serial):
            raise DamagedFileError("its info.txt gives no serial number; download it from the device again")
        return serial

    @property
    def rate_hz(self) -> int:
        rate_hz = self._number("Sample Rate") or self.parameters.get(_RATE, 0)
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ or rate_hz % 1:
            raise DamagedFileError(
                "its info.txt gives no possible sample rate; download it from the device again"
            )
        return int(rate_hz)

    @property
    def range_g(self) -> float | None:
        range_g = self._number("Acceleration Max")
        return range_g if range_g and range_g > 1 else None

    @property
    def start_s(self) -> float:
        """The planned start, in seconds since 1970 on the device's clock."""
        ticks = self.info.get("Start Date", "")
        if not re.fullmatch(r"[0-9]{18}", ticks):
            raise DamagedFileError("its info.txt gives no start date; download it from the device again")
        return (int(ticks) - TICKS_AT_1970) / TICKS_PER_S

    @property
    def clock_is_utc(self) -> bool:
        return self.time_log.get("UsedUtc") is True

    @property
    def zone(self) -> timezone | None:
        offsets = [self.info.get("TimeZone"), self.time_log.get("UtcOffset")]
        if self.clock_is_utc:
            offsets.insert(0, self.wearer_time_log.get("UtcOffset"))
        signed = (text if text[:1] in "+-" else f"+{text}" for text in offsets if isinstance(text, str))
        return next(filter(None, map(parse_offset, signed)), None)

    @property
    def raw_recording_was_off(self) -> bool:
        return bool(self.parameters.get(_FEATURES, 0) & _RAW_RECORDING_OFF)

    def calibration(self, calibration_json: str | None) -> Gt3xCalibration:
        factory = _json_object(calibration_json) if calibration_json else {}
        if calibration_json and not factory:
            raise DamagedFileError("its calibration.json cannot be read; download it from the device again")
        if factory.get("isCalibrated") is False:
            return _factory_calibration(factory, self.rate_hz)
        if self.serial.startswith("MOS") and self.info.get("Firmware") == "1.6.0":
            # This firmware stored the axes a quarter turn out.
            return Gt3xCalibration(self._counts_per_g(), np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
        return Gt3xCalibration(self._counts_per_g())

    def _counts_per_g(self) -> float:
        exponent, mantissa = divmod(self.parameters.get(_SCALE, 0), 2**24)
        logged = math.ldexp(_signed(mantissa, 24), _signed(exponent, 8) - 23)
        for scale in (logged, self._number("Acceleration Scale"), _model_of(self.serial).counts_per_g):
            if scale and _PLAUSIBLE_COUNTS_PER_G[0] <= scale <= _PLAUSIBLE_COUNTS_PER_G[1]:
                return scale
        raise InputError("it does not say how many counts make a g; supply a raw CSV export from ActiLife")

    def _number(self, key: str) -> float | None:
        return parse_number(self.info.get(key, ""))


def _factory_calibration(factory: dict[str, Any], rate_hz: int) -> Gt3xCalibration:
    """Read ActiGraph's calibration method 2: offsets and a symmetric matrix of sensitivities, by rate."""
    refusal = InputError(
        "its samples are not calibrated, in a way that we cannot undo; supply a raw CSV export"
    )
    if factory.get("calibrationMethod") != 2:
        raise refusal
    matrix = np.empty((3, 3))
    try:
        offset = tuple(float(factory[f"offset{axis}_{rate_hz}"]) for axis in "XYZ")
        for row, column in np.ndindex(3, 3):
            axes = "".join(sorted("XYZ"[row] + "XYZ"[column]))
            sensitivity = float(factory[f"sensitivity{axes}_{rate_hz}"])
            matrix[row, column] = (
                100 / sensitivity if row == column else 100 / (sensitivity + 25_000) - 1 / 250
            )
    except (KeyError, TypeError, ValueError, ArithmeticError):
        raise refusal from None
    if not ((np.abs(matrix) < 1).all() and (np.abs(offset) < 2**15).all()):
        raise refusal
    return Gt3xCalibration(1.0, matrix, offset)


def _json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text.rstrip("\0"))
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _signed(value: int, bits: int) -> int:
    return value - (value >> (bits - 1) << bits)
