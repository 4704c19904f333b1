"""Simulated studies with known effects, for trying the lab. They are no model of any disease or sport."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from stridewatch_core import Floats, SampleBlock
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import Phase, SimulatedRun, run, stand, treadmill_test

_RUN_RATE_HZ = 100
_KNEE_SECONDS = 120

_WALK_RATE_HZ = 128
_WALK_SECONDS = 60
_STRIDE_SHAPES = {
    "trunk": (
        [(0.04, 0.03, 0.35), (0.3, 0.07, -0.2), (0.54, 0.03, 0.35), (0.8, 0.07, -0.2)],
        [(0.1, 0.09, 0.12), (0.6, 0.09, -0.12)],
        [(0.0, 0.04, 0.2), (0.12, 0.05, -0.15), (0.5, 0.04, 0.2), (0.62, 0.05, -0.15)],
    ),
    "foot": (
        [(0.02, 0.012, 1.7), (0.62, 0.035, 0.7), (0.76, 0.04, -0.4), (0.88, 0.04, 0.4)],
        [(0.03, 0.015, 0.6), (0.7, 0.07, -0.25)],
        [(0.0, 0.014, -1.6), (0.64, 0.04, 0.9), (0.92, 0.04, -0.7)],
    ),
}

_PAIR_RATE_HZ = 60
# Seconds, the pull towards the partner in strides a second, and how much strides vary.
_CONDITIONS = {"solo": (155, 0.0, 0.025), "paired": (300, 0.009, 0.035), "forced": (155, 0.15, 0.027)}

_STANCE_RATE_HZ = 625
_STANCE_SAMPLES = 15 * _STANCE_RATE_HZ
_VISITS, _TRIALS = 3, 5
_SWAY_G = (0.004, 0.018, 0.012)
_TREMOR_G = (0.01, 0.008, 0.005)

_Bump = tuple[float, float, float]
"""Where in the cycle (0 to 1), how wide as a share of it, and how high."""

_ListingRow = dict[str, str]
"""One row of the table that lists a study."""


@dataclass(frozen=True, slots=True)
class ExampleStudy:
    """How to simulate one study, and the `options` that its command needs.

    `write` puts the recordings in a folder, and yields a row of the listing for each.
    """

    write: Callable[[Path, int, Generator], Iterator[_ListingRow]]
    people: int
    options: str = ""


def _write_steady_runs(folder: Path, people: int, random: Generator) -> Iterator[_ListingRow]:
    """Write a steady run for each person, and knee.csv, a table of one walk's angles."""
    strides = (
        np.cumsum(0.9 + 0.012 * _smooth_noise(random, _KNEE_SECONDS * _RUN_RATE_HZ, _RUN_RATE_HZ / 2))
        / _RUN_RATE_HZ
    )
    _write_columns(folder, "knee", _leg_signals(random, strides, size=1.0, variability=0.025), _RUN_RATE_HZ)
    for person in range(people):
        xyz = _run_samples([stand(10), run(90), stand(5)], random)
        yield {
            "file": _write_recording(folder, f"sim{person + 1:02}", xyz, _RUN_RATE_HZ),
            "subject": _subject_name(person),
        }


def _write_treadmill_tests(folder: Path, people: int, random: Generator) -> Iterator[_ListingRow]:
    """Write treadmill tests in which the untrained runners' entropy turns down at lower, scattered speeds."""
    for person in range(people):
        is_trained = person < people / 2
        turning_kmh = random.uniform(14, 15) if is_trained else random.uniform(9, 12)
        xyz = _run_samples(treadmill_test(turning_kmh=turning_kmh), random)
        yield {
            "file": _write_recording(folder, f"sim{person + 1:02}", xyz, _RUN_RATE_HZ),
            "subject": _subject_name(person),
            "group": "trained" if is_trained else "untrained",
        }


