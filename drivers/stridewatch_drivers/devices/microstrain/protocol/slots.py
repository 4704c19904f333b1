"""Shares the radio among synchronized nodes: a second has 1024 slots, and each node gets its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stridewatch_drivers.devices.microstrain.protocol.eeprom import SYNC_RATES_HZ

SLOTS_PER_S = 1024
_FIRST_MODERN_FIRMWARE = 10
_RESERVED_BESIDE_OLD_NODES = range(1016, SLOTS_PER_S)


@dataclass(frozen=True, slots=True)
class RadioMode:
    """The slots that one transmission takes, and the bytes of samples that it carries."""

    slots: int
    sample_bytes: int


LXRS = RadioMode(slots=8, sample_bytes=96)
LXRS_PLUS = RadioMode(slots=4, sample_bytes=207)


@dataclass(frozen=True, slots=True)
class SlotDemand:
    node: int
    firmware_major: int
    rate_hz: float
    sweep_bytes: int

    @property
    def is_old(self) -> bool:
        return self.firmware_major < _FIRST_MODERN_FIRMWARE

    def transmissions_per_s(self, radio: RadioMode, lossless: bool) -> int:
        room_for_resends = 2.0 if self.is_old and self.rate_hz >= 512 else 1.5 if lossless else 1.0
        needed = self.rate_hz * self.sweep_bytes / radio.sample_bytes * room_for_resends
        return 1 << max(0, math.ceil(math.log2(needed)))


@dataclass(frozen=True, slots=True)
class Slot:
    tdma_address: int
    transmissions_per_s: int


def plan_slots(
    demands: Sequence[SlotDemand], radio: RadioMode, *, lossless: bool = True
) -> dict[int, Slot] | None:
    """Returns each node's slot, or None if they do not all fit. The busiest nodes choose first."""
    has_old_nodes = any(demand.is_old for demand in demands)
    taken = set(_RESERVED_BESIDE_OLD_NODES) if has_old_nodes else set()
    plan = {}
    for demand in sorted(demands, key=lambda d: (-d.transmissions_per_s(radio, lossless), d.node)):
        transmissions = demand.transmissions_per_s(radio, lossless)
        interval = SLOTS_PER_S // transmissions
        for first in range(0, interval - radio.slots + 1, radio.slots):
            wanted = {start + i for start in range(first, SLOTS_PER_S, interval) for i in range(radio.slots)}
            if taken.isdisjoint(wanted):
                break
        else:
            return None
        taken |= wanted
        plan[demand.node] = Slot(first + (5 if has_old_nodes and not demand.is_old else 1), transmissions)
    return plan


def fastest_rate_that_fits(demands: Sequence[SlotDemand], radio: RadioMode) -> int | None:
    """Returns the fastest rate, up to the one demanded, at which all nodes get a slot."""
    for rate_hz in reversed(SYNC_RATES_HZ):
        at_this_rate = [replace(demand, rate_hz=rate_hz) for demand in demands]
        if rate_hz <= demands[0].rate_hz and plan_slots(at_this_rate, radio):
            return rate_hz
    return None
