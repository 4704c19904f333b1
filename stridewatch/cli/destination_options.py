"""The options that say where a team's data are, for `import` and `report`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from stridewatch_api.imports.destination import Destination

Data = Annotated[Path | None, Option("--data", help="The server's data directory, on this machine.")]
Database = Annotated[str | None, Option("--database", help="The server's database, if it is not SQLite.")]
Server = Annotated[str | None, Option("--server", help="Work through this server instead: http://HOST:PORT.")]
Token = Annotated[str | None, Option("--token", help="For --server. Safer as STRIDEWATCH_TOKEN.")]


def open_destination(
    data: Path | None, database: str | None, server: str | None, token: str | None, workers: int | None = None
) -> "Destination":
    if server is None:
        from platformdirs import user_data_path

        from stridewatch_api.imports.local import LocalDestination

        return LocalDestination(data or user_data_path("stridewatch"), database, workers)
    from stridewatch_api.imports.remote import RemoteDestination

    return RemoteDestination(server, token or os.environ.get("STRIDEWATCH_ADMIN_TOKEN"))
