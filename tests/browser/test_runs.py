"""Two sensors worn on one outing read as one run with two sessions."""

from tests.support.api import posted_run
from tests.support.browser import (
    PHONE,
    expect,
    overflows_sideways,
    press,
    serious_findings,
    sign_in,
    submit_dialog,
    visit,
)
from tests.support.recent_runs import days_ago

SENSORS = {"belt-1": ("lower back", 0.7), "pod-1": ("foot", 1.1)}


def add_outing(api, runner_id, day):
    for sensor, (placement, entropy) in SENSORS.items():
        fields = {"sensor": sensor, "setup": {"placement": placement}, "control_entropy": entropy}
        api.create(f"/runners/{runner_id}/sessions", **posted_run(started_at=f"{day}T07:00Z", **fields))


def test_three_outings_with_two_sensors_each_are_three_runs_and_six_sessions(page, api):
    runner_id = api.add_runner()
    for days in (3, 2, 1):
        add_outing(api, runner_id, days_ago(days))
    sign_in(page)
    week = page.locator(".stat", has_text="Runs in the last 7 days")
    expect(week.get_by_role("definition")).to_have_text(["3", "1 h 30 min of running"])
    roster = page.get_by_role("table", name="Runners")
    expect(roster.locator("[data-label='Last 7 days']")).to_have_text("1 h 30 min3 runs")
    expect(roster.get_by_role("progressbar", name="3 of")).to_be_visible()

    visit(page, "setup/runners")
    press(page, "Delete: Runner 01")
    expect(page.get_by_role("dialog")).to_contain_text("their 3 runs")

    visit(page, f"runners/{runner_id}")
    expect(page.get_by_text("3 runs, 6 sessions.")).to_be_visible()
    expect(page.locator(".timeline .run")).to_have_count(3)
    # The three days may lie in two weeks.
    weekly_minutes = page.locator(".timeline .week + text").all_text_contents()
    assert sum(map(int, weekly_minutes)) == 90
    runs = page.get_by_role("table", name="Runs")
    expect(runs.locator("tbody tr:not(.sub-row) th")).to_contain_text(["2 sessions"] * 3)
    expect(runs.locator(".sub-row")).to_have_count(6)
    expect(runs.locator(".sub-row", has_text="Foot").locator("[data-label=Entropy]")).to_have_text(
        ["1.10"] * 3
    )
    assert serious_findings(page) == []
    page.set_viewport_size(PHONE)
    assert not overflows_sideways(page)

    runs.get_by_role("link", name="Lower back").first.click()
    expect(page.get_by_text("one of 2 sessions of one run")).to_be_visible()
    press(page, "Edit")
    press(page, "Mark or exclude")
    submit_dialog(page, "Save", This_was="Race")
    expect(page.locator(".page-header .badge")).to_have_text("Race")
    page.get_by_role("link", name="Foot").click()
    expect(page.locator(".stat-value").first).to_have_text("1.10")
    expect(page.locator(".page-header .badge")).to_have_text("Race")
