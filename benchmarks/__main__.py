"""python -m benchmarks [NAME ...]: run some or all benchmarks, on an otherwise idle machine."""

import importlib
import pkgutil
import sys

import benchmarks


def main() -> None:
    modules = [entry.name for entry in pkgutil.iter_modules(benchmarks.__path__) if entry.name[0] != "_"]
    print("| Work | Beside | Result | Target | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or modules:
        for row in getattr(importlib.import_module(f"benchmarks.{name}"), "run", list)():
            met = {True: "yes", False: "**no**", None: ""}[row.met]
            print(f"| {row.work} | {row.beside} | {row.result} | {row.target} | {met} |", flush=True)


if __name__ == "__main__":
    main()
