"""The thesis's statistics, each with and without outliers.

They take a tidy table of measures, which may have been made earlier or elsewhere.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from stridewatch_core import InputError
from stridewatch_core.lab import compare_correlations, mixed_anova, spearman, tukey_outliers
from stridewatch_drivers.tables import Column, read_table
from stridewatch_studies.sheet import TidyRow
from stridewatch_studies.trials import PLACEMENT_COLUMN, SUBJECT_COLUMN, has_headings, read_labels, site_of
from stridewatch_studies.trunk_foot.planes import SITES

MIN_GROUP_SIZE = 3
_ANALYSIS_KEYS = ["condition", "plane", "measure"]

_MEASURE, _VALUE = Column("measure"), Column("value", required=False)
_LABELS = (
    Column(SUBJECT_COLUMN.name, SUBJECT_COLUMN.aliases),
    *(Column(name, required=False) for name in ("group", "condition", "plane", "unit")),
    _MEASURE,
)


def holds_measures(path: Path) -> bool:
    return path.is_file() and has_headings(path, _MEASURE, [_VALUE])


def read_measures(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The tidy table, and the reader's warnings."""
    table = read_table(path, (*_LABELS, Column(PLACEMENT_COLUMN.name, PLACEMENT_COLUMN.aliases), _VALUE))
    if "value" not in table.found or not table.rows:
        raise InputError(f"{path.name} holds no values; give it a column named value, and a row for each")
    rows = []
    for row, labels in zip(table.rows, read_labels(table, _LABELS), strict=True):
        placement, value = row.text("placement") or "", row.number("value")
        site = "both" if placement == "both" else site_of(placement)
        if site is None:
            raise row.error("it is neither the trunk nor the foot; write one of those", "placement")
        rows.append({**labels, "placement": site, "value": np.nan if value is None else value})
    return pd.DataFrame(rows), table.warnings


@dataclass(frozen=True, slots=True)
class TrunkFootStatistics:
    """Tidy tables of results.

    Attributes:
        people: A row for each person and analysis: trunk, foot, and whether either is an outlier.
        sites: Foot against trunk, and their correlation, within each group.
        groups: Group against group at each site: the post hoc tests.
        correlations: Whether the groups' trunk-foot correlations differ.
    """

    people: pd.DataFrame
    sites: pd.DataFrame
    anova: pd.DataFrame
    groups: pd.DataFrame
    correlations: pd.DataFrame


def compare_sites(measures: pd.DataFrame) -> TrunkFootStatistics:
    people = _side_by_side(measures)
    sites, anova, groups, correlations = [], [], [], []
    # Equal values in everyone give NaN, which the tables show as empty.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for labels, by_group in _analyses(people):
            within = {group: _foot_against_trunk(members) for group, members in by_group.items()}
            sites += [{**labels, "group": group, **found} for group, found in within.items()]
            if len(by_group) > 1:
                with suppress(InputError):
                    anova += [{**labels, **row} for row in _anova(pd.concat(by_group.values()))]
            for one, other in combinations(by_group, 2):
                pair = {**labels, "group": one, "against": other}
                groups += [
                    {**pair, "placement": site, **_two_groups(by_group[one][site], by_group[other][site])}
                    for site in SITES
                ]
                correlations += [{**pair, **row} for row in _two_correlations(within[one], within[other])]
    return TrunkFootStatistics(people, *map(pd.DataFrame, (sites, anova, groups, correlations)))


def _side_by_side(measures: pd.DataFrame) -> pd.DataFrame:
    """Make a row for each person and analysis. A person's repeated walks are averaged, to count once."""
    means = measures.groupby([*_ANALYSIS_KEYS, "group", "subject", "placement"], sort=False)["value"].mean()
    # Before pandas 3, unstack(sort=False) puts values under the wrong labels.
    in_order = means.index.droplevel("placement").unique()
    people = means.unstack("placement").reindex(in_order, columns=SITES).dropna(how="all").reset_index()
    in_group = people.groupby([*_ANALYSIS_KEYS, "group"], sort=False)
    people["outlier"] = in_group["trunk"].transform(tukey_outliers).astype(bool) | in_group["foot"].transform(
        tukey_outliers
    ).astype(bool)
    return people.dropna(subset=list(SITES)).rename_axis(columns=None)


def _analyses(people: pd.DataFrame) -> Iterator[tuple[TidyRow, dict[str, pd.DataFrame]]]:
    for outliers, kept in (("removed", people[~people["outlier"]]), ("kept", people)):
        for key, members in kept.groupby(_ANALYSIS_KEYS, sort=False):
            by_group = {
                group: each
                for group, each in members.groupby("group", sort=False)
                if len(each) >= MIN_GROUP_SIZE
            }
            yield {**dict(zip(_ANALYSIS_KEYS, key, strict=True)), "outliers": outliers}, by_group


def _foot_against_trunk(people: pd.DataFrame) -> TidyRow:
    trunk, foot = people["trunk"].to_numpy(), people["foot"].to_numpy()
    tests = {
        ("t", "p_t"): stats.ttest_rel(foot, trunk),
        ("wilcoxon_w", "p_wilcoxon"): stats.wilcoxon(foot, trunk)
        if (foot != trunk).any()
        else (np.nan, np.nan),
        ("pearson_r", "p_pearson"): stats.pearsonr(trunk, foot),
        ("spearman_rho", "p_spearman"): spearman(trunk, foot),
    }
    return {
        "n": len(people),
        "trunk_mean": trunk.mean(),
        "trunk_sd": trunk.std(ddof=1),
        "foot_mean": foot.mean(),
        "foot_sd": foot.std(ddof=1),
        **{name: value for names, test in tests.items() for name, value in zip(names, test, strict=True)},
    }


def _anova(people: pd.DataFrame) -> list[TidyRow]:
    effects = mixed_anova(
        people["trunk"].to_numpy(), people["foot"].to_numpy(), list(people["group"]), "placement"
    )
    return [
        {
            "effect": each.name,
            "n": len(people),
            "f": each.f,
            "df_effect": each.df_effect,
            "df_error": each.df_error,
            "p": each.p,
        }
        for each in effects
    ]


def _two_groups(one: pd.Series, other: pd.Series) -> TidyRow:
    t, ranks = stats.ttest_ind(one, other), stats.mannwhitneyu(one, other)
    return {
        "difference": one.mean() - other.mean(),
        "t": t.statistic,
        "df": t.df,
        "p_t": t.pvalue,
        "mann_whitney_u": ranks.statistic,
        "p_mann_whitney": ranks.pvalue,
    }


def _two_correlations(one: TidyRow, other: TidyRow) -> Iterator[TidyRow]:
    for kind, name in (("Pearson", "pearson_r"), ("Spearman", "spearman_rho")):
        z, p = compare_correlations(
            (one[name], other[name]), (one["n"], other["n"]), ranks=kind == "Spearman"
        )
        yield {"kind": kind, "r": one[name], "r_against": other[name], "z": z, "p": p}
