"""The program as a user has it: installed by pip, far from the checkout, where it cannot be written to."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import matplotlib
import pytest
from numba.core.caching import UserWideCacheLocator
from numba.extending import is_jitted

import stridewatch
from stridewatch.cli.app import build_command
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun, run, stand
from tests.packaging.building import PACKAGE_FOLDERS, Environment, build, commit_a_copy, succeed
from tests.support.api import wait_for
from tests.support.brokers import free_port
from tests.support.demo import running_demo, season_folder
from tests.support.needs import program

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to mount a folder read-only"),
]

IMPORT_EVERYTHING = """
import importlib, json, pkgutil, sys
lacking = {}
for package in map(importlib.import_module, sys.argv[1:]):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        try:
            module.name.endswith("__main__") or importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            lacking[module.name] = error.name
print(json.dumps(lacking))
assert sys.modules["stridewatch"].rolling_rms([1, -1], window=2) == [1]
"""

RUN_EACH_COMMAND = """
import contextlib, io, json, sys
from stridewatch.cli.app import main
results = []
for line in sys.argv[1:]:
    sys.argv = ["stridewatch", *line.split()]
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            main()
        except SystemExit as end:
            results.append([end.code, said.getvalue()])
print(json.dumps(results))
"""


class User:
    """Has a home and a folder to work in, and no variable of the tests'."""

    def __init__(self, folder, environment):
        self.environment = environment
        self.home, self.work = folder / "home", folder / "work"
        self._kernel_cache = self.home / ".cache" / "numba"
        self.home.mkdir()
        self.work.mkdir()
        variables = {name: value for name, value in os.environ.items() if re.match("PATH$|OPENBLAS_", name)}
        variables |= {"HOME": str(self.home), "COLUMNS": "160", "MPLCONFIGDIR": matplotlib.get_cachedir()}
        self.options = {"env": variables, "cwd": self.work}

    def confined(self, *also_read_only):
        """Goes before a command. Root ignores mode bits, but not a read-only mount."""
        prefix = []
        for folder in (self.environment.folder, *also_read_only):
            prefix += ["sh", "-c", 'mount --bind -o ro "$0" "$0" && ! test -w "$0" && exec "$@"', folder]
        return [program("unshare"), "--map-root-user", "--mount", *prefix]

    def run(self, *command, also_read_only=()):
        return succeed(*self.confined(*also_read_only), *command, **self.options)

    def kernels(self):
        return {path: path.stat().st_mtime_ns for path in self._kernel_cache.rglob("*.nbc")}

    def borrow_kernels(self, *packages):
        """Those of this process, which spares the tests most of a minute's compiling."""
        caches = {
            value.__module__.rpartition(".")[0]: Path(value.stats.cache_path)
            for name, module in list(sys.modules.items())
            if name.startswith(packages)
            for value in vars(module).values()
            if is_jitted(value) and value.stats.cache_path
        }
        for package, cache in caches.items():
            source = self.environment.site_packages.joinpath(*package.split("."), "__init__.py")
            target = self._kernel_cache / UserWideCacheLocator.get_suitable_cache_subpath(source)
            unwanted = shutil.ignore_patterns("*.pyc*", "*.tmp.*")
            shutil.copytree(cache, target, ignore=unwanted, dirs_exist_ok=True)


@pytest.fixture
def user(tmp_path):
    user = User(tmp_path, Environment(tmp_path / "environment"))
    if subprocess.run([*user.confined(), "true"], check=False).returncode:
        pytest.skip("needs Linux user namespaces, to mount a folder read-only")
    write_gt3x(
        user.work / "run.gt3x",
        SimulatedRun([stand(10), run(60)]).blocks(start_s=1_790_000_000),
        serial="SIM0001",
    )
    return user


