"""One .gt3x of a whole season, from the file to stored sessions. It needs 6 GB of temporary disk."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pygt3x.reader import FileReader

from benchmarks.harness import Row, in_fresh_process, timed
from stridewatch import SampleBlock
from stridewatch_drivers.actigraph.writer import write_gt3x
from stridewatch_drivers.simulation.script import run as running
from stridewatch_drivers.simulation.script import stand, walk
from stridewatch_drivers.simulation.signal import SimulatedRun

RATE_HZ = 100
START_S = 1_790_000_000
HOUR_S, DAY_S = 3600, 86_400
# Forty runs of an hour, evenly spread, fill 14 weeks.
RUNS = 40
RUN_EVERY_S = 98 * DAY_S // RUNS
MOST_MB = 500

_IMPORT = """
import json, time
from pathlib import Path
from stridewatch_api.database.connection import open_database
from stridewatch_api.database.tables import RunnerRow, TeamRow
from stridewatch_api.imports.importing import import_recording
from stridewatch_api.imports.options import ImportOptions
from stridewatch_core.analysis.analyzer import warm_up

warm_up()
database = open_database(Path({data!r}))
with database.writing() as db:
    db.add(runner := RunnerRow(name="Runner 01", team=TeamRow(name="Team A")))
started_s = time.perf_counter()
runs = import_recording(database, Path({file!r}), ImportOptions(), runner_id=runner.id).runs
stored = [run.running_s for run in runs if run.outcome == "stored"]
print(json.dumps([time.perf_counter() - started_s, len(stored), sum(stored)]))
"""


@dataclass(frozen=True)
class Imported:
    samples: int
    running_h: float
    seconds: float
    peak_mb: float


def run(runs: int = RUNS) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _import(folder, 1, 2 * HOUR_S)  # Compiles the kernels, and is not counted.
        tenth = _import(folder, runs // 10, RUN_EVERY_S)
        whole = _import(folder, runs, RUN_EVERY_S)
        peer_s = _pygt3x_day_s(folder) * whole.samples / (DAY_S * RATE_HZ)
    season = f"{whole.samples / 1e6:,.0f} million samples with {whole.running_h:.0f} hours of running"
    ratio = whole.seconds / tenth.seconds
    return [
        Row(
            f"A `.gt3x` of {season}, to stored sessions",
            f"pygt3x only reading it ({peer_s:,.0f} s, scaled from one day)",
            f"**{peer_s / whole.seconds:.1f} times** ({whole.seconds:,.1f} s)",
            "10 times",
            peer_s >= 10 * whole.seconds,
        ),
        Row(
            "Its peak memory",
            "",
            f"**{whole.peak_mb:.0f} MB**",
            f"under {MOST_MB} MB",
            whole.peak_mb < MOST_MB,
        ),
        Row(
            "Its time",
            f"a tenth of the length ({tenth.seconds:.1f} s)",
            f"**{ratio:.1f} times as long**",
            "10 times, within a tenth",
            ratio < 11,
        ),
        Row(
            "Its memory",
            f"a tenth of the length ({tenth.peak_mb:.0f} MB)",
            f"**{whole.peak_mb / tenth.peak_mb:.2f} times as much**",
            "no more, within 5%",
            whole.peak_mb < 1.05 * tenth.peak_mb,
        ),
    ]


def _import(folder: Path, runs: int, run_every_s: int) -> Imported:
    file = folder / "season.gt3x"
    write_gt3x(file, _worn_all_day(runs, run_every_s), serial="SIM0000000001")
    printed, peak_mb = in_fresh_process(_IMPORT.format(file=str(file), data=tempfile.mkdtemp(dir=folder)))
    seconds, sessions, running_s = json.loads(printed)
    if sessions != runs or abs(running_s / HOUR_S / runs - 1) > 0.01:
        raise SystemExit(
            f"{runs} runs of an hour were written, but {sessions} ({running_s:.0f} s) were stored"
        )
    return Imported(runs * run_every_s * RATE_HZ, running_s / HOUR_S, seconds, peak_mb)


def _worn_all_day(runs: int, run_every_s: int) -> Iterator[SampleBlock]:
    """No sample is left out or repeated by idle sleep, and every hour of rest has ten minutes of walking."""
    a_run = SimulatedRun([running(HOUR_S)]).read(HOUR_S * RATE_HZ)
    rest = SimulatedRun([stand(1500), walk(600), stand(1500)]).read(HOUR_S * RATE_HZ)
    for first_s in range(START_S, START_S + runs * run_every_s, run_every_s):
        for offset_s in range(0, run_every_s, HOUR_S):
            xyz = a_run if offset_s == HOUR_S else rest
            yield SampleBlock(first_s + offset_s, RATE_HZ, xyz[: (run_every_s - offset_s) * RATE_HZ])


def _pygt3x_day_s(folder: Path) -> float:
    """pygt3x holds a whole file in memory, so it cannot be given the season itself."""
    file = folder / "day.gt3x"
    write_gt3x(file, _worn_all_day(1, DAY_S), serial="SIM0000000001")

    def read() -> None:
        with FileReader(str(file)) as reader:
            reader.to_pandas()

    return timed(read, runs=3, warm_up=False).median_s