def _run_samples(script: Sequence[Phase], random: Generator) -> Floats:
    outing = SimulatedRun(script, rate_hz=_RUN_RATE_HZ, seed=int(random.integers(10**6)))
    return outing.read(round(outing.seconds * _RUN_RATE_HZ))


def _write_trunk_and_foot(folder: Path, people: int, random: Generator) -> Iterator[_ListingRow]:
    """Write walks with a sensor on the trunk and one on the foot. The second group's feet vary more."""
    count = _WALK_SECONDS * _WALK_RATE_HZ
    for person in range(people):
        is_steady = person < people / 2
        stride_hz = random.normal(0.9, 0.05) * (1 + 0.02 * _smooth_noise(random, count, _WALK_RATE_HZ / 2))
        strides, vigour, tremor = np.cumsum(stride_hz) / _WALK_RATE_HZ, *random.lognormal(0, (0.15, 0.2))
        for site, shapes in _STRIDE_SHAPES.items():
            looseness = 1.0 if is_steady or site == "trunk" else 2.0
            size = vigour * random.lognormal(0, 0.08)
            moving = np.column_stack(
                [size * _bumps(random, strides, shape, 0.07 * looseness) for shape in shapes]
            )
            shaking = np.column_stack([_smooth_noise(random, count, 1.2) for _ in shapes])
            xyz = moving + 0.025 * tremor * looseness * shaking + (1, 0, 0)
            yield {
                "file": _write_recording(folder, f"sim{person + 1:02}_{site}", xyz, _WALK_RATE_HZ),
                "subject": _subject_name(person),
                "group": "steady" if is_steady else "variable",
                "placement": site,
            }


def _write_pairs(folder: Path, people: int, random: Generator) -> Iterator[_ListingRow]:
    """Write pairs of walkers: oscillators, coupled weakly side by side and strongly when told to be."""
    for pair in range(math.ceil(people / 2)):
        natural_hz = random.normal(0.88, 0.03) + random.uniform(0.007, 0.013) * np.array([-1, 1])
        sizes, looseness = random.lognormal(0, 0.1, (2, 2))
        for condition, (seconds, pull_hz, variability) in _CONDITIONS.items():
            for partner, strides in enumerate(
                _coupled_strides(random, natural_hz, pull_hz, seconds * _PAIR_RATE_HZ)
            ):
                person = 2 * pair + partner
                columns = _leg_signals(random, strides, sizes[partner], variability * looseness[partner])
                yield {
                    "file": _write_columns(folder, f"sim{person + 1:02}_{condition}", columns, _PAIR_RATE_HZ),
                    "subject": _subject_name(person),
                    "pair": f"Pair {pair + 1}",
                    "condition": condition,
                }


def _coupled_strides(random: Generator, natural_hz: Floats, pull_hz: float, count: int) -> Floats:
    """Each partner's count of strides, at every sample."""
    drift = [
        0.004 * _smooth_noise(random, count, 8 * _PAIR_RATE_HZ)
        + 0.004 * _smooth_noise(random, count, _PAIR_RATE_HZ / 3)
        for _ in natural_hz
    ]
    own_hz = natural_hz[:, np.newaxis] + drift
    pulls_hz, lead = [], 0.0
    for faster_hz in (own_hz[1] - own_hz[0]).tolist():
        pulls_hz.append(pull_hz * math.sin(2 * math.pi * lead))
        lead += (faster_hz - 2 * pulls_hz[-1]) / _PAIR_RATE_HZ
    return np.asarray(np.cumsum(own_hz + np.outer((1, -1), pulls_hz), axis=1) / _PAIR_RATE_HZ)


def _leg_signals(random: Generator, strides: Floats, size: float, variability: float) -> dict[str, Floats]:
    knee = 4 + size * _bumps(random, strides, [(0.15, 0.07, 14), (0.72, 0.1, 57)], variability)
    ankle = 80 + size * _bumps(random, strides, [(0.66, 0.09, 140), (0.9, 0.05, 20)], variability)
    return {
        "knee_deg": knee + 0.15 * _smooth_noise(random, len(strides), 3),
        "ankle_height_mm": ankle + 0.4 * _smooth_noise(random, len(strides), 3),
    }


