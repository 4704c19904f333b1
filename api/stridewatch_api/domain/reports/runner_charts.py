"""One runner's entropy and running over the season."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from matplotlib.axes import Axes

from stridewatch_api.domain.reports.drawing import AMBER, BAND, BLUE, MUTED, RED, chart, label_days
from stridewatch_core.season import RunnerReport, RunnerSummary, SteadyRun, Week

# Each status has its own shape, so that the charts can be read in grey.
_MARKS = {
    "building": ("o", "white", MUTED),
    "normal": ("o", BLUE, BLUE),
    "watch": ("D", AMBER, AMBER),
    "alert": ("s", RED, RED),
}


@dataclass(frozen=True, slots=True)
class Scale:
    """The days and the height of entropy that a set of charts shares, so that they can be compared."""

    first_day: int
    last_day: int
    entropy_span: float


def shared_scale(runners: Sequence[RunnerSummary]) -> Scale:
    drawn = [runner for runner in runners if runner.runs]
    days = [run.day.toordinal() for runner in drawn for run in runner.runs]
    spans = sorted(high - low for low, high in (_extent(runner.runs) for runner in drawn))
    return Scale(min(days), max(days), spans[len(spans) * 9 // 10])


@chart(2.5, 1.35)
def small_season(axes: Axes, runner: RunnerSummary, scale: Scale) -> None:
    _draw_runs(axes, runner.runs, scale.entropy_span, marker_size=2.6)
    _draw_events(axes, scale, [injury.date for injury in runner.injuries], runner.pain_days, most_labels=3)
    axes.locator_params("y", nbins=3)
    axes.tick_params(labelsize=7)


@chart(7.4, 1.9)
def large_season(axes: Axes, report: RunnerReport) -> None:
    scale = Scale(report.runs[0].day.toordinal(), report.runs[-1].day.toordinal(), 0.2)
    _draw_runs(axes, report.runs, scale.entropy_span, marker_size=4.5)
    pain_days = [pain.date for pain in report.pain_reports if pain.level > 0]
    _draw_events(axes, scale, [injury.date for injury in report.injuries], pain_days, most_labels=8)
    axes.set_ylabel("Entropy")


@chart(7.4, 1.2)
def weekly_minutes(axes: Axes, weeks: Sequence[Week]) -> None:
    mondays = [week.monday.toordinal() for week in weeks]
    axes.bar(mondays, [week.minutes for week in weeks], width=5, color=BLUE)
    axes.set_xlim(mondays[0] - 5, max(mondays[-1], mondays[0] + 28) + 5)
    axes.set_ylabel("Minutes")
    axes.locator_params("y", nbins=4)
    label_days(axes, mondays, most=8)


def _extent(runs: Sequence[SteadyRun]) -> tuple[float, float]:
    values = [run.control_entropy for run in runs]
    values += [edge for run in runs if run.band for edge in (run.band.low, run.band.high)]
    return min(values), max(values)


def _draw_runs(axes: Axes, runs: Sequence[SteadyRun], least_span: float, marker_size: float) -> None:
    bands = [(run.day.toordinal(), run.band.low, run.band.high) for run in runs if run.band]
    if bands:
        days, lows, highs = zip(*bands, strict=True)
        axes.fill_between(days, lows, highs, color=BAND, linewidth=2)
    for status, (marker, fill, edge) in _MARKS.items():
        marked = [run for run in runs if run.status == status]
        axes.plot(
            [run.day.toordinal() for run in marked],
            [run.control_entropy for run in marked],
            linestyle="none",
            marker=marker,
            markersize=marker_size,
            markerfacecolor=fill,
            markeredgecolor=edge,
            markeredgewidth=0.7,
        )
    low, high = _extent(runs)
    reach = 0.6 * max(high - low, least_span, 0.05)
    axes.set_ylim((low + high) / 2 - reach, (low + high) / 2 + reach)


def _draw_events(
    axes: Axes, scale: Scale, injury_days: Sequence[date], pain_days: Sequence[date], most_labels: int
) -> None:
    def within_season(days: Sequence[date]) -> list[int]:
        return [day.toordinal() for day in days if scale.first_day <= day.toordinal()]

    injuries, pains = within_season(injury_days), within_season(pain_days)
    for day in injuries:
        axes.axvline(day, color=RED, linewidth=1, linestyle="--")
    axes.scatter(
        pains, [0.05] * len(pains), s=14, marker="^", color=MUTED, transform=axes.get_xaxis_transform()
    )
    last_day = max(scale.last_day, scale.first_day + 14, *injuries, *pains)
    axes.set_xlim(scale.first_day - 2, last_day + 2)
    label_days(axes, range(scale.first_day, last_day + 1, 7), most_labels)
