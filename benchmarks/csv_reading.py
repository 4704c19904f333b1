"""Reading plain CSV beside pandas.

Our time, on one thread, includes finding the columns, unit and rate, and looking for gaps. pandas only
parses, with its fastest conversion of floats, which may be off in the last digit. Version 3.1 spreads
a large file that is not gzipped over the cores, and it is left to do so.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import HIP_RUN, Row, hip_run_xyz, speed_row, timed_in_turns
from stridewatch import read_recording

COPIES = 10


def run() -> list[Row]:
    xyz = np.tile(hip_run_xyz(), (COPIES, 1))
    numbers = np.arange(len(xyz))
    dates = np.datetime_as_string(np.datetime64("2026-09-21T07:30:00.000") + 10 * numbers)
    forms = {
        "seconds and g": (numbers / 100, xyz),
        "Unix ns and m/s² to 17 digits": (1_790_000_000 * 10**9 + 10**7 * numbers, xyz * 9.80665),
        "ISO dates and g": (dates, xyz),
    }
    rows = [_speed("the 25-minute hip run, gzipped", HIP_RUN)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.csv")
        for form, (times, values) in forms.items():
            table = pd.DataFrame(values, columns=["x", "y", "z"], index=pd.Index(times, name="time"))
            table.to_csv(path)
            rows.append(_speed(f"4 hours in {form}", path))
    return rows


def _count_samples(path: Path) -> int:
    return sum(len(block.xyz) for block in read_recording(path).blocks())


def _speed(form: str, path: Path) -> Row:
    samples = _count_samples(path)
    turns = timed_in_turns(partial(_count_samples, path), partial(pd.read_csv, path))
    ours, peer = (timing.per(samples) for timing in turns)
    return speed_row(f"CSV to samples, {form}, for each row", ours, "pandas.read_csv", peer, target_ratio=1)
