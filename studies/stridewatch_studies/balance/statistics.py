"""Reliability and learning, from a tidy table of scores."""

import re
from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from stridewatch import lab
from stridewatch_core import Floats
from stridewatch_core.lab import is_flat, repeated_anova
from stridewatch_studies.output import Report
from stridewatch_studies.sheet import Row

SINGLE, AVERAGE = "single trials", "visit averages"
_FEWEST_PEOPLE = 3


def in_natural_order(labels: pd.Series) -> list[str]:
    """Trial 2 comes before trial 10. Labels with no number stay in the order given."""
    return sorted(labels.unique(), key=lambda label: [int(digits) for digits in re.findall(r"\d+", label)])


def complete_design(labels: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The stances of those people who did every trial that most people did."""
    people = labels["subject"].nunique()
    common = labels[labels.groupby(["visit", "trial"])["subject"].transform("size") > people / 2]
    in_every_visit = common.groupby("trial")["visit"].transform("nunique") == common["visit"].nunique()
    common = common[in_every_visit]
    cells = common["visit"].nunique() * common["trial"].nunique()
    complete = common[common.groupby("subject")["trial"].transform("size") == cells]
    if cells < 2 or complete["subject"].nunique() < _FEWEST_PEOPLE:
        report.note(
            "Reliability and learning are not tested: "
            f"that takes {_FEWEST_PEOPLE} people with the same 2 or more stances."
        )
        return complete.iloc[:0]
    if len(complete) < len(labels):
        affected = ", ".join(labels.drop(complete.index)["subject"].unique())
        report.note(
            "Reliability and learning need a complete table, "
            f"so they leave out {len(labels) - len(complete)} stances, of {affected}."
        )
    return complete


def reliability(scores: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for labels, values, _ in _tables(scores, design):
        found = lab.icc(values.reshape(len(values), -1))
        rows.append(
            {
                **labels,
                "people": found.people,
                "repeats": found.repeats,
                "icc": found.icc,
                "icc_low": found.interval[0],
                "icc_high": found.interval[1],
                "p": found.p,
                "sem": found.sem,
                "cr": found.cr,
            }
        )
    return pd.DataFrame(rows)


def learning(scores: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {**labels, **asdict(effect)}
        for labels, values, factors in _tables(scores, design)
        for effect in repeated_anova(values, factors)
    ]
    return pd.DataFrame(rows).rename(columns={"name": "effect"})


def _tables(scores: pd.DataFrame, design: pd.DataFrame) -> Iterator[tuple[Row, Floats, list[str]]]:
    """For each measure its labels, a people x levels [x levels] array, and the factors that have levels."""
    for (of, axis, measure, unit), rows in scores.groupby(["of", "axis", "measure", "unit"], sort=False):
        keys = ["visit", "trial"] if of == SINGLE else ["visit"]
        factors = [key for key in keys if design[key].nunique() > 1]
        cells = design[["subject", *keys]].drop_duplicates().merge(rows).sort_values(["subject", *keys])
        if factors and not is_flat(cells["value"].to_numpy()):
            values = (
                cells["value"].to_numpy().reshape([design[key].nunique() for key in ("subject", *factors)])
            )
            yield {"of": of, "axis": axis, "measure": measure, "unit": unit}, values, factors
