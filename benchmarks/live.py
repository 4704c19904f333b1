"""Simulated sensors in real time, through a gateway, the embedded broker and the API to a subscriber.

Each is a process of its own. For one size alone: `python -m benchmarks.live SENSORS SECONDS` (Linux only).
"""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx
import numpy as np

from benchmarks.harness import Row
from stridewatch_api.mqtt import EmbeddedBroker
from stridewatch_core.analysis import hop_samples, window_samples

RATE_HZ = 625
LONGEST_P99_S = 0.1
MOST_MEMORY_MB = 500
MOST_MEMORY_GROWTH = 1.02
AIM_SENSORS = 500
SHORT_S = 45
# By then the sensor's next frame is due.
BEHIND_AFTER_S = 1.0
GATEWAY = "gateway with its simulator"
_SILENCE_S = 120


@dataclass(frozen=True)
class Usage:
    at_s: float
    cpu_s: float
    memory_mb: float

    @classmethod
    def of(cls, pid: int) -> "Usage":
        after_name = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        user_ticks, system_ticks, pages = (int(after_name[column]) for column in (11, 12, 21))
        cpu_s = (user_ticks + system_ticks) / os.sysconf("SC_CLK_TCK")
        return cls(time.monotonic(), cpu_s, pages * os.sysconf("SC_PAGE_SIZE") / 1e6)


@dataclass
class Heard:
    """`usage` has a reading a second for each process, by its name."""

    delays_s: list[float] = field(default_factory=list)
    lost_samples: dict[str, int] = field(default_factory=dict)
    usage: dict[str, list[Usage]] = field(default_factory=lambda: defaultdict(list))


@dataclass(frozen=True)
class Outcome:
    sensors: int
    seconds: int
    heard: Heard
    stored_sessions: int
    stolen_cores: float

    @property
    def p99_s(self) -> float:
        return float(np.percentile(self.heard.delays_s, 99))

    @property
    def lost_samples(self) -> int:
        return sum(self.heard.lost_samples.values())

    @property
    def kept_up(self) -> bool:
        is_whole = len(self.heard.delays_s) == _frames_due(self.sensors, self.seconds)
        is_stored = self.stored_sessions == self.sensors
        return is_whole and is_stored and not self.lost_samples and self.p99_s < BEHIND_AFTER_S

    def __str__(self) -> str:
        delays_s = self.heard.delays_s
        return (
            f"**{self.lost_samples:,} samples lost, p99 {1e3 * self.p99_s:,.0f} ms** "
            f"(median {1e3 * np.median(delays_s):,.0f} ms); "
            f"{len(delays_s):,} of {_frames_due(self.sensors, self.seconds):,} frames; "
            f"{self.stored_sessions} sessions stored; "
            f"the host withheld {self.stolen_cores:.2f} cores; "
        ) + "; ".join(f"{name} {_usage_in_words(usage)}" for name, usage in self.heard.usage.items())


def run() -> list[Row]:
    rows = [_prompt_row(measure(200, 600)), _prompt_row(measure(50, SHORT_S))]
    tried = _tried_until_the_limit()
    rows += [Row(_work(each), "real time", str(each)) for each in tried]
    most = max((each.sensors for each in tried if each.kept_up), default=0)
    behind = min(each.sensors for each in tried if not each.kept_up)
    work = f"Most sensors with no sample, frame or session lost, and p99 under {BEHIND_AFTER_S:g} s"
    result = f"**{most}**; it falls behind at {behind}" if most else f"**fewer than {behind}**"
    return [*rows, Row(work, "real time", result, f"{AIM_SENSORS}", most >= AIM_SENSORS)]


