"""From an empty installation to the first session, with no terminal."""

import re
import time

import pytest

from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.api import ADMIN_TOKEN, SEASON_START
from tests.support.browser import checked_page, expect, press, sign_in, submit_dialog, visit
from tests.support.needs import shared_file

pytestmark = pytest.mark.slow


def test_a_coach_signs_in_adds_a_runner_and_sees_the_real_hip_run(page, api):
    hip_run = shared_file("data/adept_run_hip.csv.gz")
    page.goto(api.url)
    page.get_by_label("Token").fill(ADMIN_TOKEN)
    page.keyboard.press("Enter")
    press(page, "Create a team")
    submit_dialog(page, "Create", Team_name="Team A", Time_zone="America/Chicago")
    press(page, "Add a runner")
    submit_dialog(page, "Add", Name="Runner 01")

    page.get_by_role("link", name="Upload recordings").click()
    page.get_by_label("Whose runs").select_option(label="Runner 01")
    page.get_by_label("Drop recordings here").set_input_files(hip_run)
    # The file has no dates. The page asks for one in its own words, not the command line's.
    press(page, "Add details and try again")
    expect(page.get_by_role("dialog")).to_contain_text("“Start”")
    submit_dialog(page, "Try again", Start="2025-09-01T07:30")
    page.get_by_role("link", name=re.compile("1 Sept? 2025, 0?7:3")).first.click()

    expect(page.get_by_role("heading", level=1)).to_contain_text("1 September 2025")
    [session] = api.items("/sessions")
    assert 0.72 < session["control_entropy"] < 0.75
    expect(page.locator(".stat-value").first).to_have_text(f"{session['control_entropy']:.2f}")
    expect(page.get_by_role("table", name="Bouts").locator("tbody tr")).to_have_count(len(session["bouts"]))
    expect(page.get_by_role("table", name="Early against late")).to_contain_text("%")
    press(page, "By axis")
    expect(page.locator(".key").first).to_contain_text("Side to side")
    expect(page.locator("canvas")).to_have_count(3)
    with page.expect_download() as saving:
        page.get_by_role("link", name="CSV").click()
    assert len(saving.value.path().read_text().splitlines()) > 900


def test_a_roster_and_a_dropped_file_find_their_runners(page, api, tmp_path):
    api.add_team()
    roster = tmp_path / "roster.csv"
    roster.write_text("runner,sensor,since\nRunner 01,SIM01,2025-08-01\nRunner 02,,\n")
    files = [tmp_path / "SIM01.gt3x", tmp_path / "SIM02.gt3x"]
    for file in files:
        write_gt3x(file, SimulatedRun(seconds=200).blocks(SEASON_START.timestamp()), serial=file.stem)
    sign_in(page)
    press(page, "Upload a roster")
    page.get_by_label("CSV or Excel file").set_input_files(roster)
    submit_dialog(page, "Upload")
    press(page, "Done")

    visit(page, "setup/recordings")
    page.get_by_label("Drop recordings here").set_input_files(files)
    expect(page.get_by_text("Runner 01, stored").first).to_be_visible()
    expect(page.get_by_role("table", name="Sessions with no runner")).to_contain_text("Simulated")
    press(page, "Give to a runner")
    submit_dialog(page, "Save", Runner="Runner 02")
    expect(page.get_by_text("There are none.")).to_be_visible()
    names = {runner["id"]: runner["name"] for runner in api.items("/runners")}
    owners = {session["sensor"]: names[session["runner_id"]] for session in api.items("/sessions")}
    assert owners == {"actigraph-SIM01": "Runner 01", "actigraph-SIM02": "Runner 02"}


def test_a_sensor_is_given_out_by_its_serial_and_handed_over_as_it_was_worn(page, api):
    team_id = api.add_team()
    api.add_runner("Runner 01", team_id)
    sign_in(page)
    visit(page, "setup/sensors")
    press(page, "Give out a sensor")
    submit_dialog(page, "Give", Sensor="sim01", Runner="Runner 01", Worn_at="hip", Since="2025-08-01")
    press(page, "Change")
    press(page, "Hand over")
    submit_dialog(page, "Give", Runner="Someone new", Name="Runner 02")
    expect(page.get_by_role("table", name="Sensors")).to_contain_text("Runner 02")
    runner_ids = [runner["id"] for runner in sorted(api.items("/runners"), key=lambda runner: runner["name"])]
    assignments = [
        (each["sensor"], each["runner_id"], each["placement"]) for each in api.items("/assignments")
    ]
    assert assignments == [("actigraph-SIM01", runner_id, "hip") for runner_id in runner_ids]


