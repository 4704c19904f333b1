"""The live page, fed through a real broker."""

import re

import httpx
import pytest

from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.api import ADMIN_TOKEN, wait_for
from tests.support.brokers import free_port
from tests.support.browser import checked_page, expect, press, serious_findings, sign_in, submit_dialog, visit
from tests.support.live_sensors import running_command, running_gateway, sending_frames

pytestmark = pytest.mark.slow

ENTROPY = ".control_entropy > .reading-value"


def send_until_shown(sender, page, entropy, sensors=1):
    """Frames that are sent before the page has connected never reach it."""

    def is_shown():
        sender.send(entropy)
        return page.locator(ENTROPY).all_text_contents() == [f"{entropy:.2f}"] * sensors

    wait_for(is_shown)


def test_a_replayed_sensor_is_watched_live_and_looks_stale_once_it_falls_silent(page, api, broker, tmp_path):
    recording = tmp_path / "run.csv"
    write_csv(recording, SimulatedRun(seconds=1500).blocks())
    api.create("/assignments", sensor="belt-1", runner_id=api.add_runner())
    sign_in(page)
    visit(page, "live")
    expect(page.get_by_text("No sensor is streaming")).to_be_visible()

    with running_gateway(broker, tmp_path / "gateway", f"replay:{recording}?speed=10&sensor=belt-1"):
        tile = page.get_by_role("article")
        for words in ("Runner 01", "Running", "Replayed", "Connected"):
            expect(tile).to_contain_text(words)
        expect(tile.locator(ENTROPY)).to_have_text(re.compile(r"^\d\.\d\d$"))
        expect(tile.locator(".cadence_spm")).to_contain_text(re.compile(r"1[4-8]\d steps/min"))

    expect(tile).to_contain_text("No data for")
    expect(tile.locator(f"{ENTROPY} span")).to_have_css("text-decoration-line", "line-through")
    last_entropy = tile.locator(ENTROPY).text_content()
    drawn = tile.locator(".trace .line").get_attribute("d")
    page.reload()
    expect(tile.locator(ENTROPY)).to_have_text(last_entropy)
    # A fast replay's times lie in the future, and must not make an old value look fresh even for a moment.
    assert "No data for" in tile.text_content()
    assert tile.locator(".trace .line").get_attribute("d").count("L") >= 0.8 * drawn.count("L") > 0


def test_a_staged_test_is_run_from_the_page(page, api, broker, tmp_path):
    api.create("/assignments", sensor="belt-1", runner_id=api.add_runner())
    sign_in(page)
    with running_gateway(broker, tmp_path / "gateway", "sim:?speed=12&sensor=belt-1"):
        visit(page, "live")
        expect(page.get_by_role("article")).to_contain_text("Connected")
        page.get_by_role("link", name="Runner 01").click()
        press(page, "Start a test")
        submit_dialog(page, "Start", Protocol="Running only", Stages_follow="A button that I press")
        for speed_kmh in (8, 9, 10):
            expect(page.locator(".stage-speed")).to_have_text(f"{speed_kmh} km/h")
            wait_for(lambda: page.locator(".test-bar progress").evaluate("(bar) => bar.value") > 0.25)
            if speed_kmh == 9:
                page.get_by_label("Marker's label").fill("Breathing hard")
                press(page, "Add marker")
            press(page, "Next stage" if speed_kmh < 10 else "Stop test")
        page.get_by_role("link", name="See the result").click()

    stages = page.get_by_role("table", name="Stages")
    expect(stages.get_by_role("rowheader")).to_have_text(["8 km/h", "9 km/h", "10 km/h"])
    [test] = api.items("/tests")
    measured = [f"{stage['control_entropy']['resultant']:.2f}" for stage in test["result"]["stages"]]
    expect(stages.locator("td:nth-child(4)")).to_have_text(measured)
    expect(page.get_by_role("list", name="Markers")).to_contain_text("Breathing hard")
    with page.expect_download() as saving:
        page.get_by_role("link", name="Stages as CSV").click()
    assert len(saving.value.path().read_text().splitlines()) == 1 + len(measured)
    assert serious_findings(page) == []


def test_a_drift_notice_shows_on_the_tile_and_in_the_large_view(page, api, broker):
    api.create("/assignments", sensor="belt-1", runner_id=api.add_runner())
    sign_in(page)
    visit(page, "live")
    with sending_frames(broker, ["belt-1"]) as sender:
        send_until_shown(sender, page, 0.68)
        drift = {"direction": "lower", "change": -0.15, "opening": 0.8, "recent": 0.68, "text": "It fell."}
        sender.publish("notices", {"sensor": "belt-1", "t": sender.t, **drift})
        expect(page.get_by_role("article")).to_contain_text("Drift of 15%")
    page.get_by_role("link", name="Runner 01").click()
    expect(page.get_by_role("main").get_by_role("status").filter(has_text="Drift")).to_contain_text(
        "It fell."
    )


