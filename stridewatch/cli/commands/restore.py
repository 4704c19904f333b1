from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stridewatch.cli import store_options


def command(
    path: Annotated[Path, Argument(help="A file from `stridewatch backup`.")],
    data: store_options.Data = None,
    database: store_options.DatabaseUrl = None,
    check: Annotated[bool, Option("--check", help="Only check that the file could be restored.")] = False,
) -> None:
    """Check a backup, then put it in place of the database, which is kept. Stop the server first.

    A backup of SQLite can be restored to PostgreSQL, and the other way round.
    """
    from stridewatch.cli.terminal import err, out
    from stridewatch_api.services.backup import check_backup, restore_backup

    if check:
        with err.status("Checking"):
            manifest = check_backup(path)
        out.print(f"The backup of {manifest.when} is sound: {manifest.contents}.", soft_wrap=True)
        return
    with err.status("Restoring"):
        restored = restore_backup(path, store_options.data_dir(data), database)
    lines = [f"Restored the backup of {restored.manifest.when}: {restored.manifest.contents}."]
    if restored.replaced:
        lines.append(f"What it replaced is kept in {restored.replaced}; delete that once all is well.")
    lines.append("Runners erased and tokens revoked since the backup are back; remove them again.")
    out.print("\n".join(lines), soft_wrap=True)
