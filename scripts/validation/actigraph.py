"""Real ActiGraph files beside their reference values, and beside the maker's own exports."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from scripts.generated_parts import markdown_table
from stridewatch import read_recording
from stridewatch_core import Floats

EXPORTS = {
    "neo.gt3x": "neo.csv",
    "TAS1H30182785_2019-09-17.gt3x": "TAS1H30182785_2019-09-17.csv.gz",
    "agread_example.gt3x": "agread_exampleRAW.csv",
    "WRIST_rawLSB_032Hz_test.agdc": "WRIST_rawCalibrated_032Hz.csv",
}
SHORTEST_GAP_S = 0.001


def parts(folder: Path) -> Iterator[tuple[str, str]]:
    folder = folder / "formats" / "actigraph"
    references = json.loads((folder / "expected.json").read_text())["files"]
    yield "actigraph_files", _files(folder, references)
    yield "actigraph_exports", _exports(folder)


def _files(folder: Path, references: dict[str, Any]) -> str:
    readable = {name: reference for name, reference in references.items() if reference["readable"]}
    counts_only = references.keys() - readable.keys()
    same_samples = same_gaps = 0
    largest_g = 0.0
    for name, reference in readable.items():
        blocks = list(read_recording(folder / name).blocks())
        xyz = np.concatenate([block.xyz for block in blocks])
        gaps = sum(abs(after.start_s - before.end_s) > SHORTEST_GAP_S for before, after in pairwise(blocks))
        same_samples += len(xyz) == reference["samples"]
        same_gaps += gaps == reference["gap_count"]
        ours = np.vstack([xyz[:3], xyz[-3:], xyz.mean(axis=0)])
        theirs = np.vstack([reference["first3_g"], reference["last3_g"], reference["mean_g"]])
        largest_g = max(largest_g, np.abs(ours - theirs).max())
    samples, gaps = (sum(each[key] for each in readable.values()) for key in ("samples", "gap_count"))
    refused = sum(_is_refused(folder / name) for name in counts_only)
    rows = [
        (
            f"Files with the right number of samples ({samples:,} in all)",
            f"{same_samples} of {len(readable)}",
        ),
        (f"Files with the right number of gaps ({gaps} in all)", f"{same_gaps} of {len(readable)}"),
        ("Largest difference in a file's mean, or its first or last three samples", f"{largest_g:.1g} g"),
        ("Files of epoch counts that are refused", f"{refused} of {len(counts_only)}"),
    ]
    return markdown_table(("Check", "Result"), rows)


def _is_refused(path: Path) -> bool:
    try:
        read_recording(path)
    except ValueError:
        return True
    return False


def _exports(folder: Path) -> str:
    rows = []
    for name, export in EXPORTS.items():
        theirs = _samples(folder / export)
        ours = _samples(folder / name)[: len(theirs)]
        rows.append((f"`{name}`", f"{len(theirs):,}", f"{np.abs(ours - theirs).max():.1g}"))
    return markdown_table(("File", "Samples in its export", "Largest difference, g"), rows)


def _samples(path: Path) -> Floats:
    return np.concatenate([block.xyz for block in read_recording(path).blocks()])
