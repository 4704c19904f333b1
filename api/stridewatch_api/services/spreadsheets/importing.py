"""Imports one spreadsheet into the database, for uploads and for the command alike."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import BinaryIO

from stridewatch_api.db import Db, TeamRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.services.spreadsheets.health import import_pain_and_injuries
from stridewatch_api.services.spreadsheets.roster import import_roster
from stridewatch_api.services.spreadsheets.tables import (
    COLUMNS,
    TableImport,
    TableKind,
    TableOptions,
    is_of_kind,
)
from stridewatch_core import InputError
from stridewatch_drivers.tables import MAX_TABLE_BYTES, quote, read_table

# Storing holds up every other writer, live sessions too.
MAX_ROWS = 20_000


def import_table(
    writing: Callable[[], AbstractContextManager[Db]],
    caller: Caller,
    kind: TableKind,
    file: BinaryIO,
    name: str,
    options: TableOptions,
    team_id: str | None,
) -> TableImport:
    """Reads a table and stores it in one transaction, so a table that is refused stores no row."""
    content = file.read(MAX_TABLE_BYTES + 1)
    table = read_table(
        content,
        COLUMNS[kind],
        name=name,
        date_order=options.date_order,
        is_wanted_sheet=partial(is_of_kind, kind),
    )
    if not table.found.keys() & {"runner", "first name", "last name"}:
        seen = ", ".join(quote(heading, 20) for heading in table.headings[:8] if heading)
        raise InputError(f"it has no column for the runner; name one so (it has {seen})").in_file(name)
    if len(table.rows) > MAX_ROWS:
        raise InputError(f"it has over {MAX_ROWS:,} rows; split it").in_file(name)
    with writing() as db:
        team = caller.get(db, TeamRow, team_id) if team_id else None
        if kind == "roster":
            result = import_roster(db, caller, table, team, options.timezone)
        else:
            result = import_pain_and_injuries(
                db, caller, table, team, hashlib.sha256(content).hexdigest()[:16]
            )
    result.warnings[:0] = table.warnings
    if not table.rows:
        result.warnings.append("it has headings, but no rows")
    if unread := [each for each in table.headings if each and each not in table.found.values()]:
        result.warnings.append(
            f"these columns were not read: {', '.join(quote(each, 20) for each in unread[:8])}"
        )
    return result
