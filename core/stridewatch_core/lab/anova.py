"""Analyses of variance with repeated measures, on arrays whose first axis is people. Needs the lab extra."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import helmert
from statsmodels.multivariate.manova import MANOVA
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.anova import AnovaRM

from stridewatch_core.arrays import Floats
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import is_flat


@dataclass(frozen=True, slots=True)
class Effect:
    name: str
    f: float
    df_effect: float
    df_error: float
    p: float


@dataclass(frozen=True, slots=True)
class WithinEffect(Effect):
    """The test of a repeated factor.

    `p_corrected` does not assume sphericity: it scales both df by Greenhouse and Geisser's `epsilon`.
    """

    epsilon: float
    p_corrected: float


@dataclass(frozen=True, slots=True)
class MultivariateEffect(Effect):
    wilks_lambda: float


def mixed_anova(first: Floats, second: Floats, groups: Sequence[str], within: str) -> list[Effect]:
    """Run a mixed ANOVA of groups by two repeated measures, with type III sums of squares as in SPSS.

    With two levels the design splits exactly in two: people's sums test the group, and their differences
    the repeated factor and the interaction.
    """
    names, group_of = np.unique(groups, return_inverse=True)
    if len(names) < 2 or np.bincount(group_of).min() < 2:
        raise InputError("a mixed ANOVA needs at least 2 groups of at least 2 people")
    membership, contrasts = np.eye(len(names))[group_of], helmert(len(names))
    if is_flat(first + second) or is_flat(second - first):
        raise InputError("people do not differ, so there is no error to test against")
    sums, differences = OLS(first + second, membership).fit(), OLS(second - first, membership).fit()
    tests = {
        "group": sums.f_test(contrasts),
        within: differences.f_test(np.ones(len(names))),
        f"group x {within}": differences.f_test(contrasts),
    }
    return [
        Effect(name, float(test.fvalue), test.df_num, test.df_denom, float(test.pvalue))
        for name, test in tests.items()
    ]


def repeated_anova(values: Floats, factors: Sequence[str]) -> list[WithinEffect]:
    """Every main effect and interaction of a complete people x levels [x levels ...] array."""
    if min(values.shape) < 2:
        raise InputError(
            f"a repeated-measures ANOVA needs at least 2 people and 2 of each {' and '.join(factors)}"
        )
    person, *levels = (index.ravel() for index in np.indices(values.shape))
    # AnovaRM tests its fit against an absolute precision, so small units would upset it.
    scaled = (values.ravel() - values.mean()) / (values.std() or 1.0)
    cells = pd.DataFrame({"person": person, "value": scaled, **dict(zip(factors, levels, strict=True))})
    table = AnovaRM(cells, "value", "person", within=list(factors)).fit().anova_table
    effects = []
    for term, (f, df_effect, df_error, p) in table.iterrows():
        epsilon = _sphericity(values, [factor in term.split(":") for factor in factors])
        corrected = float(stats.f.sf(f, epsilon * df_effect, epsilon * df_error))
        effects.append(WithinEffect(term.replace(":", " x "), f, df_effect, df_error, p, epsilon, corrected))
    return effects


def _sphericity(values: Floats, in_effect: Sequence[bool]) -> float:
    parts = [
        helmert(levels) if used else np.ones((1, levels))
        for levels, used in zip(values.shape[1:], in_effect, strict=True)
    ]
    covariance = np.atleast_2d(np.cov(reduce(np.kron, parts) @ values.reshape(len(values), -1).T))
    return float(np.trace(covariance) ** 2 / (len(covariance) * (covariance**2).sum()))


def repeated_manova(values: Floats, factor: str) -> MultivariateEffect:
    """Wilks's test of the repeated factor in people x levels x 2 or more variables; people are blocks."""
    people, levels, variables = values.shape
    if levels < 2 or (people - 1) * (levels - 1) < variables:
        needed = 1 + -(-variables // max(1, levels - 1))
        raise InputError(f"a multivariate test of {variables} measures needs at least {needed} people")
    outcomes = stats.zscore(values.reshape(-1, variables))
    person, level = np.array(list(itertools.product(range(people), range(levels)))).T
    design = np.column_stack([np.eye(levels)[level][:, 1:], np.eye(people)[person]])
    if not np.isfinite(outcomes).all() or np.linalg.matrix_rank(np.hstack([design, outcomes])) < (
        design.shape[1] + variables
    ):
        raise InputError("a measure is constant or follows from the others, so there is no multivariate test")
    test = MANOVA(outcomes, design).mv_test([(factor, np.eye(levels - 1, design.shape[1]))])
    wilks, df_effect, df_error, f, p = test.results[factor]["stat"].loc["Wilks' lambda"].astype(float)
    return MultivariateEffect(factor, f, df_effect, df_error, p, wilks)
