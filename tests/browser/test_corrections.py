"""A coach sees what was entered, and puts mistakes right, on the pages."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from stridewatch_api.services import ingest_session
from tests.support.api import made_session, on_day, posted_run
from tests.support.browser import PHONE, checked_page, expect, press, sign_in, submit_dialog, visit
from tests.support.live_sensors import sending_frames
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago
from tests.support.records import owners, write_undated

pytestmark = pytest.mark.slow

SENSOR = "actigraph-A1"


@pytest.fixture
def team(api, page):
    """The page is signed in as its coach, and there is another team."""
    team_id = api.add_team()
    api.add_team("Team B")
    sign_in(page, api.create("/tokens", role="coach", team_id=team_id, name="Coach 01")["token"])
    return team_id


@pytest.fixture
def runner(api, team):
    return api.add_runner("Runner 01", team)


def store(api, session, **options):
    with api.database.writing() as db:
        return ingest_session(db, session, **options).row.id


def test_the_worst_pain_and_a_sidelined_runners_injury_are_drawn(page, api, team, runner):
    add_recent_runs(api, runner, STEADY, last_days_ago=70)
    add_recent_runs(api, api.add_runner("Runner 02", team), STEADY)
    api.create(f"/runners/{runner}/injuries", date=days_ago(40), location="hip", diagnosis="Stress fracture")
    for location, level in (("right shin", 8), ("left knee", 1)):
        api.create(f"/runners/{runner}/pain-reports", date=days_ago(1), location=location, level=level)
    visit(page, "")
    expect(page.get_by_role("table", name="Runners").locator(".pain-level")).to_have_text("8/10")
    expect(page.get_by_role("main")).not_to_contain_text("Is the sensor worn")
    visit(page, f"runners/{runner}")
    expect(page.locator(".timeline .pain text")).to_have_text(["8"])
    expect(page.locator(".timeline .injury")).to_have_count(1)
    page.locator(".timeline .pain").hover()
    expect(page.locator(".tip")).to_contain_text("Pain 8/10, right shinPain 1/10, left knee")


def test_runs_and_pain_from_a_wrong_clock_are_pointed_out_and_re_dated(page, api, runner):
    add_recent_runs(api, runner, STEADY, last_days_ago=7)
    add_recent_runs(api, runner, CHANGED, last_days_ago=1 - 365)
    api.create(f"/runners/{runner}/pain-reports", date="2000-01-01", location="shin", level=7)
    visit(page, "")
    page.locator(".callout", has_text="3 runs have a date that cannot be right").get_by_role("link").click()
    press(page, "Correct the date")
    page.get_by_label("2 other misdated sessions").check()
    submit_dialog(page, "Save", Start=f"{days_ago(5)}T07:00")
    expect(page.locator(".outcome")).to_contain_text("2 other sessions moved as far")
    expect(page.locator(".page-header .badge")).to_have_text("Alert")
    press(page, "Re-date")
    submit_dialog(page, "Save", Date=days_ago(0))
    expect(page.locator(".page-header")).to_contain_text("Pain of 7 in 10 (shin) today")


def test_a_date_in_another_year_shows_its_year(page, api, runner):
    last_year = datetime.now(UTC).year - 1
    [session] = api.add_runs(runner, [0.7], started_at=f"{last_year}-12-31T12:00Z")
    page.clock.set_fixed_time(datetime(last_year + 1, 1, 20, tzinfo=UTC))
    visit(page, f"runners/{runner}")
    expect(page.get_by_role("table", name="Runs")).to_contain_text(f"31 Dec {last_year}")
    expect(page.locator(".timeline")).to_contain_text(f"Dec {last_year}")
    visit(page, f"sessions/{session['id']}")
    expect(page.get_by_role("heading", level=1)).to_contain_text(str(last_year))


def test_saving_keeps_the_chart_and_never_puts_the_focus_on_close_flag(page, api, runner):
    add_recent_runs(api, runner, STEADY + CHANGED)
    visit(page, f"runners/{runner}")
    press(page, "Cadence")
    press(page, "6 weeks")
    press(page, "Acknowledge")
    expect(page.locator(".history")).to_contain_text("acknowledged it")
    expect(page.locator(":focus")).to_have_text("Flags")
    press(page, "Add a note")
    submit_dialog(page, "Save note", Note="   ")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Note: it is empty")
    submit_dialog(page, "Save note", Note="Spoke today")
    expect(page.locator(".history")).to_contain_text("Spoke today")
    expect(page.locator(":focus")).to_have_text("Add a note")
    expect(page.locator("[aria-pressed=true]")).to_have_text(["Cadence", "6 weeks"])


def test_a_flag_that_no_longer_holds_does_not_look_open_and_no_change_is_not_called_one(page, api, runner):
    for session in add_recent_runs(api, runner, STEADY + CHANGED)[-3:]:
        api.change(f"/sessions/{session['id']}", excluded=True)
    visit(page, f"runners/{runner}")
    flags = page.locator(".card", has=page.get_by_role("heading", name="Flags"))
    expect(flags.locator(".badge")).to_have_text(["No longer holds"])
    expect(flags.get_by_role("button")).to_have_text(["Add a note"])
    visit(page, f"sessions/{session['id']}")
    press(page, "Edit")
    press(page, "Write a note")
    submit_dialog(page, "Save", Note=" ")
    expect(page.locator(".toast")).to_have_text("Nothing was changed.")


def test_a_sensors_timeline_is_seen_corrected_and_undone(page, api, team, runner):
    mate, third = (api.add_runner(name, team) for name in ("Runner 02", "Runner 03"))
    for holder, since in ((runner, on_day(-1)), (mate, on_day(2, -60)), (third, days_ago(-30))):
        api.create("/assignments", sensor=SENSOR, runner_id=holder, since=since)
    for day in range(5):
        store(api, made_session(SENSOR, day=day), runner_id=mate if day == 2 else None)
    visit(page, "setup/sensors")
    expect(page.get_by_role("table", name="Sensors")).to_contain_text("Runner 03 from")
    page.get_by_role("link", name=SENSOR).click()
    rows = page.get_by_role("table", name="Who had it").get_by_role("rowheader")
    expect(rows).to_have_text(["Runner 03Planned", "Runner 02Now", "Runner 01"])

    press(page, "Correct: Runner 02")
    submit_dialog(page, "Save", Since="2025-09-05T00:00")
    outcome = page.locator(".outcome")
    expect(outcome).to_contain_text("(4 Sep 2025) moved from Runner 02 to Runner 01")
    expect(outcome).to_contain_text("(3 Sep 2025) stayed with Runner 02, as it was uploaded by name")
    press(page, "Move those too")
    expect(outcome).to_contain_text("1 session went to whoever had the sensor")
    assert owners(api) == [runner] * 4 + [mate]

    press(page, "Undo: Runner 02")
    submit_dialog(page, "Undo")
    expect(rows).to_have_text(["Runner 03Planned", "Runner 01Now"])
    assert owners(api) == [runner] * 5


def test_taking_a_sensor_back_asks_first(page, api, runner):
    api.create("/assignments", sensor=SENSOR, runner_id=runner, since=on_day(0))
    visit(page, "setup/sensors")
    press(page, "Change")
    press(page, "Take back")
    expect(page.get_by_role("dialog")).to_contain_text("from Runner 01?")
    assert api.items("/assignments")[0]["until"] is None
    submit_dialog(page, "Take back")
    expect(page.locator(".outcome")).to_contain_text("No one has the sensor now")


def test_a_hand_over_since_today_on_the_live_page_changes_the_holder(page, api, broker, team, runner):
    mate = api.add_runner("Runner 02", team)
    api.create("/assignments", sensor="belt-1", runner_id=runner, since=datetime.now(UTC).isoformat())
    with sending_frames(broker, ["belt-1"]) as sender:
        sender.send(0.7)
        visit(page, "live/belt-1")
        press(page, "Hand over")
        submit_dialog(page, "Give", Runner="Runner 02", Since=days_ago(0))
        expect(page.get_by_role("heading", level=1)).to_have_text("Runner 02")
        expect(page.locator(".outcome")).to_contain_text("Runner 02 has the sensor now")
    assert api.read("/sensors/belt-1")["runner_id"] == mate


def test_a_run_with_no_holder_is_listed_and_giving_it_asks_where_it_was_worn(page, api, team, runner):
    api.create(f"/runners/{runner}/sessions", **posted_run(-1, setup={"placement": "hip"}))
    session_id = store(api, made_session(SENSOR), team_id=team)
    visit(page, "setup/sensors")
    expect(page.get_by_role("table", name="Sensors")).to_contain_text("1 session with no runner")
    visit(page, "setup/recordings")
    press(page, "Give to a runner")
    page.get_by_role("dialog").get_by_label("Runner").select_option(label="Runner 01")
    expect(page.get_by_role("dialog").get_by_label("Worn at")).to_have_value("hip")
    submit_dialog(page, "Save")
    expect(page.get_by_text("There are none.")).to_be_visible()
    assert api.read(f"/sessions/{session_id}")["setup"]["placement"] == "hip"


def test_a_namesake_is_asked_about_told_apart_and_merged(page, api, runner):
    api.add_runs(runner, STEADY)
    visit(page, "setup/runners")
    press(page, "Add a runner")
    submit_dialog(page, "Add", Name="runner  01")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Is this someone else?")
    submit_dialog(page, "Add", Name="Runner 01", Roster_ID="34")
    names = page.get_by_role("table", name="Runners").get_by_role("link")
    expect(names).to_have_count(2)
    assert sorted(names.all_text_contents()) == ["Runner 01", "Runner 01 (34)"]

    page.get_by_role("button", name="Delete: Runner 01", exact=True).click()
    expect(page.get_by_role("dialog")).to_contain_text("8 runs")
    press(page, "Cancel")
    page.get_by_role("button", name="Merge: Runner 01", exact=True).click()
    submit_dialog(page, "Merge", The_same_person="Runner 01 (34)")
    expect(names).to_have_text(["Runner 01"])
    assert owners(api) == [api.items("/runners")[0]["id"]] * 8


def test_an_upload_names_its_sender_moves_when_corrected_and_does_not_go_stale(
    page, api, team, runner, tmp_path
):
    mate = api.add_runner("Runner 02", team)
    visit(page, "setup/recordings")
    page.get_by_label("Whose runs").select_option(label="Runner 01")
    page.get_by_label("Drop recordings here").set_input_files(write_undated(tmp_path / "run.csv", seconds=40))
    press(page, "Add details and try again")
    submit_dialog(page, "Try again", Start="2000-01-01T07:30")
    uploads = page.get_by_role("table", name="Every upload")
    expect(uploads).to_contain_text("with “Start” as the time")
    expect(uploads).to_contain_text("by Coach 01")
    press(page, "Correct the details")
    submit_dialog(page, "Try again", Start="2025-09-01T07:30")
    expect(uploads).to_contain_text("moved from 1 Jan 2000")
    expect(page.get_by_role("main")).not_to_contain_text(re.compile("--[a-z]|counts for nothing"))
    [session] = api.items("/sessions")
    api.change(f"/sessions/{session['id']}", runner_id=mate)
    visit(page, "setup/recordings")
    expect(page.locator(".import-results", has_text="Runner 02")).to_have_count(3)


def test_a_runners_page_leads_back_to_their_own_team(page, api):
    api.add_team()
    runner = api.add_runner("Runner 01", api.add_team("Team B"))
    sign_in(page)
    visit(page, f"runners/{runner}")
    page.get_by_role("link", name="Team B").click()
    expect(page.get_by_role("table", name="Runners")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_have_text("Team B")


def test_pain_link_makes_one_token_however_often_it_is_pressed(page, api, runner):
    def working():
        return [it["id"] for it in api.items("/tokens") if it["role"] == "pain" and not it["revoked_at"]]

    visit(page, f"runners/{runner}")
    for _ in range(2):
        press(page, "Pain link")
        expect(page.get_by_role("img", name="QR code")).to_be_visible()
        page.keyboard.press("Escape")
    [first] = working()
    page.reload()
    press(page, "Pain link")
    submit_dialog(page, "Make a new link")
    expect(page.get_by_role("img", name="QR code")).to_be_visible()
    assert len(working()) == 1 and working() != [first]


def test_the_phone_ignores_a_double_tap_takes_the_teams_date_and_can_undo(api, browser):
    zone = "Pacific/Pago_Pago"
    runner = api.add_runner(team_id=api.add_team(timezone=zone))
    options = {"viewport": PHONE, "has_touch": True, "is_mobile": True, "timezone_id": "Pacific/Kiritimati"}
    with checked_page(browser, api.url, **options) as phone:
        phone.clock.install()
        phone.goto(api.create(f"/runners/{runner}/pain-links")["url"])
        shin = phone.get_by_role("button", name="Left shin")
        shin.tap(trial=True)
        box = shin.bounding_box()
        phone.clock.pause_at(datetime.now(UTC).timestamp() + 600)
        for _ in range(2):
            phone.touchscreen.tap(box["x"] + 20, box["y"] + 20)
        assert phone.get_by_role("heading").text_content() == "How bad is it?"
        phone.clock.resume()
        for choice in ("6 Hard to ignore", "No, send my report"):
            phone.get_by_role("button", name=choice).tap()
        expect(phone.get_by_role("heading")).to_contain_text("Sent")
        [report] = api.items(f"/runners/{runner}/pain-reports")
        assert report["date"] == str(datetime.now(ZoneInfo(zone)).date())
        phone.get_by_role("button", name="Undo this report").tap()
        expect(phone.get_by_role("heading")).to_contain_text("taken back")
    assert api.items(f"/runners/{runner}/pain-reports") == []


def test_a_field_that_the_server_refuses_is_named_by_its_label(page, api, runner):
    page.tolerated.append("422")
    api.add_runs(runner, STEADY)
    refusal = page.get_by_role("dialog").get_by_role("alert")
    visit(page, "setup/teams")
    press(page, "Edit: Team A")
    submit_dialog(page, "Save", Time_zone="Nowhere/Special")
    expect(refusal).to_have_text(re.compile("^Time zone: "))
    visit(page, f"runners/{runner}")
    press(page, "Start a new baseline")
    submit_dialog(page, "Start", From=days_ago(-9))
    expect(refusal).to_have_text(re.compile("^From: a baseline can start tomorrow at the latest"))
