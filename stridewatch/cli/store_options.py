"""The options of commands that work on a server's database."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from stridewatch_api.db import Database

Data = Annotated[Path | None, Option(help="The server's data directory.")]
DatabaseUrl = Annotated[str | None, Option(help="The server's database, if it is not SQLite.")]


def data_dir(data: Path | None) -> Path:
    from platformdirs import user_data_path

    return data or user_data_path("stridewatch")


@contextmanager
def existing_database(data: Path | None, url: str | None) -> Iterator["Database"]:
    """A mistyped --data must not quietly become a new, empty installation."""
    from stridewatch_api.db import find_database, open_database, translate_failures

    find_database(data_dir(data), url)
    with open_database(data_dir(data), url) as database, translate_failures("the database failed"):
        yield database
