"""Photographs the demo's simulated team.

    python -m scripts.screenshots              the images in docs/images/
    python -m scripts.screenshots --all DIR    every page, wide and narrow, light and dark, to look through

It needs Chromium on the path, and the `test` extra.
"""

import argparse
import io
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import quote, urlsplit

import httpx
from PIL import Image
from playwright.sync_api import Browser, ViewportSize, sync_playwright

Scheme = Literal["light", "dark"]

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SCREENS: dict[str, ViewportSize] = {
    "wide": {"width": 1360, "height": 900},
    "narrow": {"width": 390, "height": 780},
}
TIMEOUT_MS = 180_000
SCHEMES: tuple[Scheme, ...] = ("light", "dark")


class Shot(NamedTuple):
    page: str
    screen: str
    scheme: Scheme


FOR_THE_DOCS = [
    Shot("team", "wide", "light"),
    Shot("runner", "wide", "light"),
    Shot("test", "wide", "light"),
    Shot("live", "wide", "dark"),
    Shot("pain", "narrow", "light"),
]


@contextmanager
def running_demo() -> Iterator[str]:
    """Gives its sign-in link."""
    command = [sys.executable, "-m", "stridewatch", "demo", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            links = (re.search(r"http\S+/sign-in#\S+", line) for line in demo.stdout or [])
            link = next(filter(None, links), None) or sys.exit("the demo ended without printing its link")
            yield link[0]
        finally:
            demo.terminate()


def find_pages(sign_in_link: str) -> dict[str, str]:
    """Each page's address, showing the runner, run and sensor that have most to show."""
    server, _, token = sign_in_link.partition("/sign-in#")
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=f"{server}/api/v1", headers=headers, timeout=60, trust_env=False) as api:

        def items(path: str) -> Any:
            return api.get(path).raise_for_status().json()["items"]

        runner_id = items("/flags")[-1]["runner_id"]
        sessions = [each for each in items(f"/runners/{runner_id}/sessions") if each["band"]]
        stored_tests = [test for test in items("/tests") if test["session_id"]]
        runs = items("/live/runs?seconds=0")
        steady = min(runs, key=lambda run: (bool(run["test"]), not run["notices"]))
        testing = max(runs, key=lambda run: bool(run["test"]))
        pain_link = api.post(f"/runners/{runner_id}/pain-links").raise_for_status().json()["url"]
    routes = {
        "team": "",
        "runner": f"runners/{runner_id}",
        "session": f"sessions/{sessions[-1]['id']}",
        "compare": f"compare/{sessions[0]['id']}/{sessions[-1]['id']}",
        "test": f"sessions/{stored_tests[-1]['session_id']}",
        "tiles": "live",
        "live": f"live/{quote(steady['sensor'], safe='')}",
        "live-test": f"live/{quote(testing['sensor'], safe='')}",
        **{f"setup-{tab}": f"setup/{tab}" for tab in ("runners", "sensors", "recordings", "teams", "access")},
    }
    pages = {name: f"{server}/#/{route}" for name, route in routes.items()}
    return pages | {"pain": f"{server}/pain#{urlsplit(pain_link).fragment}", "sign-in": f"{server}/sign-in"}


def photograph(browser: Browser, sign_in_link: str, address: str, shot: Shot, *, whole: bool) -> Image.Image:
    with browser.new_context(viewport=SCREENS[shot.screen], color_scheme=shot.scheme, locale="en-GB") as tab:
        server, _, token = sign_in_link.partition("/sign-in#")
        tab.request.post(f"{server}/api/v1/sign-in", data={"token": token})
        tab.set_default_timeout(TIMEOUT_MS)
        page = tab.new_page()
        page.goto(address)
        page.locator("main:not([aria-busy]) h1").wait_for()
        page.evaluate("document.fonts.ready.then(() => new Promise(requestAnimationFrame))")
        return Image.open(io.BytesIO(page.screenshot(full_page=whole))).convert("RGB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--all", type=Path, metavar="DIR")
    review_dir: Path | None = parser.parse_args().all
    chromium = shutil.which("chromium") or shutil.which("chromium-headless-shell")
    if chromium is None:
        sys.exit("install Chromium, so that `chromium` is on the path")
    (review_dir or IMAGES).mkdir(parents=True, exist_ok=True)
    with running_demo() as link, sync_playwright() as driver:
        plain_text = ["--disable-lcd-text", "--font-render-hinting=none"]
        browser = driver.chromium.launch(executable_path=chromium, args=plain_text)
        pages = find_pages(link)
        shots = [Shot(*each) for each in product(pages, SCREENS, SCHEMES)] if review_dir else FOR_THE_DOCS
        for shot in shots:
            image = photograph(browser, link, pages[shot.page], shot, whole=bool(review_dir))
            path = review_dir / f"{'-'.join(shot)}.png" if review_dir else IMAGES / f"{shot.page}.webp"
            image.save(path, lossless=True)
            print(path)


if __name__ == "__main__":
    main()
