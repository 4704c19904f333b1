"""Fits the running detector, and scores it on people who were left out of the fit.

python -m scripts.fit_running_detector DATA_FOLDER [--write]
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from scripts.labelled_recordings import Labelled, f1_score, seconds_in_bouts, trunk_recordings
from stridewatch_core import Bools, Floats
from stridewatch_core.analysis import detector_weights
from stridewatch_core.analysis.detector import (
    CONTEXT_SECONDS,
    FEATURE_COUNT,
    DetectorNetwork,
    could_be_running,
    describe_movement,
)

FOLDS = 5
COMMITTEE = 4
UNITS_EACH = 6

Examples = tuple[Floats, Bools]


def varied_copies(
    recording: Labelled, second: int, random: np.random.Generator
) -> Iterator[tuple[Floats, float]]:
    """The context of one second as recorded, then at other tempos and strengths, some with a loss in it.

    The recordings hold few fast runners and few jumpers, so those two are varied the most.
    """
    middle = round((second + 0.5) * recording.rate_hz)
    is_jumping = "jump" in recording.name
    slowest, fastest = (0.88, 1.35) if recording.running[second] else (0.9, 1.25 if is_jumping else 1.1)
    for copy in range(4 if is_jumping or recording.running[second] else 2):
        rate_hz = recording.rate_hz * (random.uniform(slowest, fastest) if copy else 1.0)
        half = round(CONTEXT_SECONDS * rate_hz / 2)
        if not half <= middle <= len(recording.xyz) - half:
            continue
        xyz = recording.xyz[middle - half : middle + half]
        if copy:
            gravity = xyz.mean(axis=0)
            up = gravity / max(float(np.linalg.norm(gravity)), 1e-9)
            vertical = np.outer((xyz - gravity) @ up, up)
            horizontal = xyz - gravity - vertical
            xyz = gravity + vertical * random.uniform(0.85, 1.2) + horizontal * random.lognormal(0, 0.3)
            if random.random() < 0.25:
                xyz = np.roll(xyz, random.integers(len(xyz)), axis=0)
        yield xyz, float(rate_hz)


def examples_of(recording: Labelled, random: np.random.Generator) -> Examples:
    features, labels = [], []
    for second, is_running in enumerate(recording.running):
        for xyz, rate_hz in varied_copies(recording, second, random):
            described, _ = describe_movement(xyz, rate_hz)
            if could_be_running(described):
                features.append(described)
                labels.append(is_running)
    return np.reshape(features, (-1, FEATURE_COUNT)), np.array(labels, np.bool_)


def fit(examples: list[Examples]) -> DetectorNetwork:
    """The mean of a few small networks, which is itself one network, and steadier than any of them."""
    features, labels = map(np.concatenate, zip(*examples, strict=True))
    centre, spread = features.mean(axis=0), features.std(axis=0)
    hidden, output, bias = [], [], 0.0
    for seed in range(COMMITTEE):
        member = MLPClassifier(
            (UNITS_EACH,), "tanh", solver="lbfgs", alpha=20, max_iter=120, random_state=seed
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            member.fit((features - centre) / spread, labels)
        weights = member.coefs_[0].T / spread
        hidden.append(np.column_stack([weights, member.intercepts_[0] - weights @ centre]))
        output.append(member.coefs_[1][:, 0] / COMMITTEE)
        bias += member.intercepts_[1][0] / COMMITTEE
    return DetectorNetwork(np.ascontiguousarray(np.vstack(hidden)), np.concatenate([*output, [bias]]))


def held_out_results(recordings: list[Labelled], examples: list[Examples]) -> list[tuple[Labelled, Bools]]:
    people = sorted({recording.person for recording in recordings})
    results = []
    for fold in range(FOLDS):
        left_out = people[fold::FOLDS]
        network = fit(
            [own for each, own in zip(recordings, examples, strict=True) if each.person not in left_out]
        )
        results += [(each, seconds_in_bouts(each, network)) for each in recordings if each.person in left_out]
    return results


def write_weights(network: DetectorNetwork) -> None:
    def line(numbers: Floats) -> str:
        return ", ".join(f"{number:.3f}" for number in numbers)

    hidden = "".join(f"    ({line(row)}),\n" for row in network.hidden)
    output = "".join(f"    {line(part)},\n" for part in np.array_split(network.output, 2))
    Path(detector_weights.__file__).write_text(
        '"""Written by `scripts/fit_running_detector.py`."""\n\n'
        f"# fmt: off\nHIDDEN = (\n{hidden})\nOUTPUT = (\n{output})\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--write", action="store_true", help="replace the shipped weights with a fit to everyone"
    )
    arguments = parser.parse_args()
    recordings = trunk_recordings(arguments.folder)
    random = np.random.default_rng(0)
    examples = [examples_of(recording, random) for recording in recordings]
    if arguments.write:
        write_weights(fit(examples))
    results = held_out_results(recordings, examples)
    print(f"F1 on people left out, all labels: {f1_score(results):.3f}")
    print(f"source labels alone: {f1_score(each for each in results if each[0].has_source_labels):.3f}")
    for recording, found in results:
        missed, false = (recording.running & ~found).sum(), (found & ~recording.running).sum()
        if missed + false >= 10:
            print(f"  {recording.name}: {missed} s missed, {false} s falsely found")


if __name__ == "__main__":
    main()