def test_a_pulled_cable_is_explained_and_the_tests_clock_goes_on(page, api, broker):
    api.create("/assignments", sensor="belt-1", runner_id=api.add_runner())
    sign_in(page)
    visit(page, "live")
    with sending_frames(broker, ["belt-1"]) as sender:
        send_until_shown(sender, page, 0.68)
        api.create("/tests", sensor="belt-1")
        pulled = {"sensor": "belt-1", "link": "reconnecting", "detail": "check its cable; see `scan`"}
        sender.publish("status", {"gateway": "track", "online": True, "sensors": [pulled]})
        page.get_by_role("link", name="Runner 01").click()
        expect(page.get_by_text("Check its cable; see scan")).to_be_visible()
        countdown = page.locator(".stage-next")
        expect(countdown).to_contain_text("4 km/h in")
        expect(countdown).not_to_have_text(countdown.text_content())


def test_a_hand_over_takes_the_last_runners_numbers_off_the_tile(page, api, broker):
    team_id = api.add_team()
    api.create("/assignments", sensor="belt-1", runner_id=api.add_runner("Runner 01", team_id))
    next_runner_id = api.add_runner("Runner 02", team_id)
    sign_in(page)
    visit(page, "live")
    with sending_frames(broker, ["belt-1"]) as sender:
        send_until_shown(sender, page, 0.68)
    api.create("/assignments", sensor="belt-1", runner_id=next_runner_id)
    expect(page.get_by_role("article")).to_contain_text("Runner 02")
    assert page.locator(ENTROPY).text_content() == "\N{EN DASH}"


def test_the_page_recovers_by_itself_after_the_server_is_killed(browser, broker, tmp_path, monkeypatch):
    monkeypatch.setenv("STRIDEWATCH_ADMIN_TOKEN", ADMIN_TOKEN)
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    serve = ("serve", "--data", tmp_path / "server", "--port", port, "--broker", broker.url)
    with checked_page(browser, url) as page, sending_frames(broker, ["belt-1"]) as sender:
        page.tolerated.append("net::ERR_")
        with running_command(*serve):
            wait_for(lambda: _answers(url))
            sign_in(page)
            visit(page, "live")
            send_until_shown(sender, page, 0.71)
        expect(page.get_by_text("Reconnecting to the server")).to_be_visible()
        expect(page.get_by_role("article")).to_contain_text("No data for")
        with running_command(*serve):
            send_until_shown(sender, page, 0.93)
            expect(page.get_by_text("Reconnecting to the server")).to_have_count(0)
            expect(page.get_by_role("article")).to_contain_text("Running")


def _answers(url):
    try:
        return httpx.get(f"{url}/healthz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False


def test_text_that_changes_keeps_its_node_and_stays_text(page):
    sign_in(page)
    change_text = """async (texts) => {
        const { setText } = await import("/static/js/ui/dom.js");
        const element = document.createElement("span");
        return texts.map((text) => {
            const before = element.firstChild;
            setText(element, text);
            return [element.innerHTML, element.childNodes.length, element.firstChild === before];
        });
    }"""
    assert page.evaluate(change_text, ["0:01", "0:02", "<b>", ""]) == [
        ["0:01", 1, False],
        ["0:02", 1, True],
        ["&lt;b&gt;", 1, True],
        ["", 0, False],
    ]


def test_with_50_sensors_the_page_holds_no_more_after_a_long_run(page, api, broker):
    sensors = [f"belt-{number}" for number in range(50)]
    sign_in(page)
    visit(page, "live")
    devtools = page.context.new_cdp_session(page)

    def held_after(seconds, entropy):
        for _ in range(seconds // 25):
            sender.send(0.5, seconds=25)
            wait_for(lambda: api.read("/sensors/belt-49/run", seconds=2)["series"]["t"][-1:] == [sender.t])
        send_until_shown(sender, page, entropy, len(sensors))
        devtools.send("HeapProfiler.collectGarbage")
        return devtools.send("Memory.getDOMCounters"), devtools.send("Runtime.getHeapUsage")["usedSize"]

    with sending_frames(broker, sensors) as sender:
        send_until_shown(sender, page, 0.6, len(sensors))
        early_counts, early_bytes = held_after(350, 0.7)
        late_counts, late_bytes = held_after(700, 0.8)
    assert late_counts["nodes"] <= early_counts["nodes"] + 10
    assert late_counts["jsEventListeners"] <= early_counts["jsEventListeners"] + 10
    # Keeping those 35,000 frames would take some 3 MB.
    assert late_bytes - early_bytes < 1_000_000
