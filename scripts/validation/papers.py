"""Our arithmetic beside numbers that the papers print, and beside exponents that are known."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.generated_parts import markdown_table
from stridewatch import lab
from stridewatch_core import Floats
from stridewatch_core.season.models import cohens_d
from stridewatch_studies.trunk_foot.statistics import compare_sites, read_measures
from tests.support.known_systems import LORENZ_STEP, henon, logistic, lorenz, noise

# T², F and p, each of 11 people and two variables.
PARSHAD = (
    (6.1313, 2.7591, 0.1163),
    (17.0403, 7.6682, 0.0114),
    (11.4059, 5.1326, 0.0326),
    (9.21, 4.1445, 0.0053),
    (6.3909, 2.8759, 0.1082),
    (16.0559, 7.2252, 0.0134),
    (3.9803, 1.7912, 0.2214),
)
ARMSTRONG_CENTRES_HZ = (0.37, 1.03, 2.02, 3.33, 4.95, 6.88, 9.13, 11.68, 14.54, 17.71, 21.18)
# The controls' paired t, and the trunk-foot correlation of the controls and of the people with MS.
CRAIG = {
    ("frontal", "rms"): (17.029, 0.565, 0.732),
    ("frontal", "range"): (13.097, 0.711, 0.485),
    ("frontal", "apen"): (-17.450, 0.430, 0.252),
    ("frontal", "sampen"): (-18.421, 0.541, 0.054),
    ("frontal", "lye"): (16.210, 0.334, 0.396),
    ("sagittal", "rms"): (20.217, 0.810, 0.791),
    ("sagittal", "range"): (12.553, 0.274, 0.372),
    ("sagittal", "apen"): (-26.952, 0.550, 0.397),
    ("sagittal", "sampen"): (-18.421, 0.510, -0.098),
    ("sagittal", "lye"): (17.652, 0.259, 0.458),
}
CRAIG_NAMES = {
    "rms": "RMS",
    "range": "range",
    "apen": "approximate entropy",
    "sampen": "sample entropy",
    "lye": "Lyapunov exponent",
}


def parts(folder: Path) -> Iterator[tuple[str, str]]:
    yield (
        "papers",
        markdown_table(("Paper", "Quantity", "Ours", "Printed"), [*_parshad(), _gruber(), _armstrong()]),
    )
    yield "craig", _craig(folder / "reference" / "craig2015-subjects.csv")
    yield "exponents", _exponents()


def _parshad() -> Iterator[tuple[str, ...]]:
    """The runners' data are not published, so the test is given made-up pairs that have the printed T²."""
    scatter = noise(22).reshape(11, 2)
    unit_covariance = np.linalg.svd(scatter - scatter.mean(axis=0), full_matrices=False)[0] * math.sqrt(10)
    for t2, f, p in PARSHAD:
        differences = unit_covariance + np.array([math.sqrt(t2 / 11), 0])
        ours = lab.hotelling(scatter + differences, scatter, paired=True)
        yield "Parshad", f"F and p for T² = {t2}", f"{ours.f:.4f}, {ours.p:.4f}", f"{f:.4f}, {p:.4f}"


def _gruber() -> tuple[str, ...]:
    values = np.concatenate([_group(7, mean=0.658, sd=0.085), _group(15, mean=0.618, sd=0.103)])
    d = cohens_d(values[None], np.arange(22) < 7).estimate[0]
    return "Gruber", "Cohen's d at baseline, from the rounded means and SDs", f"{d:.3f}", "0.405"


def _group(count: int, *, mean: float, sd: float) -> Floats:
    values = np.arange(count) - (count - 1) / 2
    return mean + sd * values / values.std(ddof=1)


def _armstrong() -> tuple[str, ...]:
    centres_hz = lab.wavelet_intensity(noise(15 * 625), 625).centres_hz
    ours, printed = (", ".join(f"{hz:.2f}" for hz in each) for each in (centres_hz, ARMSTRONG_CENTRES_HZ))
    return "Armstrong", "The wavelets' centres, Hz", ours, printed


def _craig(table: Path) -> str:
    sites = compare_sites(read_measures(table)[0]).sites.query("outliers == 'removed'")
    sites = sites.set_index(["group", "plane", "measure"])
    rows = []
    for (plane, measure), printed in CRAIG.items():
        control, ms = (sites.loc[group, plane, measure] for group in ("control", "ms"))
        ours = (control["t"], control["pearson_r"], ms["pearson_r"])
        cells = [f"{our:.3f} ({their:.3f})" for our, their in zip(ours, printed, strict=True)]
        rows.append((f"{plane.capitalize()} {CRAIG_NAMES[measure]}", *cells))
    return markdown_table(("Measure", "Paired t, controls", "r, controls", "r, multiple sclerosis"), rows)


def _exponents() -> str:
    systems = (
        ("Logistic map at 4", logistic(3000), 1.0, 2, 1, 10, (0, 4), math.log(2)),
        ("Hénon map", henon(3000), 1.0, 2, 1, 10, (0, 6), 0.418),
        ("Lorenz flow", lorenz(30_000), LORENZ_STEP, 3, 11, 100, (50, 200), 0.906),
    )
    rows = []
    for name, x, step, dimension, delay, theiler, fit, known in systems:
        rosenstein = lab.lyapunov_rosenstein(x, dimension=dimension, delay=delay, theiler=theiler, fit=fit)
        wolf = lab.lyapunov_wolf(x, dimension=dimension, delay=delay)
        exponents = (rosenstein.exponent / step, wolf.exponent / step, known)
        rows.append((name, f"{len(x):,}", *(f"{exponent:.3f}" for exponent in exponents)))
    return markdown_table(("System", "Samples", "Rosenstein", "Wolf", "Known"), rows)
