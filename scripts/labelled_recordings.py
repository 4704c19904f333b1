"""The labelled trunk recordings of a data folder, and how well found bouts agree with their labels."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stridewatch_core import Bools, Floats, SampleBlock, SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_core.analysis.detector import FITTED_NETWORK, DetectorNetwork

TRUNK = ("chest", "left_hip", "lower_back", "waist", "waist_front")


@dataclass(frozen=True)
class Labelled:
    name: str
    person: str
    has_source_labels: bool
    rate_hz: float
    xyz: Floats
    running: Bools


def trunk_recordings(folder: Path) -> list[Labelled]:
    """`folder` holds `index.json` and the gzipped CSV files (time, x, y, z) that it lists."""
    recordings = []
    for entry in json.loads((folder / "index.json").read_text()):
        if entry["placement"] in TRUNK:
            xyz = np.loadtxt(folder / entry["file"], delimiter=",", skiprows=1, usecols=(1, 2, 3))
            running = _seconds_within(entry["running_intervals_s"], int(len(xyz) / entry["rate_hz"]))
            from_source = entry["labels"] == "source"
            recordings.append(
                Labelled(entry["file"], entry["person"], from_source, entry["rate_hz"], xyz, running)
            )
    return recordings


def seconds_in_bouts(recording: Labelled, network: DetectorNetwork = FITTED_NETWORK) -> Bools:
    analyzer = Analyzer(SensorInfo(recording.name), recording.rate_hz, zone=None, network=network)
    sessions = (
        analyzer.feed(SampleBlock(0.0, recording.rate_hz, recording.xyz)).sessions + analyzer.end_session()
    )
    bouts = [(bout.start_s, bout.end_s) for session in sessions for bout in session.summary.bouts]
    return _seconds_within(bouts, len(recording.running))


def f1_score(results: Iterable[tuple[Labelled, Bools]]) -> float:
    labels, found = map(np.concatenate, zip(*((each.running, found) for each, found in results), strict=True))
    return float(2 * (labels & found).sum() / (labels.sum() + found.sum()))


def _seconds_within(intervals_s: Iterable[tuple[float, float]], count: int) -> Bools:
    middles_s = np.arange(count) + 0.5
    inside = np.zeros(count, np.bool_)
    for start_s, end_s in intervals_s:
        inside |= (start_s <= middles_s) & (middles_s < end_s)
    return inside
