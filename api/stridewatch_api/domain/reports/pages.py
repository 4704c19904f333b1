"""Reports as HTML. Drawing takes a second or two, so call these off the event loop."""

from datetime import date
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from stridewatch_api.domain.reports import charts
from stridewatch_core import MEASURES, count_of
from stridewatch_core.season import RunnerReport, SeasonReport

_MISSING = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"


def number(value: float | None, decimals: int = 3) -> str:
    return _MISSING if value is None else f"{value:z,.{decimals}f}".replace("-", _MINUS)


def signed(value: float | None, decimals: int = 3) -> str:
    return _MISSING if value is None else f"{value:+z.{decimals}f}".replace("-", _MINUS)


def ratio(value: float) -> str:
    if value < 0.01:
        return "<0.01"
    return ">1,000" if value > 1000 else number(value, 2 if value < 100 else 0)


def percent(share: float | None) -> str:
    return _MISSING if share is None else f"{share:.0%}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p)


def full_date(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def season_page(report: SeasonReport, policy: str) -> str:
    return _templates().get_template("season.html").render(report=report, policy=policy)


def runner_page(report: RunnerReport, policy: str) -> str:
    return _templates().get_template("runner.html").render(report=report, policy=policy)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("stridewatch_api.domain.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(charts=charts, measures=MEASURES)
    environment.filters.update(
        count_of=count_of,
        day=charts.day_label,
        full_date=full_date,
        number=number,
        p_value=p_value,
        percent=percent,
        ratio=ratio,
        signed=signed,
    )
    return environment
