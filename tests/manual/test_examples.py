"""The programs in examples/, run as their readers would run them."""

import os
import re
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from stridewatch import analyze
from tests.support.api import ADMIN_TOKEN
from tests.support.needs import REPOSITORY
from tests.support.recordings import write_runs
from tests.support.served import serving

pytestmark = pytest.mark.slow


def example(name, *arguments):
    return [sys.executable, REPOSITORY / "examples" / name, *map(str, arguments)]


def run(command, token=ADMIN_TOKEN):
    environment = {**os.environ, "STRIDEWATCH_TOKEN": token, "NO_PROXY": "127.0.0.1"}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240, check=False)


@pytest.fixture(scope="module")
def site():
    """The address of examples/ on a web server of its own."""
    handler = partial(SimpleHTTPRequestHandler, directory=REPOSITORY / "examples")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as files:
        threading.Thread(target=files.serve_forever).start()
        yield f"http://127.0.0.1:{files.server_port}"
        files.shutdown()


@pytest.fixture(scope="module")
def server(tmp_path_factory, site):
    with serving(
        tmp_path_factory.mktemp("served"), "--device", "sim:?speed=5", "--allow-origin", site
    ) as server:
        server.api.add_runs(server.api.add_runner(), [0.70, 0.74, 0.68, 0.72, 0.71, 0.45, 0.44])
        yield server


def test_the_rest_client(server):
    shown = run(example("rest_client.py", server.api.url))
    assert "Runner 01: alert" in shown.stdout and "with entropy 0.44" in shown.stdout, shown.stderr
    refused = run(
        example("rest_client.py", f"{server.api.url.removeprefix('http://')}/api/v1"), token="wrong"
    )
    assert refused.returncode == 1 and refused.stderr.startswith("401: ")


def test_the_subscriber(server):
    command = example("mqtt_subscriber.py", "--port", server.broker.port)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            line = next((line for line in subscriber.stdout if "running" in line), "")
        finally:
            subscriber.kill()
    assert re.fullmatch(r"sim-1: running, entropy \d\.\d\d, RMS \d\.\d\d g\n", line)


def test_the_page_on_another_port(server, site):
    from tests.support.browser import running_chromium  # Without playwright, this skips.

    with running_chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.goto(f"{site}/dashboard.html")
        page.get_by_label("Server").fill(server.api.url)
        for token, shown in (("wrong", "the token is wrong"), (ADMIN_TOKEN, "sim-1: running, entropy")):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button").click()
            page.get_by_text(shown).wait_for()
        assert page.inner_text("#runners").startswith("Runner 01: alert")


def test_the_analysis_measures_the_running_alone(tmp_path):
    recording = write_runs(tmp_path / "run.gt3x", ["stand:40,run:70,stand:20"])
    result = run(example("analysis.py", recording))
    assert result.returncode == 0, result.stderr
    entropy, exponent = re.findall(r"(?:entropy|exponent) (\d\.\d\d)", result.stdout)
    assert float(entropy) == pytest.approx(analyze(recording)[0].control_entropy, abs=0.02)
    assert float(exponent) > 0
