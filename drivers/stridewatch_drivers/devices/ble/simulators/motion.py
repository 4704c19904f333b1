"""What simulated motion sensors share: a signal, an imperfect oscillator and a lossy link."""

import math
import random
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stridewatch_core import Floats
from stridewatch_drivers.devices.ble.simulators.peripheral import Peripheral, Services


@dataclass(frozen=True, slots=True, eq=False)
class Signal:
    """`xyz` in g is played once, a row a sample, from the moment that sampling first starts.

    Attributes:
        rate_error: How much faster than nominal the sensor samples, as a share.
        loss_share: The share of packets that never arrive.
    """

    xyz: Floats
    rate_error: float = 0.0
    loss_share: float = 0.0
    seed: int = 0


class Encoded(NamedTuple):
    """One packet, and its samples in g as the sensor rounded and clipped them."""

    notifications: list[bytes]
    xyz: Floats


class MotionPeripheral(Peripheral, ABC):
    """`sent` holds each delivered packet's samples, by the row of the signal at which it began."""

    data_characteristic: str
    most_samples_a_packet: int

    def __init__(self, signal: Signal, name: str, services: Services, advertised: Services) -> None:
        super().__init__(name, services, advertised)
        self.sent: dict[int, Floats] = {}
        self.sampling = False
        self.rate_hz = 0.0
        self._signal = signal
        self._chance = random.Random(signal.seed)
        self._began_s: float | None = None
        self._row = 0

    @property
    def has_finished(self) -> bool:
        return self._row + self.most_samples_a_packet > len(self._signal.xyz)

    @abstractmethod
    def _encode(self, xyz: Floats, first_s: float) -> Encoded:
        """Pack as many of these samples as fit. The first was taken at `first_s` on the sensor's clock."""

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        while self.sampling and not self.has_finished:
            stop = self._row + self.most_samples_a_packet
            if self._time_of(stop) > self.clock_s:
                break
            packet = self._encode(self._signal.xyz[self._row : stop], self._time_of(self._row))
            if (
                self.data_characteristic in self._subscribed
                and self._chance.random() >= self._signal.loss_share
            ):
                self.sent[self._row] = packet.xyz
                for notification in packet.notifications:
                    self._notify(self.data_characteristic, notification)
            self._row += len(packet.xyz)

    def _start_sampling(self, nominal_hz: float) -> None:
        """The runner has gone on meanwhile, so a restart skips that part of the signal."""
        self.sampling = True
        self.rate_hz = nominal_hz * (1 + self._signal.rate_error)
        if self._began_s is None:
            self._began_s = self.clock_s
        self._row = math.ceil((self.clock_s - self._began_s) * self.rate_hz)

    def _time_of(self, row: int) -> float:
        assert self._began_s is not None
        return self._began_s + row / self.rate_hz


def to_counts(xyz: Floats, g_per_count: float, range_g: float) -> NDArray[np.int16]:
    counts = np.round(np.clip(xyz, -range_g, range_g) / g_per_count)
    return np.asarray(np.clip(counts, -32768, 32767), dtype="<i2")
