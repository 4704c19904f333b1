"""Compiles the common kernels and the bytecode, or each test process would compile the same at its start.

`make test` runs this once. A failure here is left for the tests to report.
"""

import subprocess
import sys

_ANALYZER = """
from stridewatch_core.analysis.analyzer import warm_up
warm_up()
"""

_SIMULATOR_AND_READERS = """
import tempfile
from pathlib import Path
from stridewatch import read_recording
from stridewatch_drivers.formats.actigraph.gt3x import write_gt3x
from stridewatch_drivers.formats.capture import pack_samples
from stridewatch_drivers.formats.csv.writer import write_csv
from stridewatch_drivers.simulators.signal import SimulatedRun

blocks = list(SimulatedRun(seconds=20).blocks(start_s=1_790_000_000))
pack_samples(blocks[0].xyz)
with tempfile.TemporaryDirectory() as folder:
    write_csv(Path(folder, "run.csv"), blocks)
    write_gt3x(Path(folder, "run.gt3x"), blocks, serial="SIM0001")
    for path in Path(folder).iterdir():
        list(read_recording(path).blocks())
"""

_JOBS = (["-c", _ANALYZER], ["-c", _SIMULATOR_AND_READERS], ["-m", "pytest", "--collect-only"])

if __name__ == "__main__":
    for process in [subprocess.Popen([sys.executable, *job], stdout=subprocess.DEVNULL) for job in _JOBS]:
        process.wait()
