"""Rosters, pain and injuries from spreadsheets."""

import io
from datetime import date

import openpyxl
import pytest

from stridewatch_api.services.imports import plan_import
from stridewatch_core import AUDIENCE_HEADER
from tests.support.api import assert_problem, made_session

ROSTER = """Athlete,Serial Number,Placement,From,To
Runner 01,tas1h001,Hip,2025-09-01,2025-09-10
Runner 02,TAS1H001,hip,2025-09-11,
Runner 03,microstrain-7,sacrum,,
Runner 04,,,,
"""
PAIN = "runner,date,location,level,sought treatment\nRunner 01,2025-09-03,shin,5,yes\n"


def send(api, path, text, **options):
    content = text.encode() if isinstance(text, str) else text
    return api.post(path, files={"file": ("table.csv", content)}, data=options)


def stored(api, path, text, **options):
    response = send(api, path, text, **options)
    assert response.status_code == 200, response.text
    return response.json()


def holdings(api):
    names = {runner["id"]: runner["name"] for runner in api.items("/runners")}
    return sorted(
        (
            names[each["runner_id"]],
            each["sensor"],
            each["placement"],
            each["since"][:13],
            (each["until"] or "")[:13],
        )
        for each in api.items("/assignments")
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def team(api):
    return f"/teams/{api.add_team(timezone='America/Chicago')}"


def test_a_roster_counts_whole_days_in_the_teams_zone_and_a_second_time_changes_nothing(api, team):
    assert (
        stored(api, f"{team}/roster", ROSTER)["summary"]
        == "Added 4 runners to Team A; set 3 sensor assignments."
    )
    assert holdings(api) == [
        ("Runner 01", "actigraph-TAS1H001", "hip", "2025-09-01T05", "2025-09-11T05"),
        ("Runner 02", "actigraph-TAS1H001", "hip", "2025-09-11T05", ""),
        ("Runner 03", "microstrain-7", "sacrum", "2000-01-01T12", ""),
    ]
    before = api.items("/assignments"), api.items("/runners")
    assert stored(api, f"{team}/roster", ROSTER)["summary"] == "Nothing new in 4 rows."
    assert (api.items("/assignments"), api.items("/runners")) == before


def test_runs_stored_before_the_roster_find_their_runners_by_serial_and_date(api, team, store):
    for start in ("2025-08-31T23:00-05:00", "2025-09-10T23:20-05:00", "2025-09-11T00:10-05:00"):
        store(made_session("actigraph-TAS1H001", started_at=start))
    stored(api, f"{team}/roster", ROSTER)
    names = {runner["id"]: runner["name"] for runner in api.items("/runners")}
    assert [names.get(each["runner_id"]) for each in api.items("/sessions")] == [
        None,
        "Runner 01",
        "Runner 02",
    ]


def test_a_corrected_roster_corrects_the_assignments(api, team):
    stored(
        api,
        f"{team}/roster",
        "name,serial,from,to\nRunner 01,A1,2025-09-08,2025-11-01\nRunner 02,B2,2025-09-01,",
    )
    corrected = (
        "name,serial,from,to,placement\nRunner 01,A1,2025-09-01,2025-12-01,hip\nRunner 03,B2,2025-09-01,,"
    )
    stored(api, f"{team}/roster", corrected)
    assert holdings(api) == [
        ("Runner 01", "actigraph-A1", "hip", "2025-09-01T05", "2025-12-02T06"),
        ("Runner 03", "actigraph-B2", "unknown", "2025-09-01T05", ""),
    ]


@pytest.mark.parametrize(
    ("last_day", "first_day", "end"),
    [
        ("2025-10-18", "2025-10-19", ""),
        ("", "2025-10-19", ""),
        ("2025-10-04", "2025-10-05", "2025-12-01"),
        ("", "2025-10-05", ""),
    ],
)
def test_a_hand_over_moves_either_way_and_takes_the_runs_along(api, team, store, last_day, first_day, end):
    roster = "name,serial,from,to\nRunner 01,A1,2025-08-31,{}\nRunner 02,A1,{},{}"
    days = ["2025-10-08", "2025-10-15", "2025-10-22"]
    for day in days:
        store(made_session("actigraph-A1", started_at=f"{day}T12:00-05:00"))
    stored(api, f"{team}/roster", roster.format(last_day and "2025-10-11", "2025-10-12", end))
    corrected = roster.format(last_day, first_day, end)

    outcome = stored(api, f"{team}/roster", corrected)

    assert (outcome["summary"], outcome["warnings"]) == ("Set 2 sensor assignments.", [])
    giver, taker = holdings(api)
    assert giver[4] == taker[3] == f"{first_day}T05"
    names = {runner["id"]: runner["name"] for runner in api.items("/runners")}
    assert [names[each["runner_id"]] for each in api.items("/sessions")] == [
        "Runner 01" if day < first_day else "Runner 02" for day in days
    ]
    assert stored(api, f"{team}/roster", corrected)["summary"] == "Nothing new in 2 rows."


@pytest.mark.parametrize(("end", "start", "warnings"), [("2025-12-01", "09-08", 0), ("", "09-01", 1)])
def test_a_lone_later_start_is_followed_or_warned_of(api, team, end, start, warnings):
    stored(api, f"{team}/roster", f"name,serial,from,to\nRunner 01,A1,2025-09-01,{end}")
    outcome = stored(api, f"{team}/roster", f"name,serial,from,to\nRunner 01,A1,2025-09-08,{end}")
    assert [each[3] for each in holdings(api)] == [f"2025-{start}T05"]
    assert ["on 2025-09-01 was kept" in each for each in outcome["warnings"]] == [True] * warnings


def test_an_end_that_a_stored_hand_over_cuts_short_is_warned_of(api, team):
    stored(api, f"{team}/roster", "name,serial,from\nRunner 01,A1,2025-09-01\nRunner 02,A1,2025-10-12")
    outcome = stored(api, f"{team}/roster", "name,serial,from,to\nRunner 01,A1,2025-09-01,2025-10-18")
    assert "hand-over of actigraph-A1 on 2025-10-12 was kept" in outcome["warnings"][0]


def test_a_sensors_maker_is_read_in_any_letter_case(api, team):
    typed = ["MicroStrain-1", "MICROSTRAIN 2", "Polar-A3", "ActiGraph-tas4"]
    stored(api, f"{team}/roster", "name,serial\n" + "\n".join(f"Runner 01,{each}" for each in typed))
    assert [each[1] for each in holdings(api)] == [
        "actigraph-TAS4",
        "microstrain-1",
        "microstrain-2",
        "polar-a3",
    ]


@pytest.mark.parametrize(
    ("kind", "headings", "level"), [("injuries", "", ""), ("pain-reports", "Pain,", "2,")]
)
def test_an_answer_that_names_no_injury_stores_none(api, team, kind, headings, level):
    runner = api.add_runner(team_id=team.removeprefix("/teams/"))
    injuries = ["Yes", "Non-union", "no fracture but a strain"]
    answers = [*injuries, "No", "None", "", "N/A", "no injury", "Not yet.", "unknown", "healthy"]
    rows = [f"Runner 01,2025-09-{day:02},{level}{answer}" for day, answer in enumerate(answers, 1)]
    outcome = stored(api, f"{team}/{kind}", "\n".join([f"Athlete,Date,{headings}Injury", *rows]))
    assert [each["diagnosis"] for each in api.items(f"/runners/{runner}/injuries")] == [None, *injuries[1:]]
    assert "line 5 ('No')" in outcome["warnings"][-1] and "before" not in outcome["summary"]


def test_a_listed_injury_needs_no_diagnosis_yet(api, team):
    api.add_runner(team_id=team.removeprefix("/teams/"))
    table = "name,date,site,diagnosis\nRunner 01,2025-09-01,knee,None\nRunner 01,2025-11-01,,pending"
    assert stored(api, f"{team}/injuries", table)["summary"] == "Stored 2 injuries."


def test_a_loan_made_by_hand_outlasts_importing_the_roster_again(api, team):
    roster = "name,serial,from,to\nRunner 01,A1,2025-09-01,2025-12-01\nRunner 02,,,"
    stored(api, f"{team}/roster", roster)
    loan = {"since": "2025-10-01", "until": "2025-10-08", "runner_id": api.items("/runners")[1]["id"]}
    api.create("/assignments", sensor="actigraph-A1", **loan)
    before = holdings(api)
    assert stored(api, f"{team}/roster", roster)["summary"].startswith("Nothing new")
    assert holdings(api) == before


def test_an_undated_row_cannot_take_last_seasons_runs_from_their_runner(api, team):
    stored(api, f"{team}/roster", "name,serial\nRunner 01,A1")
    assert_problem(send(api, f"{team}/roster", "name,serial\nRunner 02,A1"), 422, "line 2", "date")


def test_a_shared_hand_over_day_goes_to_the_later_runner_with_a_warning(api, team):
    roster = "name,serial,from,to\nRunner 01,A1,2025-09-01,2025-09-10\nRunner 02,A1,2025-09-10,"
    assert "share a day" in stored(api, f"{team}/roster", roster)["warnings"][0]
    assert [each[3:] for each in holdings(api)] == [("2025-09-01T05", "2025-09-10T05"), ("2025-09-10T05", "")]


@pytest.mark.parametrize(
    ("last_row", "words"),
    [
        ("Runner 09,A1,1/9/2025,", ("--date-order",)),
        ("Runner 09,A1,2025-09-09,2025-09-01", ("ends before",)),
        ("Runner 09,B2,2025-09-01,", ("line 2", "same days")),
        (",A1,,", ("no runner",)),
        ("Runner 09,A1 and A2,,", ("one serial",)),
    ],
)
def test_a_refused_roster_stores_no_row(api, team, last_row, words):
    response = send(api, f"{team}/roster", f"name,serial,from,to\nRunner 01,B2,2025-09-01,\n{last_row}")
    assert_problem(response, 422, "table.csv", "line 3", *words)
    assert (api.items("/runners"), api.items("/assignments")) == ([], [])


def test_only_the_admins_roster_adds_teams(api):
    roster = "First name,Surname,Team,Time zone\nRunner,01,Team A,europe/paris\nRunner,02,Team B,\n"
    coach = api.as_role("coach", team_id=api.add_team())
    assert "Team B" in stored(coach, "/tables/roster", roster)["warnings"][-1]
    assert [runner["name"] for runner in api.items("/runners")] == ["Runner 01"]
    assert len(stored(api, "/tables/roster", roster)["team_ids"]) == 2
    assert [each["timezone"] for each in api.items("/teams")] == ["Europe/Paris", "UTC"]


@pytest.mark.parametrize(
    "table",
    [
        PAIN,
        "Pain log\n\nName;Date;Body part;Pain (0-10);Treated\n01, runner;3 Sep 2025;shin;5/10;Y\n".encode(
            "utf-16"
        ),
        workbook(
            Pain=[
                ("Athlete", "Date", "Site", "Pain", "Treatment"),
                ("RUNNER 01", date(2025, 9, 3), "shin", 5, True),
            ]
        ),
    ],
    ids=["plain", "typed", "xlsx"],
)
def test_pain_is_read_however_it_was_saved_and_stored_once(api, team, table):
    runner = api.add_runner(team_id=team.removeprefix("/teams/"))
    assert stored(api, f"{team}/pain-reports", table)["summary"] == "Stored 1 pain report."
    assert stored(api, f"{team}/pain-reports", PAIN)["summary"] == "Stored nothing new; 1 row stored before."
    (report,) = api.items(f"/runners/{runner}/pain-reports")
    assert (report["date"], report["location"], report["level"], report["is_injury"]) == (
        "2025-09-03",
        "shin",
        5,
        True,
    )


@pytest.mark.parametrize(
    ("last_row", "word"),
    [
        ("Runer 01,2025-09-04,shin,5,no", "nearest is 'Runner 01'"),
        ("Runner 01,2025-09-04,shin,11,no", "'11'"),
        ("Runner 01,2025-09-04,shin,3.5,no", "'3.5'"),
        ("Runner 01,2025-09-04,shin,5,maybe", "'maybe'"),
    ],
)
def test_a_refused_table_of_pain_stores_no_row(api, team, last_row, word):
    runner = api.add_runner(team_id=team.removeprefix("/teams/"))
    assert_problem(send(api, f"{team}/pain-reports", PAIN + last_row), 422, "line 3", word)
    assert api.items(f"/runners/{runner}/pain-reports") == []


def test_a_diagnosis_is_an_injury_in_either_table(api, team):
    runner = api.add_runner(team_id=team.removeprefix("/teams/"))
    pain = "name,date,site,pain,diagnosis\nRunner 01,2025-09-03,shin,3,\nRunner 01,2025-09-05,shin,3,strain"
    assert stored(api, f"{team}/pain-reports", pain)["summary"] == "Stored 2 pain reports and 1 injury."
    stored(api, f"{team}/injuries", "name,date,site\nRunner 01,3/11/2025,knee", date_order="dmy")
    injuries = api.items(f"/runners/{runner}/injuries")
    assert [(each["date"], each["diagnosis"]) for each in injuries] == [
        ("2025-09-05", "strain"),
        ("2025-11-03", None),
    ]


def test_tables_are_told_from_recordings_by_their_headings(tmp_path):
    files = {
        "a.csv": PAIN,
        "b.csv": ROSTER,
        "c.csv": "name,date,location\nRunner 01,2025-09-01,knee\n",
        "d.csv": "name,serial,date,location\nRunner 01,A1,2025-09-01,hip\n",
        "pain-free run.csv": "name,sensor,acc_x,acc_y,acc_z\n" + "Runner 01,A1,0.1,0.2,1.0\n" * 9000,
        "injury study.csv": "0.1,0.2,1.0\n" * 50,
        "~$book.xlsx": "a lock",
        "notes.docx": "",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    book = workbook(
        One=[("Name", "Date", "Site", "Diagnosis")],
        Two=[("Name", "Serial")],
        Three=[("Name", "Date", "Site", "Pain")],
    )
    (tmp_path / "book.xlsx").write_bytes(book)

    haul = plan_import([tmp_path])

    assert [(kind, path.stem) for kind, path in haul.tables] == [
        *(("roster", name) for name in ("b", "book", "d")),
        *(("pain-reports", name) for name in ("a", "book")),
        *(("injuries", name) for name in ("book", "c")),
    ]
    assert [path.stem for path in haul.recordings] == ["injury study", "pain-free run"]
    assert [path.name for path in haul.passed_over] == ["notes.docx"]


def test_an_id_that_someone_chose_reaches_its_sensor(api, team, store):
    for sensor in ("treadmill1", "Bay-North", "lab-b"):
        store(made_session(sensor))
    typed = ["treadmill1", "BAY-NORTH", "Lab-B", "Lab-Later", "microstrain-007"]
    rows = [f"Runner {number:02},{each}" for number, each in enumerate(typed, 1)]
    stored(api, f"{team}/roster", "\n".join(["name,serial", *rows]))
    for sensor in ("Lab-Later", "microstrain-7"):
        store(made_session(sensor))
    assert len({each["runner_id"] for each in api.items("/sessions")} - {None}) == len(typed)


def test_a_table_imported_again_with_more_columns_completes_its_entries(api, team):
    runner = f"/runners/{api.add_runner(team_id=team.removeprefix('/teams/'))}"
    first = "runner,date,side,location,level,{}\nRunner 01,2025-09-03,Right,Foot,6,yes\n"
    assert "rename" in stored(api, f"{team}/pain-reports", first.format("Went in"))["warnings"][0]
    for heading in ("Saw ATC?", "Went in"):
        stored(api, f"{team}/pain-reports", first.format(heading))
        reports = api.items(f"{runner}/pain-reports")
        assert [(each["location"], each["is_injury"]) for each in reports] == [("Right Foot", True)]

    for diagnosis in ("", "sprain", "", "fracture"):
        stored(api, f"{team}/injuries", f"runner,date,site,dx\nRunner 01,2025-09-03,foot,{diagnosis}\n")
    assert sorted(each["diagnosis"] for each in api.items(f"{runner}/injuries")) == ["fracture", "sprain"]


def test_a_zone_that_comes_too_late_for_a_team_is_warned_of(api):
    roster = "name,serial\nRunner 01,A1\nRunner 02,A2"
    stored(api, "/tables/roster", roster)
    [warning] = stored(api, "/tables/roster", roster, timezone="America/New_York")["warnings"]
    assert "follow UTC" in warning


@pytest.mark.parametrize(
    ("audience", "again", "date_order"),
    [
        ("command", "import it again", "--date-order"),
        ("python", "import it again", "date_order="),
        ("page", "upload it again", "“Date order”"),
    ],
)
def test_warnings_are_worded_for_whoever_sent_the_table(api, audience, again, date_order):
    stored(api, "/tables/roster", ROSTER)
    table = b"runner,date,level\nRunner 01,1999-09-03,5\n"
    response = api.post(
        "/tables/pain-reports", files={"file": ("pain.csv", table)}, headers={AUDIENCE_HEADER: audience}
    )
    no_treatment, misdated = response.json()["warnings"]
    assert no_treatment.endswith(again)
    assert misdated.endswith(date_order)
