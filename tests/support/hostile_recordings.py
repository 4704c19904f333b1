"""Damaged and oversized recordings, taken all the way to sessions under a cap. Run it with a folder."""

import gzip
import json
import os
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from stridewatch import read_recording
from stridewatch_core import InputError, SampleBlock, SensorInfo
from stridewatch_drivers import analyze_recording
from stridewatch_drivers.formats import CaptureHeader
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.capped import cap
from tests.support.damage import damage
from tests.support.recordings import write_capture
from tests.support.saved_runs import START, table

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
RATE_HZ, SECONDS = 30, 60
XYZ = np.round(SimulatedRun(rate_hz=RATE_HZ).read(RATE_HZ * SECONDS), 3)
TIME_S = START.timestamp() + np.arange(len(XYZ)) / RATE_HZ


def as_csv(time_s=TIME_S, xyz=XYZ):
    return table("time,x_g,y_g,z_g", np.round(time_s, 4), xyz).encode()


def blocks(apart_s=1, rate_hz=RATE_HZ):
    for second, xyz in enumerate(np.split(XYZ, SECONDS)):
        yield SampleBlock(TIME_S[0] + second * apart_s, rate_hz, xyz)


def as_gt3x(folder, blocks):
    write_gt3x(folder / "made.gt3x", blocks, serial="SIM1")
    return (folder / "made.gt3x").read_bytes()


def as_capture(folder, blocks, rate_hz=RATE_HZ):
    (path := folder / "made.swcap").unlink(missing_ok=True)
    write_capture(path, CaptureHeader(sensor=SensorInfo("sensor-1"), rate_hz=rate_hz), blocks)
    return path.read_bytes()


def outlandish(folder):
    """Small files that would take years of samples, or terabytes, if they were believed."""
    month_s, half = 30 * 86400, np.arange(len(XYZ)) >= len(XYZ) // 2
    yield as_csv(TIME_S + half * 600 * month_s)
    yield as_csv(TIME_S + np.arange(len(XYZ)) * 86400)
    yield as_csv(TIME_S + half * 1e15)
    yield as_csv(xyz=XYZ * 1e8)
    yield as_csv(xyz=XYZ * 1e300)
    yield as_gt3x(folder, blocks(apart_s=month_s))
    yield as_capture(folder, blocks(apart_s=10 * month_s))
    for rate_hz in (1e-9, 1e12):
        yield as_capture(folder, blocks(rate_hz=rate_hz), rate_hz)
    yield gzip.compress(as_csv()) + gzip.compress(b"7" * 2**20) * 4096
    yield b"x," * 2**24


def outcome(folder, content):
    """`refused`, `partial`, or else the measures of the sessions."""
    (path := folder / "tried").write_bytes(content)
    try:
        recording = read_recording(path)
        summaries = [session.summary for session in analyze_recording(recording)]
    except InputError as error:
        assert "\n" not in str(error) and len(str(error)) < 400, str(error)
        return "refused"
    if any(warning.startswith("partial: ") for warning in recording.warnings):
        return "partial"
    return [(summary.running_s, summary.control_entropy, summary.rms_g) for summary in summaries]


def main(folder):
    checked = [gzip.compress(as_csv(), mtime=0), as_gt3x(folder, blocks()), as_capture(folder, blocks())]
    wholes = [outcome(folder, content) for content in checked]
    assert all(len(whole) == 1 for whole in wholes), wholes
    warnings.simplefilter("error")
    cap(memory_mib=512, processor_s=60 + ROUNDS)
    tally = Counter()
    for content, whole in zip(checked, wholes, strict=True):
        for seed in range(ROUNDS):
            result = outcome(folder, damage(content, seed))
            assert result in ("refused", "partial", whole), (content[:8], seed, result)
            tally["whole" if result == whole else result] += 1
    # Plain text has no checksum, so a flipped digit is just another number.
    for content in (*(damage(as_csv(), seed) for seed in range(ROUNDS)), *outlandish(folder)):
        print(content[:60], file=sys.stderr)
        result = outcome(folder, content)
        tally[result if isinstance(result, str) else "read"] += 1
    print(json.dumps(tally))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
