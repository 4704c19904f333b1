"""What a coach and a runner do during a season."""

import pytest

from tests.support.browser import (
    PHONE,
    checked_page,
    expect,
    overflows_sideways,
    press,
    sign_in,
    submit_dialog,
    visit,
)
from tests.support.coached_teams import CHANGED, STEADY, add_recent_runs, today

pytestmark = pytest.mark.slow


def test_a_flag_is_acknowledged_by_keyboard_then_annotated_and_closed(page, api):
    team_id = api.add_team()
    add_recent_runs(api, api.add_runner("Runner 01", team_id), STEADY)
    add_recent_runs(api, api.add_runner("Runner 02", team_id), CHANGED)
    sign_in(page)
    card = page.get_by_role("article")
    expect(card).to_contain_text(["Runner 02"])
    expect(card).to_contain_text("Entropy has been lower")

    for _ in range(12):
        page.keyboard.press("Tab")
        if page.locator(":focus").text_content() == "Acknowledge":
            break
    page.keyboard.press("Enter")
    expect(card).to_contain_text("Acknowledged")

    card.get_by_role("link").click()
    press(page, "Close flag")
    submit_dialog(page, "Close flag", Note="New shoes")
    expect(page.locator(".history")).to_contain_text("New shoes")
    [flag] = api.items("/flags")
    assert [(event["state"], event["note"]) for event in flag["history"]] == [
        ("acknowledged", None),
        ("closed", "New shoes"),
    ]


def test_sessions_are_compared_marked_and_followed_by_a_new_baseline(page, api):
    runner_id = api.add_runner()
    *_, last = add_recent_runs(api, runner_id, [*STEADY, 0.36])
    sign_in(page)
    visit(page, f"runners/{runner_id}")
    expect(page.locator(".timeline .run")).to_have_count(len(STEADY) + 1)
    for box in page.get_by_role("checkbox").all()[:2]:
        box.check()
    press(page, "Compare two")
    expect(page.get_by_role("table", name="Whole run").locator("tbody td").nth(2)).to_have_text(
        "\N{MINUS SIGN}50.0%"
    )

    visit(page, f"sessions/{last['id']}")
    press(page, "Edit")
    press(page, "Mark or exclude")
    submit_dialog(page, "Save", This_was="Race")
    expect(page.locator(".page-header .badge")).to_have_text("Race")
    page.get_by_role("link", name="Runner 01").click()
    expect(page.locator(".page-header .badge")).to_have_text("Normal")

    press(page, "Start a new baseline")
    submit_dialog(page, "Start", From=today(), Why="Back from injury")
    expect(page.locator(".timeline")).to_contain_text("New baseline")
    assert [start["note"] for start in api.items(f"/runners/{runner_id}/baseline-starts")] == [
        "Back from injury"
    ]


def test_pain_is_reported_from_a_phone_in_three_taps(page, api, browser):
    runner_id = api.add_runner()
    sign_in(page)
    visit(page, f"runners/{runner_id}")
    press(page, "Pain link")
    expect(page.get_by_role("dialog")).to_contain_text("--public-url")
    expect(page.get_by_role("img", name="QR code")).to_be_visible()
    link = page.get_by_role("textbox", name="Link").input_value()

    with checked_page(
        browser, api.url, viewport=PHONE, has_touch=True, is_mobile=True, timezone_id="UTC"
    ) as phone:
        phone.goto(link)
        for choice in ("Left shin", "6 Hard to ignore", "No, send my report"):
            assert not overflows_sideways(phone)
            phone.get_by_role("button", name=choice).tap()
        expect(phone.get_by_role("heading")).to_contain_text("Sent")

    [report] = api.items(f"/runners/{runner_id}/pain-reports")
    assert (
        report | {"date": today(), "location": "left shin", "level": 6, "sought_treatment": False} == report
    )
    visit(page, "")
    expect(page.get_by_role("article")).to_contain_text("left shin")


def test_a_pain_report_made_with_no_signal_says_so_and_can_be_sent_again(page, api):
    runner_id = api.add_runner()
    page.tolerated.append("net::ERR_INTERNET_DISCONNECTED")
    page.goto(api.create(f"/runners/{runner_id}/pain-links")["url"])
    expect(page.get_by_role("heading")).to_have_text("Where does it hurt?")
    page.context.set_offline(True)
    press(page, "Nothing hurts today")
    expect(page.get_by_role("heading")).to_have_text("Not sent")
    page.context.set_offline(False)
    press(page, "Try again")
    expect(page.get_by_role("heading")).to_contain_text("Thank you")
    assert [report["level"] for report in api.items(f"/runners/{runner_id}/pain-reports")] == [0]


def test_dates_follow_the_teams_zone_and_not_the_browsers(api, browser):
    runner_id = api.add_runner(team_id=api.add_team(timezone="America/Chicago"))
    [session] = api.add_runs(runner_id, [0.7], started_at="2025-09-02T04:30:00+00:00")
    with checked_page(browser, api.url, timezone_id="Asia/Tokyo") as page:
        sign_in(page)
        visit(page, f"sessions/{session['id']}")
        expect(page.get_by_role("heading", level=1)).to_contain_text("1 September 2025, 23:30")


def test_a_page_that_is_gone_says_so(page, api):
    api.add_team()
    page.tolerated.append("404")
    sign_in(page)
    for route in ("runners/nobody", "sessions/nothing", "live/no-sensor", "no-such-page"):
        visit(page, route)
        expect(page.get_by_role("main")).to_contain_text("There is nothing here")
