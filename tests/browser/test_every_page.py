"""What holds on every page: users' text stays text, and it suits a phone, the dark and a screen reader."""

import pytest

from stridewatch_api.services import ingest_session
from tests.support.api import made_session, serving_api
from tests.support.brokers import running_broker
from tests.support.browser import (
    HOSTILE_TEXT,
    LAPTOP,
    PHONE,
    checked_page,
    expect,
    overflows_sideways,
    press,
    serious_findings,
    sign_in,
    visit,
)
from tests.support.coached_teams import CHANGED, add_recent_runs, today
from tests.support.live_sensors import sending_frames

pytestmark = pytest.mark.slow

SENSOR = "<b>belt/1"


@pytest.fixture(scope="module")
def api(browser, tmp_path_factory):
    """A team in which every name and note is hostile. `routes` are the pages that show them."""
    directory = tmp_path_factory.mktemp("hostile")
    with running_broker("embedded", directory) as broker, serving_api(directory, broker.address) as client:
        runner_id = client.add_runner(HOSTILE_TEXT, client.add_team(HOSTILE_TEXT))
        runner = f"/runners/{runner_id}"
        *_, last = add_recent_runs(client, runner_id, CHANGED, setup={"source": "simulated"})
        with client.database.writing() as db:
            detailed_id = ingest_session(db, made_session(), runner_id=runner_id).row.id
            ingest_session(db, made_session(HOSTILE_TEXT, day=3))
        client.change(f"/sessions/{detailed_id}", note=HOSTILE_TEXT)
        client.change(f"/flags/{client.items('/flags')[0]['id']}", note=HOSTILE_TEXT)
        client.create(
            f"{runner}/pain-reports", date=today(), location=HOSTILE_TEXT, level=5, sought_treatment=False
        )
        client.create(f"{runner}/injuries", date=today(), location="left shin", diagnosis=HOSTILE_TEXT)
        client.create(f"{runner}/pain-reports", date="2000-01-01", location=HOSTILE_TEXT, level=5)
        client.add_runs(runner_id, [0.7], started_at="2000-01-01T00:00Z", sensor=HOSTILE_TEXT)
        client.create("/assignments", sensor=SENSOR, runner_id=runner_id, placement=HOSTILE_TEXT)
        client.create("/tokens", role="runner", runner_id=runner_id, name=HOSTILE_TEXT)
        with sending_frames(broker, [SENSOR]) as sender:
            sender.send(0.7, seconds=40)
        client.pain_link = client.create(f"{runner}/pain-links")["url"]
        client.routes = [
            "",
            f"runners/{runner_id}",
            f"sessions/{detailed_id}",
            f"compare/{detailed_id}/{last['id']}",
            "live",
            "live/%3Cb%3Ebelt%2F1",
            *(f"setup/{tab}" for tab in ("runners", "sensors", "recordings", "teams", "access")),
            "setup/sensors/%3Cb%3Ebelt%2F1",
        ]
        yield client


def test_a_hostile_name_shows_as_text_on_every_page_and_fits_a_phone(browser, api):
    with checked_page(browser, api.url, viewport=PHONE) as page:
        sign_in(page)
        for route in api.routes:
            visit(page, route)
            expect(page.get_by_role("main")).to_contain_text(HOSTILE_TEXT)
            expect(page.locator("main img")).to_have_count(0)
            assert not overflows_sideways(page), route


@pytest.mark.parametrize(("scheme", "viewport"), [("light", LAPTOP), ("dark", PHONE)])
def test_axe_finds_nothing_serious(browser, api, scheme, viewport):
    findings = {}
    with checked_page(browser, api.url, color_scheme=scheme, viewport=viewport) as page:
        page.goto(api.url)
        expect(page.get_by_role("heading")).to_have_text("Sign in")
        findings["sign-in"] = serious_findings(page)
        sign_in(page)
        for route in api.routes:
            visit(page, route)
            findings[route] = serious_findings(page)
        visit(page, api.routes[1])
        press(page, "Record pain")
        findings["a dialog"] = serious_findings(page)
        page.goto(api.pain_link)
        for choice in ("Left knee", "2 Mild", "Back"):
            expect(page.get_by_role("button", name=choice, exact=True)).to_be_visible()
            findings[f"pain, before {choice}"] = serious_findings(page)
            page.get_by_role("button", name=choice, exact=True).click()
    assert {route: found for route, found in findings.items() if found} == {}


def test_simulated_data_is_marked_wherever_it_is_shown(page, api):
    sign_in(page)
    for route in api.routes[:4]:
        visit(page, route)
        expect(page.get_by_text("Simulated", exact=True).first).to_be_visible()


def test_a_measure_is_explained_from_the_keyboard(page, api):
    sign_in(page)
    visit(page, api.routes[2])
    page.get_by_role("button", name="About Entropy").first.press("Enter")
    expect(page.get_by_role("note")).to_contain_text("How unpredictable the running motion is")
    page.keyboard.press("Escape")
    expect(page.get_by_role("note")).to_have_count(0)


def test_the_pages_policy_refuses_html_strings(page, api):
    page.tolerated += ["TrustedHTML"]
    for path in ("/", "/sign-in", "/pain", "/static/index.html"):
        policy = api.get(api.url + path).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'") and "unsafe" not in policy
    sign_in(page)
    with pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<p>'")
