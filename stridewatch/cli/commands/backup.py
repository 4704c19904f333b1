from pathlib import Path
from typing import Annotated

from typer import Argument

from stridewatch.cli import store_options


def command(
    path: Annotated[
        Path, Argument(help="The file to write, or a folder for one named by the time.")
    ] = Path(),
    data: store_options.Data = None,
    database: store_options.DatabaseUrl = None,
) -> None:
    """Save the whole database, kept samples included, as one file. The server may go on running."""
    from stridewatch.cli.terminal import err, out
    from stridewatch_api.backup.saving import dated_path, save_backup
    from stridewatch_api.database.connection import find_database

    path = dated_path(path, "stridewatch") if path.is_dir() else path
    with find_database(store_options.data_dir(data), database) as source, err.status("Backing up"):
        manifest = save_backup(source, path)
    out.print(f"Saved {path} ({path.stat().st_size / 1e6:,.1f} MB): {manifest.contents}.", soft_wrap=True)
