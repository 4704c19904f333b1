"""Simulated runs as files."""

from stridewatch_drivers.formats import CaptureWriter, Entry
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import RunnerProfile, SimulatedRun, parse_script
from tests.support.api import SEASON_START


def write_runs(path, scripts, serial="SIM0001"):
    """One runner's .gt3x, with an outing a day."""
    outings = (
        SimulatedRun(parse_script(script), seed=day, runner=RunnerProfile()).blocks(
            SEASON_START.timestamp() + 86400 * day
        )
        for day, script in enumerate(scripts)
    )
    write_gt3x(path, (block for blocks in outings for block in blocks), serial=serial, utc_offset_s=7200)
    return path


def write_capture(path, header, blocks):
    writer = CaptureWriter(path, header)
    for block in blocks:
        writer.append(Entry(block))
