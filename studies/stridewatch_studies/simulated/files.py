"""Writes the files of an example study."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from stridewatch_core import Floats, SampleBlock
from stridewatch_drivers.formats.csv import write_csv

Listed = dict[str, str]
"""One row of the table that lists a study."""


def subject(number: int) -> str:
    return f"Simulated {number + 1:02}"


def write_recording(folder: Path, name: str, xyz: Floats, rate_hz: float) -> str:
    write_csv(folder / f"{name}.csv.gz", [SampleBlock(0.0, rate_hz, xyz)], decimals=5)
    return f"{name}.csv.gz"


def write_columns(folder: Path, name: str, columns: Mapping[str, Floats], rate_hz: float) -> str:
    values = np.column_stack(list(columns.values()))
    table = np.column_stack([np.arange(len(values)) / rate_hz, values])
    np.savetxt(folder / f"{name}.csv", table, "%.4f", ",", header=",".join(["time_s", *columns]), comments="")
    return f"{name}.csv"


def write_listing(path: Path, rows: Sequence[Listed]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*rows[0], "source"], restval="simulated")
        writer.writeheader()
        writer.writerows(rows)
