"""Writes a simulated run as a file."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from stridewatch_core import START_ARG, Argument, InputError, OutageError, SampleBlock
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators.signal import SimulatedRun
from stridewatch_runtime import is_disk_outage

# Enough to write a count of 1/256 g exactly.
_CSV_DECIMALS = 8


def write_run(
    path: Path,
    simulated: SimulatedRun,
    *,
    runner: int,
    start: str | None,
    on_progress: Callable[[float], None],
) -> None:
    """Writes a run in the format that the name's ending gives. With no `start`, it has just ended."""
    if not path.name.lower().endswith((".gt3x", ".csv", ".csv.gz")):
        raise InputError(f"{path.name}: the name must end in .gt3x, .csv or .csv.gz")
    if not 1 <= simulated.seconds < math.inf:
        raise InputError(f"a run must last 1 second or more, and must end; give {Argument('seconds')}")
    started_at = _parse_start(start) if start else datetime.now(UTC) - timedelta(seconds=simulated.seconds)

    def blocks() -> Iterator[SampleBlock]:
        for block in simulated.blocks(start_s=math.floor(started_at.timestamp()), block_s=60.0):
            yield block
            on_progress(simulated.samples_read / simulated.rate_hz / simulated.seconds)

    # A run that fails or is interrupted leaves an earlier file of that name as it was.
    unfinished = path.with_name(f".unfinished-{path.name}")
    try:
        if path.suffix.lower() == ".gt3x":
            offset_s = round((started_at.utcoffset() or timedelta()).total_seconds())
            write_gt3x(unfinished, blocks(), serial=f"SIM{runner:010}", utc_offset_s=offset_s)
        else:
            write_csv(unfinished, blocks(), decimals=_CSV_DECIMALS, simulated=True)
        unfinished.replace(path)
    except OSError as error:
        kind = OutageError if is_disk_outage(error) else InputError
        raise kind(f"cannot write {path}: {error.strerror}; choose another place") from error
    finally:
        if unfinished.exists():
            unfinished.unlink()


def _parse_start(text: str) -> datetime:
    try:
        start = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{START_ARG} {text!r} is not a time; write it as 2026-09-01T07:30+01:00") from None
    return start if start.tzinfo else start.replace(tzinfo=UTC)
