"""The options that say where a team's data are, for `import` and `report`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from stridewatch.cli.store_options import data_dir
from stridewatch_core import InputError
from stridewatch_runtime import require_extra

if TYPE_CHECKING:
    from stridewatch.backends import Destination

Server = Annotated[str | None, Option("--server", help="Work through this server instead: http://HOST:PORT.")]
Token = Annotated[str | None, Option("--token", help="For --server. Safer as STRIDEWATCH_TOKEN.")]


def open_destination(
    data: Path | None,
    database: str | None,
    server: str | None,
    token: str | None,
    workers: int | None = None,
    cluster: str | None = None,
) -> "Destination":
    if cluster is not None:
        if server is not None:
            raise InputError(
                "--cluster stores straight into the database; give --database or --data, not --server"
            )
        require_extra("cluster", "--cluster")
        from stridewatch.backends import ClusterDestination

        return ClusterDestination(data_dir(data), database, cluster, workers)
    if server is None:
        from stridewatch.backends import LocalDestination

        return LocalDestination(data_dir(data), database, workers)
    from stridewatch.backends import RemoteDestination

    return RemoteDestination(server, token or os.environ.get("STRIDEWATCH_ADMIN_TOKEN"))
