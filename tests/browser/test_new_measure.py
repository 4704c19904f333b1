"""A measure that is only declared and computed is shown and drawn, though no script names it."""

import re

import pytest

from tests.support.browser import checked_page, expect, press, sign_in, visit
from tests.support.extra_measures import with_extra_measures
from tests.support.needs import REPOSITORY
from tests.support.recent_runs import add_recent_runs
from tests.support.recordings import write_runs
from tests.support.served import serving

pytestmark = pytest.mark.slow

SCRIPTS = REPOSITORY / "api" / "stridewatch_api" / "dashboard" / "static" / "js"
STEADY_G = [3.0, 3.05, 2.95, 3.02, 2.98, 3.04, 2.96, 3.0]
# How many of a chart's columns of pixels hold a line. The grid is fainter, and the axes' labels lie outside.
DRAWN_SHARE = """(canvas) => {
    const [left, height] = [Math.round(canvas.width / 10), Math.round(0.75 * canvas.height)];
    const { data, width } = canvas.getContext("2d").getImageData(left, 0, canvas.width - left, height);
    const columns = new Set();
    for (let at = 3; at < data.length; at += 4) if (data[at] > 200) columns.add((at >> 2) % width);
    return columns.size / width;
}"""


@pytest.fixture(scope="module")
def api(browser, tmp_path_factory):
    device = ("--device", "sim:?speed=4&sensor=belt-1")
    with with_extra_measures(), serving(tmp_path_factory.mktemp("measures"), *device) as server:
        yield server.api


@pytest.fixture
def page(browser, api):
    with checked_page(browser, api.url) as page:
        sign_in(page)
        yield page


def assert_charted(page, label):
    canvas = page.get_by_role("img", name=f"Chart of {label}").locator("canvas")
    expect(canvas).to_be_visible()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert canvas.evaluate(DRAWN_SHARE) > 0.5


def fact(page, label):
    return page.locator(".facts > div", has=page.get_by_role("button", name=f"About {label}")).locator("dd")


def test_no_script_names_it():
    scripts = "".join(path.read_text(encoding="utf-8") for path in SCRIPTS.rglob("*.js"))
    assert "control_entropy" in scripts
    assert not re.search("swing|hardest", scripts, re.IGNORECASE)


def test_it_is_on_the_sessions_page_and_in_compare(page, api, tmp_path):
    runner_id = api.add_runner(team_id=api.add_team("Team of uploads"))
    api.upload(f"/runners/{runner_id}/recordings", write_runs(tmp_path / "run.gt3x", ["run:80"]))
    [session] = api.items(f"/runners/{runner_id}/sessions")
    visit(page, f"sessions/{session['id']}")
    expect(fact(page, "Swing")).to_have_text(f"{session['swing_g']:.2f} g")
    expect(fact(page, "Hardest step")).to_have_text(f"{session['hardest_step_g']:.1f} g")
    expect(page.get_by_role("table", name="Early against late")).to_contain_text("Swing")
    by_axis = page.get_by_role("table", name="By axis").locator("[data-label=Swing]")
    expect(by_axis.first).to_have_text(f"{session['axes']['vt']['swing_g']:.2f} g")
    assert_charted(page, "Swing")
    press(page, "By axis")
    expect(page.locator(".chart", has_text="Swing").locator(".key")).to_contain_text("Side to side")
    assert_charted(page, "Swing")
    press(page, "About Swing")
    expect(page.get_by_role("note")).to_contain_text("How far the acceleration swings")

    [posted] = add_recent_runs(api, runner_id, [{"swing_g": 2 * session["swing_g"]}])
    visit(page, f"compare/{session['id']}/{posted['id']}")
    row = page.get_by_role("table", name="Whole run").get_by_role("row", name="Swing").first
    expect(row.get_by_role("cell")).to_have_text(
        [f"{session['swing_g']:.2f}", f"{posted['swing_g']:.2f}", "+100.0%"]
    )
    assert_charted(page, "Swing")


def test_it_is_drawn_against_its_band_and_its_alert_is_named(page, api):
    runner_id = api.add_runner(team_id=api.add_team("Team of changes"))
    runs = [{"swing_g": swing_g, "speed_kmh": 10} for swing_g in (*STEADY_G, 4.0, 4.1, 4.05)]
    *_, last = add_recent_runs(api, runner_id, runs)
    band = last["assessments"]["swing_g"]["band"]
    visit(page, f"runners/{runner_id}")
    expect(page.locator(".timeline .run")).to_have_count(len(runs))
    expect(page.locator(".timeline .mark.alert")).to_have_count(0)

    page.get_by_role("group", name="Measure").get_by_role("button", name="Swing").click()
    point = page.locator(".timeline .run").last
    expect(point.locator(".mark.alert")).to_be_visible()
    drawn_band, mark = page.locator(".timeline .band").bounding_box(), point.bounding_box()
    assert drawn_band["height"] > 0 and mark["y"] + mark["height"] < drawn_band["y"]
    point.hover()
    expect(page.locator(".tip")).to_contain_text("Swing 4.05 g")
    expect(page.locator(".tip")).to_contain_text(f"Usual: {band['low']:.2f} to {band['high']:.2f} g")
    expect(page.get_by_text("Usual swing")).to_be_visible()

    page.get_by_role("link", name="Team of changes").click()
    expect(page.get_by_role("table", name="Runners").get_by_role("rowheader")).to_contain_text("Swing")


def test_it_is_among_the_live_readings(page, api):
    runner_id = api.add_runner(team_id=api.add_team("Team on the treadmill"))
    api.create("/assignments", sensor="belt-1", runner_id=runner_id)
    visit(page, f"runners/{runner_id}")
    for route in ("live", "live/belt-1"):
        visit(page, route)
        expect(page.locator(".reading.swing_g dt")).to_contain_text("Swing")
        expect(page.locator(".reading.swing_g .reading-value")).to_have_text(re.compile(r"^\d\.\d\d g$"))
