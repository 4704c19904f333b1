"""docs/devices.md tells the truth."""

import re
import struct
import sys

import numpy as np
import pytest

from stridewatch_drivers.devices.ble import known_ble_models, models
from stridewatch_drivers.devices.ble.simulators import (
    EncodedPacket,
    MotionPeripheral,
    MotionSignal,
    to_counts,
)
from tests.support.ble import reading, shaking
from tests.support.needs import REPOSITORY

MANUAL = (REPOSITORY / "docs" / "devices.md").read_text(encoding="utf-8")
SERVICE, COMMAND, DATA = (f"1234000{number}-0000-4000-8000-000000000000" for number in (1, 2, 3))


class ExampleSensor(MotionPeripheral):
    data_characteristic = DATA
    max_samples_per_packet = 10

    def __init__(self, signal):
        super().__init__(signal, "Example 7", {SERVICE: {COMMAND: ["write"], DATA: ["notify"]}}, {})

    def write(self, characteristic, data):
        self.sampling = False
        if data[0]:
            self._start_sampling(data[0])

    def _encode(self, xyz, first_s):
        milli_g = to_counts(xyz, 0.001, 16)
        return EncodedPacket([struct.pack("<Q", round(first_s * 1e6)) + milli_g.tobytes()], milli_g / 1000)


@pytest.fixture
def example_model(tmp_path, monkeypatch):
    (tmp_path / "example.py").write_text(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1])
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
    known_ble_models.cache_clear()
    yield
    known_ble_models.cache_clear()
    sys.modules.pop(f"{models.__name__}.example", None)


@pytest.mark.parametrize("model", known_ble_models(), ids=lambda model: model.name)
def test_the_table_has_each_models_rates(model):
    rates = [f"**{rate}**" if rate == model.default_rate_hz else str(rate) for rate in model.rates_hz]
    assert f"| {model.name} | {', '.join(rates)} |" in MANUAL


async def test_the_example_is_a_whole_driver(bluez, example_model):
    sensor = ExampleSensor(MotionSignal(shaking()))
    bluez.add(sensor)
    async with reading("ble:Example 7?rate=200") as reader:
        await reader.more(100)
    assert (reader.blocks[0].sensor, reader.blocks[0].rate_hz) == ("example-7", 200)
    np.testing.assert_allclose(reader.xyz[:100], shaking()[:100], atol=1e-3)
    assert not sensor.sampling
