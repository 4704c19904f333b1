"""`stridewatch backup` and `restore`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError

commands = Typer()


@commands.command("backup")
def backup(
    # Text, since a Path forgets that it ended in a slash.
    path: Annotated[str, Argument(help="The file to write, or a folder for one named by the time.")] = ".",
    data: options.Data = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Save the whole database, kept samples included, as one file. The server may go on running."""
    from stridewatch.terminal import err, out
    from stridewatch_api.db import find_database
    from stridewatch_api.services import dated_backup_path, save_backup

    file = Path(path)
    if file.is_dir():
        file = dated_backup_path(file, "stridewatch")
    elif path.endswith(("/", os.sep)):
        raise InputError(f"{path}: there is no such folder; plug its drive in, or make it")
    with find_database(options.data_dir(data), database) as source, err.status("Backing up"):
        manifest = save_backup(source, file)
    out.print(f"Saved {file} ({file.stat().st_size / 1e6:,.1f} MB): {manifest.contents}.", soft_wrap=True)
    if not file.suffix:
        err.print(
            f"There was no folder {file}, so that is the file's name. Is the drive that you meant there?"
        )


@commands.command("restore")
def restore(
    path: Annotated[Path, Argument(help="A file from `stridewatch backup`.")],
    data: options.Data = None,
    database: options.DatabaseUrl = None,
    check: Annotated[bool, Option("--check", help="Only check that the file could be restored.")] = False,
) -> None:
    """Check a backup, then put it in place of the database, which is kept. Stop the server first.

    A backup of SQLite can be restored to PostgreSQL, and the other way round.
    """
    from stridewatch.terminal import err, out
    from stridewatch_api.services import check_backup, restore_backup

    if check:
        with err.status("Checking"):
            manifest = check_backup(path)
        out.print(f"The backup of {manifest.when} is sound: {manifest.contents}.", soft_wrap=True)
        return
    with err.status("Restoring"):
        restored = restore_backup(path, options.data_dir(data), database)
    lines = [f"Restored the backup of {restored.manifest.when}: {restored.manifest.contents}."]
    if restored.replaced:
        lines.append(f"What it replaced is kept in {restored.replaced}; delete that once all is well.")
    lines.append("Runners erased and tokens revoked since the backup are back; remove them again.")
    out.print("\n".join(lines), soft_wrap=True)
