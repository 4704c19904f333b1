"""Control entropy, sessions and personal baselines from a runner's accelerometer.

`analyze` finds and measures the runs in a file, `read_recording` gives its samples, and `control_entropy`
measures any series. The research measures are in `stridewatch.lab`.
"""

import ast
import importlib
from pathlib import Path

# `__init__.pyi` lists the public names. Each is loaded on first use, so that the command does not wait for
# numba. lazy_loader does this for our other packages, but it cannot follow an import from another package.
_PACKAGE_OF = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom) and statement.level == 0
    for alias in statement.names
}

__all__ = sorted(_PACKAGE_OF)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name == "lab":
        return importlib.import_module("stridewatch.lab")
    if name not in _PACKAGE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_PACKAGE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
