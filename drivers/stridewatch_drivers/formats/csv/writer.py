"""Writes blocks as a plain CSV that any program can read."""

import gzip
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stridewatch_core import SampleBlock
from stridewatch_drivers.formats.csv.layout import SIMULATED_HEADING

_ROWS_AT_ONCE = 20_000


def write_csv(
    path: str | os.PathLike[str], blocks: Iterable[SampleBlock], *, decimals: int = 6, simulated: bool = False
) -> None:
    """Write `time_s,x_g,y_g,z_g` with the blocks' own times, gzipped if the name ends in `.gz`.

    `simulated` adds a column of that name, full of ones: unlike a comment line, it hinders no other reader.
    """
    path = Path(path)
    mark_heading, mark = (f",{SIMULATED_HEADING}", ",1") if simulated else ("", "")
    row = f"%.6f,%.{decimals}f,%.{decimals}f,%.{decimals}f{mark}\n"
    is_gzipped = path.suffix.lower() == ".gz"
    with gzip.GzipFile(path, "wb", compresslevel=4, mtime=0) if is_gzipped else path.open("wb") as file:
        file.write(f"time_s,x_g,y_g,z_g{mark_heading}\n".encode())
        for block in blocks:
            for first in range(0, len(block.xyz), _ROWS_AT_ONCE):
                part = block.part(first, first + _ROWS_AT_ONCE)
                times_s = part.start_s + np.arange(len(part.xyz)) * part.period_s
                table = np.column_stack([times_s, part.xyz])
                file.write((row * len(table) % tuple(table.ravel().tolist())).encode())
