"""Our measures beside other packages', with settings on which the conventions agree."""

from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import antropy
import neurokit2
import numpy as np
import pandas as pd
import pingouin
from numpy.typing import ArrayLike

from scripts.generated_parts import markdown_table
from scripts.validation.running import HIP_RUN
from stridewatch import control_entropy, lab
from stridewatch_core import Floats
from stridewatch_core.lab import repeated_anova
from tests.support.known_systems import noise

FIRST_SAMPLE = 6000
WINDOW, HOP, WINDOWS = 750, 100, 30

# What is compared, our values and the peer's.
Pair = tuple[str, ArrayLike, ArrayLike]


def parts(folder: Path) -> Iterator[tuple[str, str]]:
    xyz = np.loadtxt(folder / HIP_RUN, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    x = np.linalg.norm(xyz, axis=1)[FIRST_SAMPLE:][: WINDOW + 1 + HOP * (WINDOWS - 1)]
    peers = {"NeuroKit2": _neurokit(x), "antropy": _antropy(x), "pingouin": _pingouin()}
    rows = [
        (f"{peer} {version(peer)}", what, np.size(ours), f"{np.abs(np.divide(ours, theirs) - 1).max():.1g}")
        for peer, pairs in peers.items()
        for what, ours, theirs in pairs
    ]
    yield "peers", markdown_table(("Package", "Measure", "Values", "Largest relative difference"), rows)


def _differenced_windows(x: Floats) -> Floats:
    return np.lib.stride_tricks.sliding_window_view(np.diff(x), WINDOW)[::HOP].copy()


def _neurokit(x: Floats) -> Iterator[Pair]:
    theirs = [
        neurokit2.entropy_sample(window, dimension=2, tolerance=0.15 * window.std(ddof=1))[0]
        for window in _differenced_windows(x)
    ]
    yield "Control entropy", control_entropy(x, WINDOW, HOP), theirs

    tolerance = 0.2 * x.std(ddof=1)
    approximate, _ = neurokit2.entropy_approximate(x, delay=6, dimension=2, tolerance=tolerance)
    yield "Approximate entropy, delay 6", lab.approximate_entropy(x, delay=6), approximate

    _, details = neurokit2.entropy_multiscale(x, scale=[1, 2, 3, 4], dimension=2, tolerance=tolerance)
    yield "Multiscale entropy", lab.multiscale_entropy(x, 4, r=0.2).curve, details["Value"]

    boxes = np.array([10, 20, 40, 100])
    yield "DFA", lab.dfa(x, boxes).alpha, neurokit2.fractal_dfa(x, scale=boxes, overlap=False)[0]

    slope, _ = neurokit2.complexity_lyapunov(x[:1200], delay=5, dimension=4, separation=40, len_trajectory=30)
    rosenstein = lab.lyapunov_rosenstein(x[:1200], dimension=4, delay=5, theiler=40, fit=(0, 29))
    yield "Rosenstein's exponent", rosenstein.exponent, slope

    table, _ = neurokit2.complexity_rqa(x[:500], dimension=3, delay=5, tolerance=0.4)
    ours = lab.recurrence(x[:500], dimension=3, delay=5, radius=0.4)
    yield (
        "Recurrence rate, determinism, mean line and line entropy",
        [ours.rate, ours.determinism, ours.mean_line, ours.entropy],
        table.loc[0, ["RecurrenceRate", "Determinism", "L", "LEn"]].tolist(),
    )


def _antropy(x: Floats) -> Iterator[Pair]:
    theirs = [
        antropy.sample_entropy(window, 2, tolerance=0.15 * window.std(ddof=1))
        for window in _differenced_windows(x)
    ]
    yield "Control entropy", control_entropy(x, WINDOW, HOP), theirs
    tolerance = 0.2 * x.std(ddof=1)
    yield "Approximate entropy", lab.approximate_entropy(x), antropy.app_entropy(x, 2, tolerance=tolerance)


def _pingouin() -> Iterator[Pair]:
    a, b = noise(36).reshape(12, 3), 0.5 + noise(36, 1).reshape(12, 3)
    for paired, kind in ((True, "paired"), (False, "two groups")):
        test = lab.hotelling(a, b, paired=paired)
        theirs = pingouin.multivariate_ttest(a, b, paired=paired).iloc[0].tolist()
        yield f"Hotelling's T², {kind}", [test.t2, test.f, *test.df, test.p], theirs

    values = noise(40).reshape(10, 4) + 2 * noise(10, 1)[:, None] + [0, 0.5, 0.2, 1]
    person, visit = np.indices(values.shape).reshape(2, -1)
    table = pd.DataFrame({"person": person, "visit": visit, "value": values.ravel()})
    reliability = lab.icc(values)
    row = pingouin.intraclass_corr(table, "person", "visit", "value").iloc[1]
    yield "ICC(A,1) and its p", [reliability.icc, reliability.p], [row["ICC"], row["pval"]]

    (effect,) = repeated_anova(values, ["visit"])
    row = pingouin.rm_anova(table, "value", "visit", "person", correction=True).iloc[0]
    yield (
        "Repeated-measures ANOVA",
        [effect.f, effect.p, effect.epsilon, effect.p_corrected],
        row[["F", "p_unc", "eps", "p_GG_corr"]].tolist(),
    )
