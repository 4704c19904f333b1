"""Chromium on the dashboard, and what must be true of every page that it shows."""

import json
from contextlib import contextmanager

import pytest

from stridewatch_api.domain.access import sign_in_link
from tests.support.api import ADMIN_TOKEN
from tests.support.needs import REPOSITORY, program

playwright = pytest.importorskip("playwright.sync_api", reason="needs the package playwright")
expect = playwright.expect

TIMEOUT_MS = 120_000
LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 375, "height": 667}
HOSTILE_TEXT = "<img src=x onerror=alert(1)>"
AXE = REPOSITORY / "node_modules" / "axe-core" / "axe.min.js"

expect.set_options(timeout=TIMEOUT_MS)


@contextmanager
def running_chromium():
    # The shell is the same engine with no window around it, and opens a page in half the time.
    executable = program("chromium-headless-shell", "chromium")
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=executable, args=["--disable-gpu"]) as browser,
    ):
        yield browser


@contextmanager
def checked_page(browser, server_url, **options):
    """Fails at the end if the page logged an error, raised an alert box or asked another server for anything.

    The browser itself logs each refused request, so a test that causes one puts a word of that line in
    `page.tolerated`.
    """
    # With no graphics card, a pulsing dot keeps a core busy.
    usual = {"viewport": LAPTOP, "locale": "en-GB", "reduced_motion": "reduce"}
    with browser.new_context(**usual | options) as context:
        context.set_default_timeout(TIMEOUT_MS)
        page = context.new_page()
        page.server_url, page.tolerated = server_url, []
        faults, requests = [], []
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda box: (faults.append(f"a box said {box.message}"), box.dismiss()))
        context.on("request", lambda request: requests.append(request.url))
        yield page
    assert [fault for fault in faults if not any(word in fault for word in page.tolerated)] == []
    assert [url for url in requests if not url.startswith((f"{server_url}/", "data:"))] == []


def sign_in(page, token=ADMIN_TOKEN):
    page.goto(sign_in_link(page.server_url, token))
    expect(page.get_by_role("navigation", name="Main")).to_be_visible()
    _wait_until_drawn(page)


def visit(page, route):
    """Goes to what follows `#/` in the address, and waits for that page."""
    page.evaluate(
        """(route) => new Promise((resolve) => {
            addEventListener("hashchange", () => setTimeout(resolve), { once: true });
            history.replaceState(null, "", "#elsewhere");
            location.hash = `#/${route}`;
        })""",
        route,
    )
    _wait_until_drawn(page)


def press(within, name):
    within.get_by_role("button", name=name).first.click()


def submit_dialog(page, button, **fields):
    """Each keyword is a field's label, with `_` for a space."""
    dialog = page.get_by_role("dialog")
    for label, value in fields.items():
        field = dialog.get_by_label(label.replace("_", " ")).first
        if field.evaluate("(field) => field.tagName") == "SELECT":
            field.select_option(label=value)
        else:
            field.fill(value)
    dialog.get_by_role("button", name=button, exact=True).click()


def serious_findings(page):
    """What axe-core holds against the page as it stands."""
    if not AXE.exists():
        pytest.skip("needs axe-core: run npm install")
    if page.evaluate("typeof axe") == "undefined":
        page.evaluate(AXE.read_text())
    violations = page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })")["violations"]
    return [
        f"{violation['id']}: {json.dumps(node['html'])} {node['failureSummary']}"
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]


def overflows_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")


def _wait_until_drawn(page):
    expect(page.locator("main:not([aria-busy]) > *").first).to_be_attached()
