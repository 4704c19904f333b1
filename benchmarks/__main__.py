"""python -m benchmarks [NAME ...]: run some or all benchmarks, and write their tables into the manual.

Run it on an otherwise idle machine. Each benchmark gets a process of its own.
"""

import multiprocessing
import os
import pkgutil
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

import benchmarks
from benchmarks.harness import rows_of
from scripts.generated_parts import markdown_table, read_part, replace_part

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
PACKAGES = ("numba", "numpy", "antropy", "neurokit2", "EntropyHub", "pandas", "pygt3x", "statsmodels")


def _machine() -> str:
    versions = []
    for package in PACKAGES:
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            raise SystemExit(
                f'{package} is missing; run `make benchmarks`, or pip install ".[bench]"'
            ) from None
    return (
        f"Measured on {os.cpu_count()} cores ({platform.machine()}, {get_host_cpu_name()}) under "
        f"{platform.system()}, with Python {platform.python_version()}, {', '.join(versions)}."
    )


def main() -> None:
    modules = pkgutil.iter_modules(benchmarks.__path__)
    known = [entry.name for entry in modules if entry.name not in ("__main__", "harness")]
    if unknown := set(sys.argv[1:]) - set(known):
        raise SystemExit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(known)}")
    machine = _machine()
    if not sys.argv[1:]:
        replace_part(PAGE, "machine", machine)
    is_pages_machine = read_part(PAGE, "machine") == machine
    print(machine, end="\n\n")
    for name in sys.argv[1:] or known:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            rows = process.submit(rows_of, name).result()
        met = {True: "yes", False: "**no**", None: ""}
        table = markdown_table(
            ("Work", "Beside", "Result", "Target", "Met"),
            [(row.work, row.beside, row.result, row.target, met[row.met]) for row in rows],
        )
        print(table, end="\n\n", flush=True)
        if is_pages_machine:
            replace_part(PAGE, name, table)
    if not is_pages_machine:
        print(f"{PAGE.name} is from another machine or other versions; only a run of all rewrites it.")


if __name__ == "__main__":
    main()
