import os
from pathlib import Path
from typing import Annotated

from typer import Argument

from stridewatch.cli import store_options
from stridewatch_core import InputError


def command(
    # Text, since a Path forgets that it ended in a slash.
    path: Annotated[str, Argument(help="The file to write, or a folder for one named by the time.")] = ".",
    data: store_options.Data = None,
    database: store_options.DatabaseUrl = None,
) -> None:
    """Save the whole database, kept samples included, as one file. The server may go on running."""
    from stridewatch.cli.terminal import err, out
    from stridewatch_api.db import find_database
    from stridewatch_api.services.backup import dated_path, save_backup

    file = Path(path)
    if file.is_dir():
        file = dated_path(file, "stridewatch")
    elif path.endswith(("/", os.sep)):
        raise InputError(f"{path}: there is no such folder; plug its drive in, or make it")
    with find_database(store_options.data_dir(data), database) as source, err.status("Backing up"):
        manifest = save_backup(source, file)
    out.print(f"Saved {file} ({file.stat().st_size / 1e6:,.1f} MB): {manifest.contents}.", soft_wrap=True)
    if not file.suffix:
        err.print(
            f"There was no folder {file}, so that is the file's name. Is the drive that you meant there?"
        )
