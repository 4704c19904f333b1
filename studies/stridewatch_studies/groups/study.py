"""`stridewatch lab groups`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stridewatch_core import InputError
from stridewatch_studies.context import Context
from stridewatch_studies.groups import figures, shapes
from stridewatch_studies.groups.recorded import SYMBOLIC, Settings, read_tests
from stridewatch_studies.groups.treadmill_test import (
    POINTS_PER_STAGE,
    TreadmillTest,
    common_speeds,
    require_one_setup,
)
from stridewatch_studies.inputs import Trial
from stridewatch_studies.output import Report, counted

if TYPE_CHECKING:
    from stridewatch_studies.groups.stored import StoredTests


def run(trials: Sequence[Trial], context: Context, settings: Settings, stored: "StoredTests | None") -> None:
    report, tests = context.report, _gather(trials, context, settings, stored)
    require_one_setup(tests)
    for test in tests:
        report.note(*(f"{test.trial.name}: {note}." for note in test.notes))
    speeds_kmh = common_speeds(tests, settings.slowest_kmh, settings.fastest_kmh, report)
    cohorts = {shapes.group_of(test): test.trial.group for test in tests}
    people = len({(test.trial.group, test.trial.subject) for test in tests})
    report.title = "Entropy in treadmill tests"
    report.summary = (
        f"{counted(len(tests), 'test')} of {counted(people, 'runner')} in {counted(len(cohorts), 'group')} "
        f"({'; '.join(cohorts)}), compared from {speeds_kmh[0]:g} to {speeds_kmh[-1]:g} km/h after Parshad "
        "et al. (2012)."
    )
    _show_stages(report, tests, list(cohorts))
    curves = shapes.runners_curves(tests, speeds_kmh, report)
    by_axis = [
        shapes.scatter(axis, members)
        for axis, members in curves.groupby(level="axis", sort=False)
        if len(members) > 1
    ]
    if by_axis:
        _show_modes(report, curves, by_axis, list(cohorts), speeds_kmh)
        _show_tests(report, curves, by_axis, cohorts)
    else:
        report.note("Modes take the complete curves of at least 2 runners.")
    report.methods(
        {
            "Entropy": f"{tests[0].method}, at {tests[0].rate_hz:.0f} Hz: m = 2, windows of 7.5 s, "
            "one a second. "
            "An alphabet is judged for saturation on the running; slow walking may reach its ceiling.",
            "Curves": f"Each stage's windows on {POINTS_PER_STAGE} points. "
            "A runner's repeated tests are averaged.",
            "Modes": "The SVD of the curves, each less its own mean. "
            "Runners are compared in modes that they share.",
            "Tests": "Hotelling's T² on the first two coefficients, then a t test of the curves' means, "
            "which tells little where shapes differ. No correction for the number of tests.",
        }
    )


def _gather(
    trials: Sequence[Trial], context: Context, settings: Settings, stored: "StoredTests | None"
) -> list[TreadmillTest]:
    if stored is not None:
        tests = context.workers.map("Fetching", partial(stored.fetch, settings.protocol), trials)
        context.report.note(
            f"Stored tests keep the entropy that was computed live ({tests[0].method}); "
            f"{SYMBOLIC} needs their files."
        )
        return tests
    if not all(trial.file for trial in trials):
        raise InputError("the table lists stored sessions; give --server, and list no files among them")
    return read_tests(trials, context, settings)


def _show_stages(report: Report, tests: Sequence[TreadmillTest], groups: Sequence[str]) -> None:
    stages, peaks = [], []
    for test in tests:
        labels = {"subject": test.trial.subject, "group": shapes.group_of(test), "source": test.trial.name}
        stages += [
            {**labels, "axis": axis, "speed_kmh": speed_kmh, "activity": stage.activity, "entropy": entropy}
            for speed_kmh, stage in test.stages.items()
            for axis, entropy in stage.control_entropy
            if entropy is not None
        ]
        peaks += [
            {**labels, "axis": axis, **dict(point)} for axis, point in test.result.turning_points.items()
        ]
    report.section("Stages")
    report.figure(
        figures.stage_means(report.data("stages", pd.DataFrame(stages)), groups),
        "Each stage's entropy, mean ± SD over runners, walking included.",
    )
    if peaks:
        summary = (
            report.data("peaks", pd.DataFrame(peaks))
            .astype({"falls_from_kmh": float})
            .groupby(["axis", "group"])
            .agg(
                tests=("peak_entropy", "size"),
                peak_entropy=("peak_entropy", "mean"),
                peak_speed_kmh=("peak_speed_kmh", "median"),
                tests_with_a_fall=("falls_from_kmh", "count"),
                falls_from_kmh=("falls_from_kmh", "median"),
            )
        )
        report.table(
            summary.reset_index(),
            "The peak over the running stages (mean), and the speeds of the peak and of the fall (medians).",
        )


def _show_modes(
    report: Report,
    curves: pd.DataFrame,
    by_axis: Sequence[shapes.Scatter],
    groups: Sequence[str],
    speeds_kmh: Sequence[float],
) -> None:
    grid = pd.DataFrame({"point": curves.columns, "speed_kmh": np.repeat(speeds_kmh, POINTS_PER_STAGE)})
    report.data(
        "curves",
        curves.melt(var_name="point", value_name="entropy", ignore_index=False).reset_index().merge(grid),
    )
    report.data(
        "modes",
        pd.concat(
            grid.assign(
                axis=each.axis,
                mode=index + 1,
                share_of_power=each.modes.shares[index],
                value=each.modes.modes[index],
            )
            for each in by_axis
            for index in range(2)
        ),
    )
    report.section("Shapes")
    report.figure(
        figures.runners(curves, groups, speeds_kmh), "The curves that are compared, mean ± SD over runners."
    )
    report.figure(
        figures.dominant_modes(curves, "group", "axis", speeds_kmh),
        "Each group's dominant mode on each axis, and the power in its modes.",
    )
    if len(groups) > 1:
        report.figure(
            figures.dominant_modes(curves, "axis", "group", speeds_kmh),
            "The same modes, group against group.",
        )
    report.data("coefficients", pd.concat(each.runners for each in by_axis))
    report.figure(
        figures.scatters(by_axis, groups),
        "Each runner's first two coefficients, with the 95% ellipse of each group of 4 or more. "
        "The box just holds the smallest ellipse.",
    )
    report.table(
        report.data("clusters", pd.DataFrame([row for each in by_axis for row in shapes.clusters(each)])),
        "How tightly each group clusters. The box favours the group that it was drawn round.",
    )


def _show_tests(
    report: Report, curves: pd.DataFrame, by_axis: Sequence[shapes.Scatter], cohorts: dict[str, str]
) -> None:
    report.section("Tests")
    report.table(
        report.data("between_axes", pd.DataFrame(shapes.between_axes(curves))),
        "Axis against axis, within each group.",
    )
    between = pd.DataFrame([row for each in by_axis for row in shapes.between_groups(each, cohorts)])
    report.findings += [
        f"{row.axis.upper()}, {row.group} against {row.against}: {row.finding}."
        for row in between.itertuples()
    ]
    report.table(report.data("between_groups", between), "Group against group, on each axis.")
