import shlex
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from stridewatch_core import InputError


def command(
    kind: Annotated[
        Literal["measures", "groups", "trunk-foot", "synchrony", "balance"], Argument(help="The study.")
    ],
    folder: Annotated[Path, Argument(help="A new or empty folder for its files.")],
    people: Annotated[int | None, Option(min=1, max=200, help="How many take part.")] = None,
    seed: Annotated[int, Option(min=0, help="Another seed gives other people.")] = 0,
) -> None:
    """Write an example study for `stridewatch lab`: recordings, and study.csv, which lists them."""
    import numpy as np

    from stridewatch.cli.terminal import progress_bars
    from stridewatch_studies.simulated import EXAMPLES, write_listing

    listing = folder / "study.csv"
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} already holds something; choose a new folder, so that no real study is overwritten"
        )
    folder.mkdir(parents=True, exist_ok=True)
    example = EXAMPLES[kind]
    with progress_bars() as bars:
        written = example.write(folder, people or example.people, np.random.default_rng(seed))
        rows = list(bars.track(written, description="Simulating"))
    write_listing(listing, rows)
    print(f"Wrote {len(rows)} simulated recordings. Next:")
    print(f"stridewatch lab {kind} {shlex.quote(str(listing))}{example.options}")