def _write_stances(folder: Path, people: int, random: Generator) -> Iterator[_ListingRow]:
    """Write single-leg stances. People differ in how much they sway, and all sway less at each visit."""
    time_s = np.arange(_STANCE_SAMPLES) / _STANCE_RATE_HZ
    for person in range(people):
        size, tremor_hz = random.lognormal(0, 0.3), random.uniform(5, 9)
        for visit, trial in product(range(1, _VISITS + 1), range(1, _TRIALS + 1)):
            wobbles = (
                size
                * 0.88**visit
                * np.exp(0.35 * _smooth_noise(random, _STANCE_SAMPLES, 0.4 * _STANCE_RATE_HZ))
            )
            axes = [
                sway_g * _smooth_noise(random, _STANCE_SAMPLES, 0.07 * _STANCE_RATE_HZ)
                + tremor_g
                * _smooth_noise(random, _STANCE_SAMPLES, 0.08 * _STANCE_RATE_HZ)
                * np.sin(2 * np.pi * tremor_hz * time_s)
                for sway_g, tremor_g in zip(_SWAY_G, _TREMOR_G, strict=True)
            ]
            xyz = (wobbles * axes).T + random.normal((1, 0, 0), 0.002, (_STANCE_SAMPLES, 3))
            yield {
                "file": _write_recording(
                    folder, f"sim{person + 1:02}_visit{visit}_trial{trial}", xyz, _STANCE_RATE_HZ
                ),
                "subject": _subject_name(person),
                "visit": str(visit),
                "trial": str(trial),
            }


def _smooth_noise(random: Generator, count: int, memory_samples: float) -> Floats:
    """Smooth noise with an SD of 1."""
    smooth = gaussian_filter1d(random.standard_normal(count), memory_samples, mode="wrap")
    return np.asarray((smooth - smooth.mean()) / smooth.std())


def _bumps(random: Generator, cycles: Floats, shape: Sequence[_Bump], variability: float) -> Floats:
    """The sum of bumps that come once a cycle, each time with a height that varies by that share."""
    signal = np.zeros(len(cycles))
    for centre, width, height in shape:
        nearest = np.rint(cycles - centre).astype(np.int64)
        heights = height * (1 + variability * random.standard_normal(np.ptp(nearest) + 1))
        signal += heights[nearest - nearest.min()] * np.exp(-0.5 * ((cycles - centre - nearest) / width) ** 2)
    return signal


def _subject_name(number: int) -> str:
    return f"Simulated {number + 1:02}"


def _write_recording(folder: Path, name: str, xyz: Floats, rate_hz: float) -> str:
    write_csv(folder / f"{name}.csv.gz", [SampleBlock(0.0, rate_hz, xyz)], decimals=5)
    return f"{name}.csv.gz"


def _write_columns(folder: Path, name: str, columns: Mapping[str, Floats], rate_hz: float) -> str:
    values = np.column_stack(list(columns.values()))
    table = np.column_stack([np.arange(len(values)) / rate_hz, values])
    np.savetxt(folder / f"{name}.csv", table, "%.4f", ",", header=",".join(["time_s", *columns]), comments="")
    return f"{name}.csv"


def write_listing(path: Path, rows: Sequence[_ListingRow]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*rows[0], "source"], restval="simulated")
        writer.writeheader()
        writer.writerows(rows)


EXAMPLE_STUDIES = {
    "measures": ExampleStudy(_write_steady_runs, people=2),
    "groups": ExampleStudy(_write_treadmill_tests, people=14),
    "trunk-foot": ExampleStudy(_write_trunk_and_foot, people=12),
    "synchrony": ExampleStudy(_write_pairs, people=8, options=" --column knee_deg --column ankle_height_mm"),
    "balance": ExampleStudy(_write_stances, people=6),
}
