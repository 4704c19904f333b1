"""The programs in examples/, run as their readers would run them."""

import os
import re
import subprocess
import sys

import pytest

from stridewatch import analyze
from tests.support.api import ADMIN_TOKEN
from tests.support.needs import REPOSITORY
from tests.support.recordings import write_runs
from tests.support.served import serving


def example(name, *arguments):
    return [sys.executable, REPOSITORY / "examples" / name, *map(str, arguments)]


def run(command, token=ADMIN_TOKEN):
    environment = {**os.environ, "STRIDEWATCH_TOKEN": token, "NO_PROXY": "127.0.0.1"}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240, check=False)


def test_the_two_clients_show_what_a_server_has(tmp_path):
    with serving(tmp_path, "--device", "sim:?speed=10") as server:
        server.api.add_runs(server.api.add_runner(), [0.70, 0.74, 0.68, 0.72, 0.71, 0.45, 0.44])
        shown = run(example("rest_client.py", server.api.url))
        assert "Runner 01: alert" in shown.stdout and "with entropy 0.44" in shown.stdout, shown.stderr
        refused = run(example("rest_client.py", server.api.url), token="wrong")
        assert refused.returncode == 1 and refused.stderr.startswith("401: ")

        command = example("mqtt_subscriber.py", "--port", server.broker.port)
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
            try:
                line = next((line for line in subscriber.stdout if "running" in line), "")
            finally:
                subscriber.kill()
        assert re.fullmatch(r"sim-1: running, entropy \d\.\d\d, RMS \d\.\d\d g\n", line)


def test_the_analysis_measures_the_running_alone(tmp_path):
    recording = write_runs(tmp_path / "run.gt3x", ["stand:40,run:70,stand:20"])
    result = run(example("analysis.py", recording))
    assert result.returncode == 0, result.stderr
    entropy, exponent = re.findall(r"(?:entropy|exponent) (\d\.\d\d)", result.stdout)
    assert float(entropy) == pytest.approx(analyze(recording)[0].control_entropy, abs=0.02)
    assert float(exponent) > 0
