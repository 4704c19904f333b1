"""Control entropy, sessions and personal baselines from a runner's accelerometer.

`analyze` finds and measures the runs in a file, `read_recording` gives its samples, and `control_entropy`
measures any series. The research measures are in `stridewatch.lab`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stridewatch_core import SampleBlock, rolling_rms
    from stridewatch_core.baseline import Assessment, assess
    from stridewatch_core.entropy import control_entropy, sample_entropy
    from stridewatch_core.records import SessionSummary
    from stridewatch_drivers import analyze
    from stridewatch_drivers.devices import open_device
    from stridewatch_drivers.formats import Recording, read_recording

# Loaded on first use, so that the command starts without waiting for numba.
_HOMES = {
    "Assessment": "stridewatch_core.baseline",
    "Recording": "stridewatch_drivers.formats.recording",
    "SampleBlock": "stridewatch_core.samples",
    "SessionSummary": "stridewatch_core.records",
    "analyze": "stridewatch_drivers.analysis",
    "assess": "stridewatch_core.baseline",
    "control_entropy": "stridewatch_core.entropy",
    "open_device": "stridewatch_drivers.devices.schemes",
    "read_recording": "stridewatch_drivers.formats.opening",
    "rolling_rms": "stridewatch_core.rms",
    "sample_entropy": "stridewatch_core.entropy",
}

__all__ = [
    "Assessment",
    "Recording",
    "SampleBlock",
    "SessionSummary",
    "analyze",
    "assess",
    "control_entropy",
    "open_device",
    "read_recording",
    "rolling_rms",
    "sample_entropy",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name == "lab":
        return importlib.import_module("stridewatch.lab")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