@pytest.mark.timeout(1200)
def test_a_wheel_and_a_git_url_each_give_a_program_that_works_from_a_read_only_folder(
    user, tmp_path, tmp_path_factory
):
    """One test, so that the second install finds the environment and the kernels of the first."""
    environment, repository = user.environment, commit_a_copy(tmp_path / "repository")
    _, wheel = build(repository, tmp_path / "dist")
    environment.install(wheel)
    check_that_every_module_loads_with_no_extra_and_no_home(user)
    (expected,) = stridewatch.analyze(user.work / "run.gt3x")
    user.borrow_kernels("stridewatch_core", "stridewatch_drivers.simulators")
    borrowed = user.kernels()
    check_analyze(user, expected)
    assert user.kernels().keys() > borrowed.keys(), "the file reader's kernels are compiled and kept"
    check_demo(user, season_folder(tmp_path_factory))
    check_that_each_missing_extra_gives_its_command(user)
    compiled_once = user.kernels()

    environment.uninstall()
    assert not list(environment.site_packages.glob("stridewatch*"))
    environment.install(f"git+{repository.as_uri()}")
    check_analyze(user, expected)
    assert user.kernels() == compiled_once
    check_demo(user, season_folder(tmp_path_factory))


def check_that_every_module_loads_with_no_extra_and_no_home(user):
    packages = [folder.name for folder in PACKAGE_FOLDERS]
    result = user.run(user.environment.python, "-c", IMPORT_EVERYTHING, *packages, also_read_only=[user.home])
    lacking = json.loads(result.stdout)
    assert {"pandas", "distributed"} <= set(lacking.values()) <= {"pandas", "statsmodels", "distributed"}
    assert [name for name in lacking if not re.search(r"_studies\.|lab_stored|anova|cluster", name)] == []
    assert result.stderr.count("set NUMBA_CACHE_DIR") == 1


def check_that_each_missing_extra_gives_its_command(user):
    studies = build_command().commands["lab"].commands
    nowhere = f"127.0.0.1:{free_port()}"
    on_postgresql = ["serve --port 0", "import run.gt3x", "backup saved.swbackup", "reanalyze", "token list"]
    needs = {
        **{f"lab {study} run.gt3x": "pandas" for study in studies},
        **{f"{line} --database postgresql://{nowhere}/runs": "psycopg[binary]" for line in on_postgresql},
        f"import run.gt3x --cluster tcp://{nowhere}": "distributed",
    }
    results = json.loads(user.run(user.environment.python, "-c", RUN_EACH_COMMAND, *needs).stdout)
    for (line, package), (status, said) in zip(needs.items(), results, strict=True):
        assert status == 2, (line, said)
        assert said.splitlines()[-1].startswith(f'  {user.environment.python} -m pip install "{package}>=')


def check_analyze(user, expected):
    (plot := user.work / "run.svg").unlink(missing_ok=True)
    result = user.run(user.environment.command, "analyze", "run.gt3x", "--json", "--plot", plot)
    (summary,) = json.loads(result.stdout)
    assert summary["control_entropy"] == pytest.approx(expected.control_entropy)
    assert "<svg" in plot.read_text()
    assert "NUMBA_CACHE_DIR" not in result.stderr


def check_demo(user, season):
    command, log = [*user.confined(), user.environment.command], user.work / "demo.log"
    demo = running_demo(command, log, season=season, cache_home=user.home / ".cache", **user.options)
    with demo as (process, api):
        check_pages(api)
        wait_for(lambda: len(api.items("/live/runs")) == 3)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    assert "Traceback" not in log.read_text()


def check_pages(api):
    for page in ("/sign-in", "/docs"):
        files = re.findall(r'(?:src|href)="([^"#]+\.(?:js|css))"', api.get(f"{api.url}{page}").text)
        assert files
        for file in files:
            assert api.get(httpx.URL(api.url).join(file)).status_code == 200
    runner = api.items("/runners")[0]
    report = api.get(f"/runners/{runner['id']}/report", params={"format": "html"})
    assert runner["name"] in report.text and "image/svg+xml" in report.text
