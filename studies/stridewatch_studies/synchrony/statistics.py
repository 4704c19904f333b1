"""The comparison of conditions, from a tidy table of measures."""

from dataclasses import asdict
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from stridewatch_core import InputError
from stridewatch_core.lab import repeated_anova, repeated_manova
from stridewatch_studies.report import ALPHA, StudyReport
from stridewatch_studies.sheet import TidyRow
from stridewatch_studies.synchrony.walks import DIVERGENCE_MEASURES, SURROGATE

COMPARED_MEASURES = ["excursion_mean", "excursion_sd", *DIVERGENCE_MEASURES]
_MIN_PEOPLE = 3


def summarise_conditions(measures: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Tabulate each measure by condition, with the mean size of people's changes from `baseline`.

    Partners meet halfway, so their changes cancel in a mean; the size of each change does not.
    """
    keys = ["signal", "measure", "subject"]
    rows = measures[measures["measure"].isin([*COMPARED_MEASURES, "cadence", "kaplan_glass"])]
    alone = rows[rows["condition"] == baseline].set_index(keys)["value"].rename("alone")
    rows = rows.join(alone, on=keys)
    change = (rows["value"] - rows["alone"]).abs().where(rows["condition"] != baseline)
    is_ratio_scale = rows["measure"] != "divergence_plateau"
    rows = rows.assign(change=change, percent=(100 * change / rows["alone"].abs()).where(is_ratio_scale))
    return (
        rows.groupby(["signal", "measure", "condition"], sort=False)
        .agg(
            n=("value", "count"),
            mean=("value", "mean"),
            sd=("value", "std"),
            absolute_change=("change", "mean"),
            absolute_change_percent=("percent", "mean"),
        )
        .reset_index()
        .pipe(_in_blocks)
    )


def compare_conditions(
    measures: pd.DataFrame, report: StudyReport
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """For each signal the multivariate test, each measure's ANOVA, and the pairs of conditions."""
    conditions = list(measures["condition"].unique())
    multivariate, anova, pairs = [], [], []
    for signal, wide in _by_signal(measures, ["condition", "measure"]).items():
        complete = wide.reindex(columns=pd.MultiIndex.from_product([conditions, COMPARED_MEASURES])).dropna()
        if len(complete) < _MIN_PEOPLE:
            report.note(
                f"Conditions are not compared for {signal}: "
                f"that takes {_MIN_PEOPLE} people with every condition."
            )
            continue
        values = complete.to_numpy().reshape(len(complete), len(conditions), len(COMPARED_MEASURES))
        labels, overall_p = {"signal": signal, "n": len(values)}, np.nan
        try:
            overall = repeated_manova(values, "condition")
            multivariate.append({**labels, **asdict(overall)})
            overall_p = overall.p
        except InputError as error:
            report.note(f"No multivariate test for {signal}: {error}.")
        for measure, by_condition in zip(COMPARED_MEASURES, values.transpose(2, 0, 1), strict=True):
            (effect,) = repeated_anova(by_condition, ["condition"])
            anova.append({**labels, "measure": measure, **asdict(effect)})
            is_followed_up = bool(overall_p < ALPHA and effect.p_corrected < ALPHA)
            pairs += [
                {
                    **labels,
                    "measure": measure,
                    **row,
                    "differs": is_followed_up and row["p_bonferroni"] < ALPHA,
                }
                for row in _pairs_of(pd.DataFrame(by_condition, columns=conditions))
            ]
    one, two, three = (
        pd.DataFrame(rows).drop(columns="name", errors="ignore") for rows in (multivariate, anova, pairs)
    )
    return one, two, three


def against_surrogates(measures: pd.DataFrame, baseline: str) -> pd.DataFrame:
    rows = []
    for (signal, wide), measure in product(
        _by_signal(measures[measures["condition"] == baseline], "measure").items(), DIVERGENCE_MEASURES
    ):
        real, noise = wide.reindex(columns=[measure, f"{SURROGATE}_{measure}"]).dropna().to_numpy().T
        if len(real):
            t, p = stats.ttest_rel(real, noise) if len(real) >= _MIN_PEOPLE else (np.nan, np.nan)
            rows.append(
                {
                    "signal": signal,
                    "measure": measure,
                    "n": len(real),
                    "walks": real.mean(),
                    "surrogates": noise.mean(),
                    "t": t,
                    "p": p,
                }
            )
    return pd.DataFrame(rows)


def sd_against_exponents(measures: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for condition, in_condition in measures.groupby("condition", sort=False):
        for (signal, wide), exponent in product(
            _by_signal(in_condition, "measure").items(), list(DIVERGENCE_MEASURES)[:2]
        ):
            both = wide.reindex(columns=["excursion_sd", exponent]).dropna().to_numpy()
            if len(both) > _MIN_PEOPLE:
                r, p = stats.pearsonr(*both.T)
                rows.append(
                    {
                        "signal": signal,
                        "measure": exponent,
                        "condition": condition,
                        "n": len(both),
                        "r": r,
                        "p": p,
                    }
                )
    return _in_blocks(pd.DataFrame(rows)) if rows else pd.DataFrame()


def _by_signal(measures: pd.DataFrame, columns: str | list[str]) -> dict[str, pd.DataFrame]:
    """A table for each signal, whose rows are people."""
    return {
        signal: rows.pivot(index="subject", columns=columns, values="value")
        for signal, rows in measures[measures["signal"] != ""].groupby("signal", sort=False)
    }


def _pairs_of(by_condition: pd.DataFrame) -> list[TidyRow]:
    rows = []
    for first, second in combinations(by_condition, 2):
        t, p = stats.ttest_rel(by_condition[second], by_condition[first])
        difference = (by_condition[second] - by_condition[first]).mean()
        rows.append({"condition": second, "against": first, "difference": difference, "t": t, "p": p})
    corrected = multipletests([row["p"] for row in rows], method="bonferroni")[1]
    return [{**row, "p_bonferroni": float(p)} for row, p in zip(rows, corrected, strict=True)]


def _in_blocks(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of one signal and measure together, in the order in which those first came."""
    return table.sort_values(["signal", "measure"], key=lambda labels: pd.Series(pd.factorize(labels)[0]))
