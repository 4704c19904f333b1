"""Reports show what was entered."""

import re

import pytest

from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago

pytestmark = pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)


def words_of(client, path):
    return " ".join(re.sub(r"<[^>]+>", " ", client.get(path, params={"format": "html"}).text).split())


@pytest.mark.parametrize(
    "entered",
    [
        [(30, "left knee", None), (16, "right ankle", "Ankle sprain")],
        [(30, "left foot", "Plantar fasciitis"), (9, "right hip", "Stress fracture")],
    ],
)
def test_each_injury_is_in_both_reports_as_entered_and_the_statistics_count_one(coach, team, runner, entered):
    add_recent_runs(coach, runner, STEADY, last_days_ago=31)
    for days, location, diagnosis in entered:
        coach.create(
            f"/runners/{runner}/injuries", date=days_ago(days), location=location, diagnosis=diagnosis
        )
    season, own = (
        words_of(coach, path) for path in (f"/teams/{team}/season-report", f"/runners/{runner}/report")
    )
    for _, location, diagnosis in entered:
        assert f"{location}: {diagnosis}" in season if diagnosis else f"{location}:" not in season
        assert re.search(rf"{location} on [\w ]+" + (rf" \({diagnosis}\)" if diagnosis else r"\."), own)
    assert len(coach.read(f"/teams/{team}/season-report")["flags"]["injuries"]) == 1


@pytest.mark.slow
def test_the_one_page_report_follows_a_new_baseline_and_its_undoing(coach, runner):
    add_recent_runs(coach, runner, STEADY + CHANGED)
    start = coach.create(f"/runners/{runner}/baseline-starts")
    page = words_of(coach, f"/runners/{runner}/report")
    assert "Your running has changed" not in page and "A new baseline has been started" in page
    coach.delete(f"/baseline-starts/{start['id']}")
    assert "Your running has changed" in words_of(coach, f"/runners/{runner}/report")


def test_a_flag_that_is_too_recent_to_judge_is_not_told_as_a_success(coach, team, runner, mate):
    def on_flags():
        return coach.read(f"/teams/{team}/season-report")["findings"][1]

    add_recent_runs(coach, runner, STEADY + CHANGED)
    assert on_flags() == "No injury was recorded. 1 flag is too recent to judge."
    add_recent_runs(coach, mate, STEADY + CHANGED, last_days_ago=40)
    assert "Of 1 flag that can be judged, 1 passed with no report" in on_flags()


def test_the_one_page_report_gives_the_worst_of_a_days_pain_and_the_year_of_an_old_injury(coach, runner):
    for location, level in [("shin", 8), ("knee", 1), ("foot", 1), ("hip", 1)]:
        coach.create(f"/runners/{runner}/pain-reports", date=days_ago(0), location=location, level=level)
    coach.create(f"/runners/{runner}/injuries", date="2025-03-04", location="calf")
    page = words_of(coach, f"/runners/{runner}/report")
    assert "shin, 8 out of 10" in page and "calf on 4 Mar 2025" in page
