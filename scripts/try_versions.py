"""Runs the tests at either end of the versions that pyproject.toml declares, in an environment of their own.

    python -m scripts.try_versions lowest [--python PYTHON] [PYTEST ARGUMENTS]
    python -m scripts.try_versions newest [--python PYTHON] [PYTEST ARGUMENTS]

`lowest` is the oldest Python, with every dependency at its lower bound. `newest` is the newest Python with
constraints.txt, where our use of anything deprecated is a failure. Each is kept in a folder under .venv.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

REPOSITORY = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
USERS_EXTRAS = ("cluster", "lab", "postgres")
DEPRECATIONS = ("DeprecationWarning", "PendingDeprecationWarning", "FutureWarning")


def uv(*arguments: object) -> None:
    command = [sys.executable, "-m", "uv", "--quiet", *map(str, arguments)]
    if subprocess.run(command, cwd=REPOSITORY, check=False).returncode:
        sys.exit(2)


def pin_lowest(environment: Path) -> Path:
    """Only what users install is held down. The test tools are the newest that go with it."""
    pins = environment / "lowest.txt"
    pins.unlink(missing_ok=True)
    extras = [f"--extra={extra}" for extra in USERS_EXTRAS]
    options = ["--resolution=lowest-direct", "--no-annotate", "--no-header", "--python", environment]
    uv("pip", "compile", "pyproject.toml", *extras, *options, "--output-file", pins)
    if untried := untried_bounds(pins.read_text("utf-8")):
        sys.exit(f"These cannot be installed together at their lower bounds; raise them to {untried}")
    return pins


def untried_bounds(pins: str) -> str:
    chosen = dict(line.split("==") for line in pins.splitlines())
    optional = [line for extra in USERS_EXTRAS for line in PROJECT["optional-dependencies"][extra]]
    untried = []
    for requirement in map(Requirement, [*PROJECT["dependencies"], *optional]):
        if requirement.marker is None:
            version = chosen[canonicalize_name(requirement.name)]
            bounds = [Version(limit.version) for limit in requirement.specifier if limit.operator == ">="]
            if bounds != [Version(version)]:
                untried.append(f"{requirement.name}>={version}")
    return ", ".join(untried)


def forbid_deprecations(environment: Path) -> list[str]:
    """In every process that the tests start. pytest resets its own filters, so this gives its options too."""
    filters = [f"warnings.filterwarnings('error', '', {kind}, 'stridewatch')" for kind in DEPRECATIONS]
    (site_packages,) = environment.glob("lib/*/site-packages")
    (site_packages / "deprecations.pth").write_text(f"import warnings; {'; '.join(filters)}\n")
    return ["-o", "filterwarnings=" + "\n".join(f"error::{kind}:stridewatch.*" for kind in DEPRECATIONS)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("end", choices=["lowest", "newest"])
    parser.add_argument("--python", help=f"a version or a path; {PYTHONS[0]} or {PYTHONS[-1]} by default")
    asked, pytest_arguments = parser.parse_known_args()
    is_lowest = asked.end == "lowest"

    environment = REPOSITORY / ".venv" / asked.end
    uv("venv", "--clear", "--python", asked.python or PYTHONS[0 if is_lowest else -1], environment)
    pins = pin_lowest(environment) if is_lowest else "constraints.txt"
    uv("pip", "install", "--python", environment, "--constraints", pins, "--editable", ".[test]")
    options = [] if is_lowest else forbid_deprecations(environment)

    # Two versions of numba would overwrite each other's kernels beside the source.
    os.environ["NUMBA_CACHE_DIR"] = str(environment.with_name(f"{asked.end}-kernels"))
    os.chdir(REPOSITORY)
    python = environment / "bin" / "python"
    os.execv(python, [python, "-m", "pytest", *options, *pytest_arguments])


if __name__ == "__main__":
    main()
