import re
from datetime import timedelta
from functools import partial

import pytest

from stridewatch_api.domain.reports import REPORT_POLICY, pages
from stridewatch_core import MEASURES
from stridewatch_core.baseline import Band, MeasureAssessment
from stridewatch_core.season import Injury, PainReport, runner_report, season_report
from tests.support.team_records import SETUP, TODAY, ZONE, on, run_on, runner, simulated_team

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)> $\\frac{ {{ 7 * 7 }}"

season_page = partial(pages.season_page, policy=REPORT_POLICY)
runner_page = partial(pages.runner_page, policy=REPORT_POLICY)


@pytest.fixture(scope="module")
def team():
    members = simulated_team(3, injured=5, uninjured=6, sore=1, effect=-0.12)
    injuries = [Injury(date=members[0].injuries[0].date, location=MARKUP, diagnosis=MARKUP)]
    return [members[0].model_copy(update={"name": MARKUP, "injuries": injuries}), *members[1:]]


@pytest.fixture(scope="module")
def report(team):
    return season_report(MARKUP, team, ZONE, TODAY, draws=500)


@pytest.fixture(scope="module")
def season_html(report):
    return season_page(report)


@pytest.fixture(scope="module")
def fullest_runner_html():
    wordy = "Outside of the left knee, worse downhill " * 5
    runs = [run_on(day, 0.7 + day % 5 / 100) for day in [*range(0, 98, 3), 94, 95]]
    unusual = MeasureAssessment("alert", -3.0, "lower", Band(150.0, 140.0, 160.0), "")
    every = {"measures": dict.fromkeys(MEASURES, 100.0), "assessments": dict.fromkeys(MEASURES, unusual)}
    runs.append(
        run_on(97, 0.4, **every, status="alert", reason="Entropy has been lower than the baseline. " * 6)
    )
    pains = [PainReport(date=on(day), location=MARKUP + wordy, level=3) for day in range(40)]
    member = runner(
        1, runs, pain_reports=pains, injuries=[Injury(date=on(9), location=wordy, diagnosis=wordy)]
    )
    return runner_page(runner_report(MARKUP, member, ZONE, TODAY))


@pytest.fixture(scope="module")
def browser():
    from tests.support.browser import running_chromium  # Without playwright, this skips.

    with running_chromium() as chromium:
        yield chromium


def test_the_season_page_gives_the_reports_numbers(report, season_html):
    assert (
        f"{report.comparison.mixed_model.interaction.estimate:.3f}".replace("-", "\N{MINUS SIGN}")
        in season_html
    )
    assert f"{report.comparison.odds_ratios.baseline.estimate:.2f}" in season_html
    assert "Reported pain that does not meet" in season_html
    assert "Simulated data" in season_html


@pytest.mark.parametrize("html", ["season_html", "fullest_runner_html"])
def test_a_page_is_whole_by_itself_fits_a_phone_and_keeps_text_as_text(html, browser, request):
    page = browser.new_page(viewport={"width": 380, "height": 700})
    outside = []
    page.on("request", lambda sent: outside.append(sent.url))
    page.on("console", lambda message: outside.append(message.text))
    page.set_content(request.getfixturevalue(html))
    assert outside == []
    assert MARKUP in page.inner_text("header")
    assert page.locator("script, [onerror]").count() == 0
    assert page.evaluate(
        "document.images.length > 1 && [...document.images].every(i => i.naturalWidth && i.alt)"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 380


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_runners_report_prints_on_one_page(paper, browser, fullest_runner_html):
    page = browser.new_page()
    page.set_content(fullest_runner_html)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


@pytest.mark.parametrize("runs", [[], [run_on(0, status="building")], [run_on(0, None, status="excluded")]])
def test_a_season_that_has_barely_begun_still_has_its_pages(runs):
    assert "too few runners" in season_page(season_report("Team", [runner(1, runs)], ZONE, on(1)))
    expected = "Still learning" if runs and runs[0].control_entropy else "No steady run has been recorded"
    assert expected in runner_page(runner_report("Team", runner(1, runs), ZONE, on(1)))


def test_an_old_status_is_not_told_as_todays_and_real_data_is_not_marked():
    member = runner(1, [run_on(0, status="alert", setup=SETUP.model_copy(update={"source": "real"}))])
    fresh, old = (
        runner_page(runner_report("Team", member, ZONE, on(0) + timedelta(days))) for days in (14, 15)
    )
    assert "Your running has changed" in fresh
    assert "Your running has changed" not in old
    assert "No steady run since 1 September 2025" in old
    assert "Simulated" not in fresh
