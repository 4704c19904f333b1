"""Turns what was asked for into each node's EEPROM settings, or says why it cannot be done. No I/O."""

from collections.abc import Sequence
from dataclasses import replace

from stridewatch_drivers.devices.device import DeviceError
from stridewatch_drivers.devices.microstrain.node import Node
from stridewatch_drivers.devices.microstrain.options import Options
from stridewatch_drivers.devices.microstrain.protocol import (
    RATE_CODES,
    SYNC_RATES_HZ,
    Demand,
    Radio,
    Slot,
    Word,
    plan_slots,
)

_XYZ = 0b111
_TRANSMIT_ONLY = 2
_SAMPLING_MODES = {"sync": 1, "ldc": 3}
_CONTINUOUS = 0x7400
_WIDEST_RANGE = 3
_LOW_PASS_HZ = (26, 52, 104, 209, 418, 800)
_FIRST_FIRMWARE_WITH_SYNC = 7


def plan_settings(nodes: Sequence[Node], options: Options, radio: Radio) -> dict[int, dict[Word, int]]:
    settings = {node.address: _own_settings(node, options) for node in nodes}
    if options.mode == "sync":
        for address, slot in _share_radio(nodes, options, radio).items():
            settings[address] |= {
                Word.SYNC_MODE: _CONTINUOUS,
                Word.TRANSMISSIONS: slot.transmissions_per_s,
                Word.GROUP_SIZE: 1,
                Word.TDMA_ADDRESS: slot.tdma_address,
                Word.LOSSLESS: 1,
            }
    return settings


def fastest_rate_that_fits(demands: Sequence[Demand], radio: Radio) -> int | None:
    """Among the rates up to the one demanded."""
    for rate_hz in reversed(SYNC_RATES_HZ):
        at_this_rate = [replace(demand, rate_hz=rate_hz) for demand in demands]
        if rate_hz <= demands[0].rate_hz and plan_slots(at_this_rate, radio):
            return rate_hz
    return None


def _own_settings(node: Node, options: Options) -> dict[Word, int]:
    _check_abilities(node, options)
    settings = {
        Word.CHANNEL_MASK: _XYZ,
        Word.UNLIMITED: 1,
        Word.FORMAT: node.model.formats[options.sample_format].code,
        Word.COLLECTION: _TRANSMIT_ONLY,
    }
    if options.mode != "legacy":
        settings |= {
            Word.SAMPLING_MODE: _SAMPLING_MODES[options.mode],
            Word.RATE: RATE_CODES[options.rate_hz],
        }
    if node.model.family == "G-Link-200":
        # Entropy depends on the low-pass filter, so it is always set. A high-pass would remove gravity.
        low_pass_hz = max((hz for hz in _LOW_PASS_HZ if hz <= options.rate_hz / 2), default=_LOW_PASS_HZ[0])
        settings |= {Word.RANGE: _WIDEST_RANGE, Word.LOW_PASS: low_pass_hz, Word.HIGH_PASS: 0}
    return settings


def _check_abilities(node: Node, options: Options) -> None:
    model = node.model
    subject = f"node {node.address}, a {model.family},"
    if options.sample_format not in model.formats:
        raise DeviceError(
            f"{subject} has no format {options.sample_format}; use {' or '.join(model.formats)}"
        )
    if options.mode == "legacy":
        if model.family != "G-Link" or options.sample_format != "int16":
            raise DeviceError(
                "legacy streaming needs a first-generation G-Link and its default format; leave out mode= "
                f"and use rate=512 for node {node.address}, a {model.family}"
            )
        return
    synchronized = options.mode == "sync"
    if synchronized and node.firmware[0] < _FIRST_FIRMWARE_WITH_SYNC:
        raise DeviceError(f"{subject} is too old to follow a beacon; use mode=ldc or mode=legacy")
    rates_hz = model.rates_hz(synchronized=synchronized)
    if options.rate_hz not in rates_hz:
        raise DeviceError(
            f"{subject} cannot send {options.rate_hz:g} Hz in this mode; use rate={rates_hz[-1]}"
        )


def _share_radio(nodes: Sequence[Node], options: Options, radio: Radio) -> dict[int, Slot]:
    demands = [
        Demand(
            node.address,
            node.firmware[0],
            options.rate_hz,
            3 * node.model.formats[options.sample_format].size,
        )
        for node in nodes
    ]
    if plan := plan_slots(demands, radio):
        return plan
    rate_hz = fastest_rate_that_fits(demands, radio)
    remedy = f"use rate={rate_hz}" if rate_hz else "share them among more bases, on different radio channels"
    count = "this node does" if len(nodes) == 1 else f"these {len(nodes)} nodes do"
    raise DeviceError(f"at {options.rate_hz:g} Hz {count} not fit in one base's radio time; {remedy}")
