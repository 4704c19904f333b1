"""Reading a .gt3x beside pygt3x, which is GPL and so only ever a peer."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pygt3x.reader import FileReader

from benchmarks.harness import Row, hip_run_xyz, in_fresh_process, speed_row, timed
from stridewatch import SampleBlock, read_recording
from stridewatch_drivers.formats.actigraph import write_gt3x

RATE_HZ = 100
START_S = 1_790_000_000
RUNS_A_DAY = 58  # the hip run lasts 25 minutes
REAL_12_BIT = Path(__file__).resolve().parents[2] / "shared/formats/actigraph/MOS2A45130450.gt3x"


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        day, ten_days = Path(folder, "day.gt3x"), Path(folder, "ten_days.gt3x")
        write_gt3x(day, _hip_runs(RUNS_A_DAY), serial="TAS1X00000001")
        write_gt3x(ten_days, _hip_runs(10 * RUNS_A_DAY), serial="TAS1X00000001")
        return [
            _speed("A day's `.gt3x` at 100 Hz to samples, for each sample", day),
            _speed("A real `.gt3x` of 3 hours, packed in 12 bits, for each sample", REAL_12_BIT),
            _memory(day, ten_days),
        ]


def _hip_runs(count: int) -> Iterator[SampleBlock]:
    xyz = hip_run_xyz()
    for index in range(count):
        yield SampleBlock(START_S + index * len(xyz) / RATE_HZ, RATE_HZ, xyz)


def _count_samples(path: Path) -> int:
    return sum(len(block.xyz) for block in read_recording(path).blocks())


def _read_with_pygt3x(path: Path) -> None:
    with FileReader(str(path)) as reader:
        reader.to_pandas()


def _speed(work: str, path: Path) -> Row:
    samples = _count_samples(path)
    ours = timed(partial(_count_samples, path), units=samples)
    peer = timed(partial(_read_with_pygt3x, path), units=samples, runs=3)
    return speed_row(work, ours, "pygt3x", peer, target_ratio=10)


def _memory(day: Path, ten_days: Path) -> Row:
    reading = "import stridewatch\nfor block in stridewatch.read_recording({!r}).blocks(): pass"
    day_mb, ten_days_mb = (in_fresh_process(reading.format(str(path)))[1] for path in (day, ten_days))
    return Row(
        "Peak memory to read ten days of `.gt3x`",
        f"one day ({day_mb:.0f} MB)",
        f"**{ten_days_mb:.0f} MB**",
        "no more",
        ten_days_mb < 1.05 * day_mb,
    )
