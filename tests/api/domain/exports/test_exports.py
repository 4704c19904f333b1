import csv
import io
import re
import zipfile

import pytest

from tests.support.api import on_day
from tests.support.recent_runs import CHANGED, STEADY


def unzipped(response):
    assert response.status_code == 200, response.text
    with zipfile.ZipFile(io.BytesIO(response.content)) as archive:
        return {name: archive.read(name).decode("utf-8-sig") for name in archive.namelist()}


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def team(api):
    """Everything that a person can type holds the word SECRET."""
    team = api.add_team("Team SECRET", timezone="Pacific/Honolulu")
    runner = api.add_runner("=Runner SECRET", team)
    api.create("/assignments", sensor="SECRET-1", runner_id=runner, since=on_day(-1))
    setup = {"placement": "SECRET hip", "sensor_model": "SECRET", "method": "SECRET"}
    bouts = [{"started_at": on_day(0), "start_s": 10, "end_s": 70}]
    sessions = api.add_runs(runner, STEADY + CHANGED, sensor="SECRET-1", setup=setup, bouts=bouts)
    api.change(f"/sessions/{sessions[0]['id']}", note="SECRET")
    api.change(f"/flags/{api.items('/flags')[0]['id']}", note="SECRET")
    api.create(f"/runners/{runner}/baseline-starts", note="SECRET")
    api.create(f"/runners/{runner}/pain-reports", date="2025-09-10", location="SECRET's left shin", level=3)
    api.create(f"/runners/{runner}/injuries", date="2025-09-12", location="SECRET", diagnosis="SECRET")
    api.add_runs(api.add_runner("Of another team"), STEADY[:1])
    return team


def test_the_tidy_export_has_every_table_in_the_teams_zone_and_names_stay_text(api, team):
    tables = {name: rows(text) for name, text in unzipped(api.get(f"/teams/{team}/export")).items()}

    assert [name for name, table in tables.items() if not table] == ["test_stages.csv"]
    assert len(tables["sessions.csv"]) == len(tables["bouts.csv"]) == 11
    assert {row["runner"] for table in tables.values() for row in table} == {"'=Runner SECRET"}
    first = tables["sessions.csv"][0]
    assert (first["started_at"], first["date"], first["monday"]) == (
        "2025-08-31T21:00:00-10:00",
        "2025-08-31",
        "2025-08-25",
    )
    assert [float(row["control_entropy"]) for row in tables["sessions.csv"]] == STEADY + CHANGED


def test_the_research_export_keeps_the_measures_and_days_apart_but_nothing_typed_or_dated(api, team):
    files = unzipped(api.get(f"/teams/{team}/export", params={"deidentified": True}))

    everything = "\n".join(files.values())
    assert not re.search(r"secret|honolulu|\d{4}-\d\d|\d\d:\d\d", everything, re.IGNORECASE)
    ids = [each["id"] for path in ("/teams", "/runners", "/sessions", "/flags") for each in api.items(path)]
    assert not [each for each in ids if each in everything]
    sessions = [(int(row["day"]), float(row["control_entropy"])) for row in rows(files["sessions.csv"])]
    assert sessions == list(enumerate(STEADY + CHANGED))
    assert [(row["day"], row["region"]) for row in rows(files["pain_reports.csv"])] == [("10", "lower leg")]


def test_a_team_with_no_runs_gets_a_report_that_says_so(api):
    team = api.add_team()
    runner = api.add_runner("<b>Runner 01</b>", team)
    assert api.read(f"/teams/{team}/season-report")["too_few"]
    for path in (f"/teams/{team}/season-report", f"/runners/{runner}/report"):
        page = api.get(path, params={"format": "html"})
        assert (
            "&lt;b&gt;Runner 01" in page.text
            and "default-src 'none'" in page.headers["content-security-policy"]
        )
