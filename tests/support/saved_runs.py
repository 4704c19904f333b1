"""A run saved as text in the ways that people and programs save it."""

import itertools
from datetime import UTC, datetime

import numpy as np

from stridewatch import read_recording

START = datetime(2026, 9, 21, 5, 30, tzinfo=UTC)
G = 9.80665


def made_run(seconds=60, rate_hz=100, seed=0):
    """Bouncing at a runner's cadence, in g with three decimals."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    bounce = np.sin(2 * np.pi * 2.7 * time_s)
    sway = np.sin(2 * np.pi * 1.35 * time_s)
    noise = np.random.default_rng(seed).normal(0, 0.05, (len(time_s), 3))
    return np.round(np.column_stack([0.3 * sway, -1 - 1.1 * bounce, 0.1 + 0.3 * bounce]) + noise, 3)


def table(header, *columns, separator=","):
    """A column is an array, a list or one value for all rows; an n x 3 array is three columns."""
    spread = []
    for column in columns:
        if isinstance(column, np.ndarray):
            spread += column.reshape(len(column), -1).T.tolist()
        else:
            spread.append(column if isinstance(column, list) else itertools.repeat(column))
    rows = (separator.join(map(str, row)) for row in zip(*spread, strict=False))
    return "".join(f"{line}\n" for line in itertools.chain([header] if header else [], rows))


def stamps(time_s, pattern, zone=UTC, start=START):
    """`%f` in the pattern gives milliseconds."""
    whole_s, milliseconds = np.divmod(np.rint(np.asarray(time_s) * 1000).astype(int), 1000)
    marked = pattern.replace("%f", "{:03}")
    texts = {
        second: datetime.fromtimestamp(start.timestamp() + second, zone).strftime(marked)
        for second in set(whole_s.tolist())
    }
    return [texts[s].format(ms) for s, ms in zip(whole_s.tolist(), milliseconds.tolist(), strict=True)]


def unix(time_s, per_s):
    return int(START.timestamp()) * per_s + np.rint(time_s * per_s).astype(np.int64)


def read(tmp_path, content, **options):
    """The recording that `content` makes, and its blocks."""
    path = tmp_path / "run.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    recording = read_recording(path, **options)
    return recording, list(recording.blocks())


def samples(blocks):
    return np.concatenate([block.xyz for block in blocks])


def gaps(blocks):
    """For each gap, the number of samples read before it and the number missing."""
    counts = itertools.accumulate(len(block.xyz) for block in blocks)
    joins = zip(counts, itertools.pairwise(blocks), strict=False)
    missing = [(count, round((b.start_s - a.end_s) / a.period_s)) for count, (a, b) in joins]
    return [gap for gap in missing if gap[1]]
