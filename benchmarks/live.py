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
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx
import numpy as np

from benchmarks.harness import Row
from stridewatch_api.mqtt.embedded_broker import EmbeddedBroker
from stridewatch_core.analysis.methods import hop_samples, window_samples

RATE_HZ = 625
LONGEST_P99_S = 0.1
MOST_MEMORY_MB = 500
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
    delays_s: list[float] = field(default_factory=list)
    lost_samples: dict[str, int] = field(default_factory=dict)
    usage: list[Usage] = field(default_factory=list)


def run() -> list[Row]:
    return [measure(50, 60), measure(200, 600), measure(500, 120)]


def measure(sensors: int, seconds: int) -> Row:
    frames_due = sensors * ((seconds * RATE_HZ - window_samples(RATE_HZ) - 1) // hop_samples(RATE_HZ) + 1)
    with tempfile.TemporaryDirectory() as folder, _server(folder) as (api, broker_url):
        device = f"sim:?rate={RATE_HZ}&count={sensors}&seconds={seconds}"
        with (
            api.stream("GET", "/api/v1/live") as stream,
            _command("gateway", "--broker", broker_url, "--device", device, "--data", folder) as gateway,
        ):
            heard = _listen(stream.iter_lines(), gateway, frames_due)
            gateway.wait()
        stored = len(api.get("/api/v1/sessions", params={"limit": 1000}).json()["items"])

    lost = sum(heard.lost_samples.values())
    median_s, p99_s = np.percentile(heard.delays_s, [50, 99])
    first, last = heard.usage[0], heard.usage[-1]
    cores = (last.cpu_s - first.cpu_s) / (last.at_s - first.at_s)
    halfway_mb, peak_mb = (
        heard.usage[len(heard.usage) // 2].memory_mb,
        max(it.memory_mb for it in heard.usage),
    )
    is_whole = (lost, len(heard.delays_s), stored) == (0, frames_due, sensors)
    return Row(
        work=f"Live: {sensors} sensors at {RATE_HZ} Hz for {seconds} s",
        beside="real time",
        result=f"**{lost:,} samples lost, p99 {1e3 * p99_s:,.0f} ms** (median {1e3 * median_s:,.0f} ms); "
        f"{len(heard.delays_s):,} of {frames_due:,} frames; {stored} sessions stored; "
        "gateway with its simulator "
        f"{cores:.2f} cores, {halfway_mb:.0f} MB halfway and {peak_mb:.0f} MB at most",
        target=f"none lost; {1e3 * LONGEST_P99_S:.0f} ms; {MOST_MEMORY_MB} MB",
        met=bool(is_whole and p99_s <= LONGEST_P99_S and peak_mb < MOST_MEMORY_MB),
    )


def _listen(lines: Iterator[str], gateway: subprocess.Popen[bytes], frames_due: int) -> Heard:
    """Until every frame has come, or else until the first keep-alive after the gateway has ended."""
    heard = Heard()
    for line in lines:
        if line.startswith("data:"):
            frame = json.loads(line.removeprefix("data:"))
            heard.delays_s.append(time.time() - frame["t"])
            heard.lost_samples[frame["sensor"]] = frame["lost_samples"]
            if not heard.usage or time.monotonic() - heard.usage[-1].at_s >= 1:
                heard.usage.append(Usage.of(gateway.pid))
        if len(heard.delays_s) == frames_due or (line.startswith(":") and gateway.poll() is not None):
            break
    return heard


@contextmanager
def _server(folder: str) -> Iterator[tuple[httpx.Client, str]]:
    token, port, broker_port = secrets.token_hex(16), _free_port(), _free_port()
    broker_url = f"mqtt://127.0.0.1:{broker_port}"
    with ExitStack() as stack:
        stack.callback(EmbeddedBroker(broker_port).process.communicate)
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
        yield api, broker_url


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
    print(measure(int(sys.argv[1]), int(sys.argv[2])).result)
