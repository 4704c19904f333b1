"""The team's charts: its spread, the two groups, and how the estimates vary with the matching."""

from collections.abc import Sequence
from statistics import fmean

from matplotlib.axes import Axes

from stridewatch_api.domain.reports.drawing import BLUE, INK, MUTED, RED, chart
from stridewatch_core.season import Comparison, Histogram, RunnerSummary

_GROUP_MARKS = {"uninjured": ("o", BLUE), "injured": ("s", RED), "left_out": ("x", MUTED)}


@chart(7.4, 2.3)
def spread(axes: Axes, runners: Sequence[RunnerSummary]) -> None:
    columns = [(runner.group, [run.control_entropy for run in runner.followed_runs]) for runner in runners]
    columns = sorted((column for column in columns if column[1]), key=lambda column: fmean(column[1]))
    for group, (marker, colour) in _GROUP_MARKS.items():
        points = [(x, value) for x, (own, values) in enumerate(columns) if own == group for value in values]
        if points:
            places, entropies = zip(*points, strict=True)
            label = group.replace("_", " ").capitalize()
            axes.scatter(places, entropies, s=7, marker=marker, color=colour, alpha=0.55, lw=0.6, label=label)
    for x, (_, values) in enumerate(columns):
        axes.hlines(fmean(values), x - 0.35, x + 0.35, color=INK, linewidth=1.2)
    axes.set(xticks=[], xlabel="Runners, in order of their mean", ylabel="Entropy")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=3, markerscale=1.8)


@chart(3.6, 2.4)
def group_means(axes: Axes, comparison: Comparison) -> None:
    for name, group, offset in (
        ("uninjured", comparison.uninjured, -0.04),
        ("injured", comparison.injured, 0.04),
    ):
        marker, colour = _GROUP_MARKS[name]
        axes.errorbar(
            [offset, 1 + offset],
            [group.baseline.mean, group.pre_injury.mean],
            [group.baseline.sd, group.pre_injury.sd],
            marker=marker,
            color=colour,
            capsize=3,
            label=name.capitalize(),
        )
    axes.set_xticks([0, 1], ["First run", "Pre-injury"])
    axes.set(xlim=(-0.4, 1.4), ylabel="Entropy")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=2)


@chart(2.5, 1.35)
def draws(axes: Axes, histogram: Histogram, estimate: float, no_effect: float) -> None:
    axes.stairs(histogram.counts, histogram.edges, fill=True, color=BLUE, alpha=0.45)
    axes.axvline(no_effect, color=MUTED, linewidth=1, linestyle="--")
    axes.axvline(estimate, color=INK, linewidth=1.2)
    axes.set_yticks([])
    axes.locator_params("x", nbins=4)
    axes.tick_params(labelsize=7)
