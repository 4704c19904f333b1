"""Builds and installs the project as pip would for a user, but with no network.

Other packages are linked from the environment that runs the tests. Only those that pyproject.toml declares,
and what they declare in turn, are taken, so an import of any other fails as it would for a user.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import venv
from importlib.metadata import distribution
from importlib.util import cache_from_source
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.needs import REPOSITORY, program

PYPROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))
PACKAGE_FOLDERS = [
    Path(folder) for folder in PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]


def succeed(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def project_files():
    """What a commit of everything would hold, relative to the repository."""
    if not (REPOSITORY / ".git").exists():
        pytest.skip("needs a git clone")
    listing = succeed(program("git"), "ls-files", "-zco", "--exclude-standard", cwd=REPOSITORY).stdout
    return [Path(name) for name in listing.split("\0") if (REPOSITORY / name).is_file()]


def commit_a_copy(folder):
    """A repository of its own, so that work not yet committed is tested too."""
    for path in project_files():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(REPOSITORY / path, folder / path)
    unconfigured = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        succeed(program("git"), *arguments, cwd=folder, env=unconfigured)
    return folder


def build(source, out):
    """The sdist, and the wheel that is made from it."""
    succeed(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", out, cwd=source)
    (sdist,) = out.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4.
        archive.extractall(out / "unpacked")
    (unpacked,) = (out / "unpacked").iterdir()
    succeed(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", out, cwd=unpacked)
    (wheel,) = out.glob("*.whl")
    return sdist, wheel


def needed_by(requirements):
    """The names of these distributions and of all that they require."""
    found, waiting = set(), [(Requirement(line), "") for line in requirements]
    while waiting:
        requirement, extra_of_parent = waiting.pop()
        if requirement.marker is None or requirement.marker.evaluate({"extra": extra_of_parent}):
            name = canonicalize_name(requirement.name)
            for extra in {"", *requirement.extras}:
                if (name, extra) not in found:
                    found.add((name, extra))
                    waiting += [(Requirement(line), extra) for line in distribution(name).requires or ()]
    return {name for name, _ in found}


def link_distributions(requirements, target):
    for installed in map(distribution, needed_by(requirements)):
        names = {str(file) for file in installed.files if file.parts[0] != ".."}
        names |= {cache_from_source(name) for name in names if name.endswith(".py")}
        origin = installed.locate_file("")
        for folder in {Path(name).parent for name in names}:
            (target / folder).mkdir(parents=True, exist_ok=True)
        for name in names:
            _link(f"{origin}/{name}", f"{target}/{name}")


def _link(source, target):
    try:
        os.link(source, target)
    except (FileNotFoundError, FileExistsError):
        pass  # Bytecode that was never compiled, or a file that two distributions share.
    except OSError:
        shutil.copy2(source, target)  # Another file system.


class Environment:
    """A virtual environment that holds pip and the run-time dependencies."""

    def __init__(self, folder):
        self.folder = folder
        self.python, self.command = folder / "bin" / "python", folder / "bin" / "stridewatch"
        self.site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        self._build_tools = folder.with_name("build-tools")
        venv.create(folder, symlinks=True)
        link_distributions(["pip", *PYPROJECT["project"]["dependencies"]], self.site_packages)
        link_distributions(PYPROJECT["build-system"]["requires"], self._build_tools)

    def install(self, source):
        self._pip("install", "--no-index", "--no-build-isolation", "--no-cache-dir", source)

    def uninstall(self):
        self._pip("uninstall", "--yes", "stridewatch")

    def _pip(self, *arguments):
        variables = {"PATH": os.environ["PATH"], "PYTHONPATH": str(self._build_tools)}
        succeed(self.python, "-m", "pip", "--isolated", *arguments, env=variables, cwd=self.folder)
