"""A MetaMotion S (BMI270) or, with `chip=1`, an R or RL (BMI160)."""

from typing import Literal

from stridewatch_core import Floats
from stridewatch_drivers.devices.ble.models.metamotion import COMMAND, DATA, SERVICE
from stridewatch_drivers.devices.ble.simulators.motion import Encoded, MotionPeripheral, Signal, to_counts
from stridewatch_drivers.devices.ble.simulators.peripheral import BATTERY_SERVICE

_RANGES_G = {1: {0x03: 2, 0x05: 4, 0x08: 8, 0x0C: 16}, 4: {0: 2, 1: 4, 2: 8, 3: 16}}
_PACKED_REGISTER = {1: 0x1C, 4: 0x05}


class MetaMotion(MotionPeripheral):
    """`commands` holds all that was written to it."""

    data_characteristic = DATA
    most_samples_a_packet = 3

    def __init__(self, signal: Signal, name: str = "MetaWear", chip: Literal[1, 4] = 4) -> None:
        board = {SERVICE: {COMMAND: ["write", "write-without-response"], DATA: ["notify"]}}
        super().__init__(signal, name, board | BATTERY_SERVICE, board)
        self.commands: list[bytes] = []
        self._chip = chip
        self._nominal_hz = 100
        self._range_g = 2
        self._switches = {0x01: False, 0x02: False, _PACKED_REGISTER[chip]: False}

    def write(self, characteristic: str, data: bytes) -> None:
        self.commands.append(data)
        match list(data):
            case [0x03, 0x80]:
                self._notify(DATA, bytes([0x03, 0x80, self._chip, 2]))
            case [0x03, 0x03, rate_code, range_code]:
                self._nominal_hz = 100 * 2 ** (rate_code % 16 - 8)
                self._range_g = _RANGES_G[self._chip][range_code]
            case [0x03, register, on, *_] if register in self._switches:
                self._switches[register] = bool(on)
                if not all(self._switches.values()):
                    self.sampling = False
                elif not self.sampling:
                    self._start_sampling(self._nominal_hz)

    def _encode(self, xyz: Floats, first_s: float) -> Encoded:
        g_per_count = self._range_g / 32768
        counts = to_counts(xyz, g_per_count, self._range_g)
        packet = bytes([0x03, _PACKED_REGISTER[self._chip]]) + counts.tobytes()
        return Encoded([packet], counts.astype(float) * g_per_count)
