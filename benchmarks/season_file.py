"""One .gt3x of a whole season, from the file to stored sessions. It needs 6 GB of temporary disk."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pygt3x.reader import FileReader

from benchmarks.harness import Row, Timing, in_fresh_process, timed
from stridewatch import SampleBlock
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun, stand, walk
from stridewatch_drivers.simulators import run as running

RATE_HZ = 100
START_S = 1_790_000_000
HOUR_S, DAY_S = 3600, 86_400
# Forty runs of an hour, evenly spread, fill 14 weeks.
RUNS = 40
RUN_EVERY_S = 98 * DAY_S // RUNS
MOST_MB = 500
TURNS = 5

_IMPORT = """
import json, time
from pathlib import Path
from stridewatch_api.db.connection import open_database
from stridewatch_api.db.tables import RunnerRow, TeamRow
from stridewatch_api.services.imports.importing import import_recording
from stridewatch_api.services.imports.schemas import ImportOptions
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
    running_h: float
    seconds: float
    peak_mb: float


def run(runs: int = RUNS) -> list[Row]:
    """The two lengths and the peer take turns, so that a slow spell of the machine falls on all three."""
    with tempfile.TemporaryDirectory() as name:
        day_file = _write(Path(name, "day.gt3x"), 1, DAY_S)
        tenth_file = _write(Path(name, "tenth.gt3x"), runs // 10, RUN_EVERY_S)
        whole_file = _write(Path(name, "whole.gt3x"), runs, RUN_EVERY_S)
        _import(day_file, 1)  # Compiles the kernels, and is not counted.
        turns = [
            (_import(tenth_file, runs // 10), _import(whole_file, runs), _pygt3x_s(day_file))
            for _ in range(TURNS)
        ]
    tenths, wholes, peer_day_s = zip(*turns, strict=True)
    tenth, whole = (Timing(tuple(each.seconds for each in imports)) for imports in (tenths, wholes))
    tenth_mb, whole_mb = (max(each.peak_mb for each in imports) for imports in (tenths, wholes))
    peer = Timing(tuple(day_s * runs * RUN_EVERY_S / DAY_S for day_s in peer_day_s))
    samples = runs * RUN_EVERY_S * RATE_HZ
    season = f"{samples / 1e6:,.0f} million samples with {wholes[0].running_h:.0f} hours of running"
    ratio = whole.median_s / tenth.median_s
    return [
        Row(
            f"A `.gt3x` of {season}, to stored sessions",
            f"pygt3x only reading it ({peer}, scaled from one day)",
            f"**{peer.median_s / whole.median_s:.1f} times** ({whole})",
            "10 times",
            peer.median_s >= 10 * whole.median_s,
        ),
        Row(
            "Its peak memory",
            "",
            f"**{whole_mb:.0f} MB**",
            f"under {MOST_MB} MB",
            whole_mb < MOST_MB,
        ),
        Row(
            "Its time",
            f"a tenth of the length ({tenth})",
            f"**{ratio:.1f} times as long**",
            "10 times, within a tenth",
            ratio < 11,
        ),
        Row(
            "Its memory",
            f"a tenth of the length ({tenth_mb:.0f} MB)",
            f"**{whole_mb / tenth_mb:.2f} times as much**",
            "no more, within 5%",
            whole_mb < 1.05 * tenth_mb,
        ),
    ]


def _write(file: Path, runs: int, run_every_s: int) -> Path:
    write_gt3x(file, _worn_all_day(runs, run_every_s), serial="SIM0000000001")
    return file


def _import(file: Path, runs: int) -> Imported:
    with tempfile.TemporaryDirectory() as data:
        printed, peak_mb = in_fresh_process(_IMPORT.format(file=str(file), data=data))
    seconds, sessions, running_s = json.loads(printed)
    if sessions != runs or abs(running_s / HOUR_S / runs - 1) > 0.01:
        raise SystemExit(
            f"{runs} runs of an hour were written, but {sessions} ({running_s:.0f} s) were stored"
        )
    return Imported(running_s / HOUR_S, seconds, peak_mb)


def _worn_all_day(runs: int, run_every_s: int) -> Iterator[SampleBlock]:
    """No sample is left out or repeated by idle sleep, and every hour of rest has ten minutes of walking."""
    a_run = SimulatedRun([running(HOUR_S)]).read(HOUR_S * RATE_HZ)
    rest = SimulatedRun([stand(1500), walk(600), stand(1500)]).read(HOUR_S * RATE_HZ)
    for first_s in range(START_S, START_S + runs * run_every_s, run_every_s):
        for offset_s in range(0, run_every_s, HOUR_S):
            xyz = a_run if offset_s == HOUR_S else rest
            yield SampleBlock(first_s + offset_s, RATE_HZ, xyz[: (run_every_s - offset_s) * RATE_HZ])


def _pygt3x_s(file: Path) -> float:
    """pygt3x holds a whole file in memory, so it cannot be given the season itself."""

    def read() -> None:
        with FileReader(str(file)) as reader:
            reader.to_pandas()

    return timed(read, runs=1, warm_up=False).median_s
