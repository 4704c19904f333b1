"""Measures how well we match the papers, other packages and real recordings, and rewrites docs/validation.md.

python -m scripts.validation FOLDER [SECTION ...]
"""

import argparse
import importlib
from pathlib import Path

from scripts.generated_parts import replace_part

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
SECTIONS = ("running", "actigraph", "papers", "peers")
INPUTS = ("data/index.json", "formats/actigraph/expected.json", "reference/craig2015-subjects.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help=f"holds {', '.join(INPUTS)} and the files that they list")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    if missing := [name for name in INPUTS if not (arguments.folder / name).is_file()]:
        parser.error(f"{arguments.folder} lacks {missing[0]}; docs/validation.md says what it must hold")
    for section in arguments.sections or SECTIONS:
        module = importlib.import_module(f"scripts.validation.{section}")
        for name, text in module.parts(arguments.folder):
            replace_part(PAGE, name, text)
            print(f"wrote {name}", flush=True)


if __name__ == "__main__":
    main()
