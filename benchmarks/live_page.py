"""The live page with 50 sensors in Chromium, beside the same page with none."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import NamedTuple

from playwright.sync_api import Browser

from benchmarks.harness import Row
from tests.support.browser import running_chromium

SENSORS = 50
WATCHED_S = 30
TOKEN = "token-for-the-benchmark"

COUNT_FRAMES = """(seconds) => new Promise((resolve) => {
    const end = performance.now() + 1000 * seconds;
    let frames = 0;
    const count = (now) => (now < end ? (frames++, requestAnimationFrame(count)) : resolve(frames));
    requestAnimationFrame(count);
})"""


class Smoothness(NamedTuple):
    frames_per_s: float
    busy_share: float

    def __str__(self) -> str:
        return f"{self.frames_per_s:.0f} frames/s, main thread {self.busy_share:.0%} busy"


@contextmanager
def serving(*options: str) -> Iterator[str]:
    with TemporaryDirectory() as data_dir:
        command = [sys.executable, "-m", "stridewatch", "serve", "--data", data_dir, "--port", "0"]
        command += ["--broker-port", "0", *options]
        environment = {**os.environ, "STRIDEWATCH_ADMIN_TOKEN": TOKEN}
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                urls = (re.search(r"http://[\d.]+:\d+", line) for line in server.stdout or [])
                yield next(filter(None, urls))[0]
            finally:
                server.terminate()


def watch(browser: Browser, url: str, tiles: int) -> Smoothness:
    with browser.new_context(viewport={"width": 1920, "height": 1080}) as context:
        context.request.post(f"{url}/api/v1/sign-in", data={"token": TOKEN})
        page = context.new_page()
        page.goto(f"{url}/#/live")
        page.locator("h1").wait_for()
        if tiles:
            page.locator(".tile", has_text="Running 0:4").nth(tiles - 1).wait_for(timeout=300_000)
        devtools = context.new_cdp_session(page)
        devtools.send("Performance.enable")

        def busy_s() -> float:
            metrics = devtools.send("Performance.getMetrics")["metrics"]
            return next(float(each["value"]) for each in metrics if each["name"] == "TaskDuration")

        before_s = busy_s()
        frames = page.evaluate(COUNT_FRAMES, WATCHED_S)
        return Smoothness(frames / WATCHED_S, (busy_s() - before_s) / WATCHED_S)


def run() -> list[Row]:
    with running_chromium() as browser:
        with serving() as url:
            idle = watch(browser, url, 0)
        with serving("--device", f"sim:?count={SENSORS}") as url:
            full = watch(browser, url, SENSORS)
    share = full.frames_per_s / idle.frames_per_s
    return [
        Row(
            f"Drawing the live page with {SENSORS} sensors, with no graphics card",
            f"the page with none ({idle})",
            f"**{share:.0%} of its frame rate** ({full})",
            "90%",
            share >= 0.9,
        )
    ]
