"""The `sim:` device: any number of simulated runners, live."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncGenerator

import numpy as np

from stridewatch_core import InputError, SampleBlock, SensorInfo
from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices.device import Device, DeviceUri
from stridewatch_drivers.devices.playback import MAX_BLOCK_S, PlaybackClock, sensor_option, speed_option
from stridewatch_drivers.simulators import (
    MAX_SIMULATED_RATE_HZ,
    MIN_SIMULATED_RATE_HZ,
    SIMULATOR_MODEL,
    SIMULATOR_RANGE_G,
    RunnerProfile,
    SimulatedRun,
    parse_script,
    phase_at,
    run,
)

_MAX_SENSORS = 5000

# Real sensors do not all send at one instant, and frames that fall due together wait for each other.
_MAX_GROUPS = 4


class SimulatedDevice(Device):
    """Streams simulated runners. In real time it does not wait for a slow reader, as a sensor does not."""

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        if uri.target:
            raise InputError(f"{uri.text}: options follow a question mark, as in sim:?rate=100&count=2")
        uri.allow_only("rate", "count", "seconds", "speed", "script", "seed", "runner", "sensor")
        self._rate_hz = uri.number("rate", 100.0, low=MIN_SIMULATED_RATE_HZ, high=MAX_SIMULATED_RATE_HZ)
        self._seconds = uri.number("seconds", None, low=0.1)
        self._script = parse_script(uri.options["script"]) if "script" in uri.options else [run()]
        self._seed = uri.whole_number("seed", 1, low=0)
        self._first_runner = uri.whole_number("runner", self._seed, low=0)
        self._speed = speed_option(uri)
        self.waits_for_reader = self._speed > 1

        count = uri.whole_number("count", 1, low=1, high=_MAX_SENSORS)
        name = sensor_option(uri)
        ids = [name] if name and count == 1 else [f"{name or 'sim'}-{n}" for n in range(1, count + 1)]
        self.sensors = {
            sensor: SensorInfo(sensor, SIMULATOR_MODEL, "simulated", SIMULATOR_RANGE_G) for sensor in ids
        }

    async def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        runs = await asyncio.to_thread(self._prepare_runs)
        delays_s = np.random.default_rng(self._seed).random(len(runs)).tolist()
        sources = list(zip(self.sensors, runs, delays_s, strict=True))
        turns = min(len(sources), _MAX_GROUPS)
        groups = deque(sources[first::turns] for first in range(turns))
        longest_turn_s = MAX_BLOCK_S / turns
        clock = PlaybackClock(self._speed)
        played_s = 0.0
        while groups:
            if clock.played_s - played_s < longest_turn_s:
                await clock.tick(turns)
            else:
                await asyncio.sleep(0)
            played_s = min(clock.played_s, played_s + longest_turn_s)
            self._report_treadmill(played_s)
            group = groups.popleft()
            for sensor, simulated, delay_s in group:
                due = math.floor((played_s - delay_s) * self._rate_hz) + 1 - simulated.samples_read
                if due > 0:
                    yield simulated.read_block(due, clock.started_at_s + delay_s, sensor)
            if still_running := [source for source in group if not source[1].ended]:
                groups.append(still_running)

    def _prepare_runs(self) -> list[SimulatedRun]:
        """Makes the runs before the clock starts, since a run's first samples cost several seconds' worth."""
        SimulatedRun().prepare(1)  # A script that begins by standing would compile its steps mid-stream.
        runs = [
            SimulatedRun(
                self._script,
                rate_hz=self._rate_hz,
                seconds=self._seconds,
                seed=self._seed + number,
                runner=RunnerProfile.from_seed(self._first_runner + number),
            )
            for number in range(len(self.sensors))
        ]
        for simulated in runs:
            simulated.prepare(1)
        return runs

    def _report_treadmill(self, played_s: float) -> None:
        phase = phase_at(self._script, played_s)
        if phase.on_treadmill:
            self.telemetry = dict.fromkeys(self.sensors, Telemetry(speed_kmh=phase.speed_kmh))
        else:
            self.telemetry.clear()