def measure(sensors: int, seconds: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder, _server(folder) as (api, broker_url, pids):
        device = f"sim:?rate={RATE_HZ}&count={sensors}&seconds={seconds}"
        with (
            api.stream("GET", "/api/v1/live") as stream,
            _command("gateway", "--broker", broker_url, "--device", device, "--data", folder) as gateway,
        ):
            pids = {GATEWAY: gateway.pid} | pids
            started_s, stolen_s = time.monotonic(), _stolen_s()
            heard = _listen(stream.iter_lines(), gateway, pids, _frames_due(sensors, seconds))
            stolen_cores = (_stolen_s() - stolen_s) / (time.monotonic() - started_s)
            stream.close()
            gateway.wait()
        if not heard.delays_s:
            raise SystemExit("no frame came; give it over 10 seconds, and see the messages above")
        csv_lines = api.get("/api/v1/sessions", params={"format": "csv"}).text.splitlines()
    return Outcome(sensors, seconds, heard, len(csv_lines) - 1, stolen_cores)


def _stolen_s() -> float:
    """How long the cores of this virtual machine have had work, while its host ran something else."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def _tried_until_the_limit() -> list[Outcome]:
    """From the aim, up until it falls behind or else down until it keeps up."""
    tried = [measure(AIM_SENSORS, SHORT_S)]
    goes_up = tried[0].kept_up
    step = 200 if goes_up else -100
    while tried[-1].kept_up == goes_up and (sensors := tried[-1].sensors + step):
        tried.append(measure(sensors, SHORT_S))
    return sorted(tried, key=lambda each: each.sensors)


def _prompt_row(outcome: Outcome) -> Row:
    halfway_mb, peak_mb = _halfway_and_peak_mb(outcome.heard.usage[GATEWAY])
    is_flat = peak_mb < min(MOST_MEMORY_GROWTH * halfway_mb, MOST_MEMORY_MB)
    met = outcome.kept_up and outcome.p99_s <= LONGEST_P99_S and is_flat
    target = (
        f"none lost; {1e3 * LONGEST_P99_S:.0f} ms; gateway under {MOST_MEMORY_MB} MB, "
        f"and within {MOST_MEMORY_GROWTH - 1:.0%} of halfway"
    )
    return Row(_work(outcome), "real time", str(outcome), target, met)


def _work(outcome: Outcome) -> str:
    return f"{outcome.sensors} sensors at {RATE_HZ} Hz for {outcome.seconds} s"


def _frames_due(sensors: int, seconds: int) -> int:
    return sensors * ((seconds * RATE_HZ - window_samples(RATE_HZ) - 1) // hop_samples(RATE_HZ) + 1)


def _halfway_and_peak_mb(usage: list[Usage]) -> tuple[float, float]:
    return usage[len(usage) // 2].memory_mb, max(each.memory_mb for each in usage)


def _usage_in_words(usage: list[Usage]) -> str:
    cores = (usage[-1].cpu_s - usage[0].cpu_s) / (usage[-1].at_s - usage[0].at_s)
    halfway_mb, peak_mb = _halfway_and_peak_mb(usage)
    return f"{cores:.2f} cores, {halfway_mb:.0f} MB halfway and {peak_mb:.0f} at most"


def _listen(
    lines: Iterator[str], gateway: subprocess.Popen[bytes], pids: dict[str, int], frames_due: int
) -> Heard:
    """Until every frame has come, or else until the first keep-alive after the gateway has ended."""
    heard = Heard()
    next_reading_s = 0.0
    for line in lines:
        if line.startswith("data:"):
            frame = json.loads(line.removeprefix("data:"))
            heard.delays_s.append(time.time() - frame["t"])
            heard.lost_samples[frame["sensor"]] = frame["lost_samples"]
            if time.monotonic() >= next_reading_s:
                next_reading_s = time.monotonic() + 1
                for name, pid in pids.items():
                    heard.usage[name].append(Usage.of(pid))
        if len(heard.delays_s) == frames_due or (line.startswith(":") and gateway.poll() is not None):
            break
    return heard


@contextmanager
def _server(folder: str) -> Iterator[tuple[httpx.Client, str, dict[str, int]]]:
    """The admin's client, the broker's address, and the id of each process."""
    token, port, broker_port = secrets.token_hex(16), _free_port(), _free_port()
    broker_url = f"mqtt://127.0.0.1:{broker_port}"
    with ExitStack() as stack:
        broker = stack.enter_context(EmbeddedBroker(broker_port))
        options = ("--port", str(port), "--broker", broker_url, "--data", folder)
        server = stack.enter_context(_command("serve", *options, STRIDEWATCH_ADMIN_TOKEN=token))
        headers = {"Authorization": f"Bearer {token}"}
        api = stack.enter_context(
            httpx.Client(
                base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=_SILENCE_S, trust_env=False
            )
        )
        while not _is_healthy(api):
            if server.poll() is not None:
                raise SystemExit("the server did not start")
            time.sleep(0.2)
        yield api, broker_url, {"broker": broker.process.pid, "API": server.pid}


@contextmanager
def _command(*arguments: str, **environment: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "stridewatch", *arguments]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=log
        )
        try:
            yield process
        finally:
            process.terminate()
            process.wait()
            log.seek(0)
            sys.stderr.writelines(line for line in log if " INFO " not in line)


def _is_healthy(api: httpx.Client) -> bool:
    try:
        return api.get("/healthz").is_success
    except httpx.TransportError:
        return False


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


if __name__ == "__main__":
    print(measure(int(sys.argv[1]), int(sys.argv[2])))
