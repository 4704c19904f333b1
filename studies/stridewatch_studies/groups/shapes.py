"""Modes of the runners' curves, how the groups cluster in them, and the tests between axes and groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from stridewatch_core import Argument, InputError
from stridewatch_core.lab import Ellipse, Modes, ellipse, hotelling, karhunen_loeve
from stridewatch_studies.groups.staged_tests import AXES, StagedTest
from stridewatch_studies.report import ALPHA, StudyReport
from stridewatch_studies.sheet import TidyRow

COEFFICIENTS = ["a1", "a2"]


@dataclass(frozen=True, slots=True)
class Scatter:
    """The runners of one axis, in the modes of all groups together. `box` is two opposite corners."""

    axis: str
    modes: Modes
    runners: pd.DataFrame
    ellipses: dict[str, Ellipse]
    box: tuple[pd.Series, pd.Series] | None


def group_of(test: StagedTest) -> str:
    return ", ".join(filter(None, (test.trial.group, test.trial.condition))) or "all"


def runners_curves(
    tests: Sequence[StagedTest], speeds_kmh: Sequence[float], report: StudyReport
) -> pd.DataFrame:
    """Make a row for each axis, group and subject. A runner's tests are averaged, to count once."""
    curves = defaultdict(list)
    for test in tests:
        if missed := [speed for speed in speeds_kmh if speed not in test.speeds_completed_kmh]:
            report.note(
                f"Left out of the shapes: {test.name} did not finish the stage at {missed[0]:g} km/h. "
                f"See {Argument('fastest')}."
            )
            continue
        for axis in AXES:
            if (curve := test.curve(axis, speeds_kmh)) is None:
                report.note(
                    f"Left out of the shapes: {axis.upper()} of {test.name}, "
                    "as a stage has gaps or the axis is unclear."
                )
            else:
                curves[axis, group_of(test), test.trial.subject].append(curve)
    index = pd.MultiIndex.from_tuples(curves, names=["axis", "group", "subject"])
    return pd.DataFrame([np.mean(each, axis=0) for each in curves.values()], index=index)


def scatter_in_modes(axis: str, curves: pd.DataFrame) -> Scatter:
    """Place each curve by its first two coefficients, and fit each group's ellipse.

    The box just holds the ellipse of the tightest group.
    """
    modes = karhunen_loeve(curves)
    runners = curves.index.to_frame(index=False).assign(mean_entropy=modes.means)
    runners[COEFFICIENTS] = modes.coefficients[:, :2]
    runners["outside_ellipse"] = None
    ellipses, box = {}, None
    for group, members in runners.groupby("group", sort=False):
        with suppress(InputError):
            ellipses[group] = ellipse(members[COEFFICIENTS])
            runners.loc[members.index, "outside_ellipse"] = ellipses[group].outside.tolist()
    if ellipses:
        outline = pd.DataFrame(
            min(ellipses.values(), key=lambda each: each.area).outline(), columns=COEFFICIENTS
        )
        box = outline.min(), outline.max()
        runners["inside_box"] = ((runners[COEFFICIENTS] >= box[0]) & (runners[COEFFICIENTS] <= box[1])).all(
            axis=1
        )
    return Scatter(axis, modes, runners, ellipses, box)


def cluster_rows(found: Scatter) -> list[TidyRow]:
    return [
        {
            "axis": found.axis,
            "group": group,
            "n": len(members),
            "rms_distance_from_centre": np.sqrt(members[COEFFICIENTS].var(ddof=0).sum()),
            "ellipse_area": found.ellipses[group].area if group in found.ellipses else np.nan,
            "inside_box": members["inside_box"].sum() if found.box else np.nan,
            "outside_ellipse": ", ".join(members.loc[members["outside_ellipse"].eq(True), "subject"]),
        }
        for group, members in found.runners.groupby("group", sort=False)
    ]


def between_groups(found: Scatter, cohorts: Mapping[str, str]) -> list[TidyRow]:
    """Test each group against each other one.

    The tests are two-sample, but paired between two conditions of one cohort that share their runners.
    """
    by_group = {
        group: members.set_index("subject") for group, members in found.runners.groupby("group", sort=False)
    }
    rows = []
    for one, other in combinations(by_group, 2):
        paired = cohorts[one] == cohorts[other] and by_group[one].index.isin(by_group[other].index).any()
        rows.append(
            {
                "axis": found.axis,
                "group": one,
                "against": other,
                **_compare(by_group[one], by_group[other], paired),
            }
        )
    return rows


def between_axes(curves: pd.DataFrame) -> list[TidyRow]:
    """Test axis against axis within each group.

    The modes are those of the group's three axes together, since coefficients compare only in one basis.
    """
    rows = []
    for group, members in curves.groupby(level="group", sort=False):
        if len(members) < 2:
            continue
        runners = scatter_in_modes("", members).runners.set_index("subject")
        by_axis = dict(list(runners.groupby("axis", sort=False)))
        for one, other in combinations(by_axis, 2):
            rows.append(
                {
                    "group": group,
                    "axis": one,
                    "against": other,
                    **_compare(by_axis[one], by_axis[other], True),
                }
            )
    return rows


def _compare(one: pd.DataFrame, other: pd.DataFrame, paired: bool) -> TidyRow:
    if paired:
        one, other = one.align(other, join="inner", axis=0)
    labels = {"test": "paired" if paired else "two-sample", "n": len(one), "n_against": len(other)}
    try:
        shape = hotelling(one[COEFFICIENTS], other[COEFFICIENTS], paired=paired)
    except InputError:
        return {**labels, "finding": "too few runners to test"}
    t_test = stats.ttest_rel if paired else stats.ttest_ind
    p_means = t_test(one["mean_entropy"], other["mean_entropy"]).pvalue
    return {
        **labels,
        "t2": shape.t2,
        "f": shape.f,
        "df_effect": shape.df[0],
        "df_error": shape.df[1],
        "p_shapes": shape.p,
        "mean_difference": one["mean_entropy"].mean() - other["mean_entropy"].mean(),
        "p_means": p_means,
        "finding": "shapes differ"
        if shape.p < ALPHA
        else "means differ"
        if p_means < ALPHA
        else "no difference shown",
    }