@pytest.mark.parametrize(
    ("typed", "sensor"), [("MicroStrain-1234", "microstrain-1234"), ("ActiGraph-tas7", "actigraph-TAS7")]
)
def test_a_sensors_id_is_read_in_any_letter_case(page, api, typed, sensor):
    api.add_runner()
    sign_in(page)
    visit(page, "setup/sensors")
    press(page, "Give out a sensor")
    submit_dialog(page, "Give", Sensor=typed, Runner="Runner 01")
    expect(page.get_by_role("table", name="Sensors")).to_contain_text("Runner 01")
    assert [each["sensor"] for each in api.items("/assignments")] == [sensor]


def test_a_viewer_made_on_the_page_sees_no_controls_and_can_be_shut_out(page, api, browser):
    runner_id = api.add_runner()
    api.add_runs(runner_id, [0.7])
    sign_in(page)
    visit(page, "setup/access")
    press(page, "Make a token")
    submit_dialog(page, "Make", Whose_is_it="Viewer 01")
    token = page.get_by_role("textbox", name="Token, for programs").input_value()
    page.keyboard.press("Escape")

    with checked_page(browser, api.url) as viewers:
        sign_in(viewers, token)
        visit(viewers, f"runners/{runner_id}")
        expect(viewers.get_by_role("heading", level=1)).to_have_text("Runner 01")
        expect(viewers.get_by_role("button", name=re.compile("Record|Upload|Start|Pain link"))).to_have_count(
            0
        )
        expect(viewers.get_by_role("link", name="Set-up")).to_have_count(0)

        press(page, "Revoke: the token of Viewer 01")
        submit_dialog(page, "Revoke")
        expect(page.get_by_role("rowheader", name="Viewer 01")).to_have_count(0)
        viewers.tolerated.append("401")
        viewers.get_by_role("link", name="Live").click()
        expect(viewers.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_a_wrong_token_is_explained_and_a_right_one_leads_to_the_page_asked_for(page, api):
    runner_id = api.add_runner()
    page.tolerated.append("401")
    page.goto(f"{api.url}/#/runners/{runner_id}")
    page.get_by_label("Token").fill("not-the-token")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_contain_text("The token is wrong")
    page.get_by_label("Token").fill(f"{api.url}/sign-in#{ADMIN_TOKEN}")
    press(page, "Sign in")
    expect(page.get_by_role("heading", level=1)).to_have_text("Runner 01")
    assert ADMIN_TOKEN not in page.url + page.evaluate("document.cookie + JSON.stringify(localStorage)")


def test_a_whole_folder_with_its_roster_and_clutter_is_sorted_out(page, api, tmp_path):
    api.add_team()
    folder = tmp_path / "downloads"
    folder.mkdir()
    (folder / "athletes.csv").write_text("Athlete,Serial number\nRunner 01,SIM01\n")
    for clutter in ("SIM01.agd", "Thumbs.db"):
        (folder / clutter).write_bytes(bytes(100))
    write_gt3x(folder / "SIM01.gt3x", SimulatedRun(seconds=40).blocks(time.time() - 3600), serial="SIM01")
    sign_in(page)
    visit(page, "setup/recordings")
    page.get_by_label("Drop recordings here").set_input_files(sorted(folder.iterdir()))
    expect(page.get_by_text("Passed over 2 files")).to_be_visible()
    expect(page.get_by_role("table", name="Sessions with no runner")).to_contain_text("SIM01")

    page.get_by_role("link", name="Team", exact=True).click()
    page.get_by_role("link", name="Say whose").click()
    press(page, "Read as a roster: athletes.csv")
    submit_dialog(page, "Upload")
    press(page, "Done")
    [session], [runner] = api.items("/sessions"), api.items("/runners")
    assert session["runner_id"] == runner["id"] and len(api.items("/imports")) == 2


def test_a_runners_file_picker_offers_every_format_that_the_server_reads(page, api):
    runner_id = api.add_runner()
    sign_in(page)
    visit(page, f"runners/{runner_id}")
    press(page, "Upload runs")
    accepted = page.get_by_label("Drop recordings here").get_attribute("accept").split(",")
    assert {".gt3x", ".csv", ".gz", ".xlsx"} <= set(accepted)
    for each in api.read("/formats")["items"]:
        expect(page.locator(".drop-zone")).to_contain_text(each["name"])
        assert all(suffix.endswith(tuple(accepted)) for suffix in each["suffixes"])
