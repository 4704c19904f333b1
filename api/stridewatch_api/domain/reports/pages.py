"""Reports as HTML. Drawing takes a second or two, so call these off the event loop."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from stridewatch_api.domain.reports import formats, runner_charts, team_charts
from stridewatch_core import count_of
from stridewatch_core.season import RunnerReport, SeasonReport


def season_page(report: SeasonReport) -> str:
    return _templates().get_template("season.html").render(report=report)


def runner_page(report: RunnerReport) -> str:
    return _templates().get_template("runner.html").render(report=report)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("stridewatch_api.domain.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        policy=formats.CONTENT_SECURITY_POLICY, runner_charts=runner_charts, team_charts=team_charts
    )
    environment.filters.update(
        count_of=count_of,
        day=formats.day,
        full_date=formats.full_date,
        number=formats.number,
        p_value=formats.p_value,
        percent=formats.percent,
        ratio=formats.ratio,
        signed=formats.signed,
    )
    return environment
