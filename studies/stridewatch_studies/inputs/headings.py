"""Tells a table about a study from a recording, without reading a long recording through."""

import re
from collections.abc import Sequence
from pathlib import Path

from stridewatch_drivers.tables import Column, detect_encoding, read_table

_HEAD_BYTES = 8192


def has_headings(path: Path, wanted: Column, companions: Sequence[Column]) -> bool:
    """Whether a line near the top names `wanted`, alone or with one of `companions`.

    A line such as `File,walk01.c3d` in a recording's preamble has neither form.
    """
    if path.suffix.lower() == ".xlsx":
        return wanted.name in read_table(path, [Column(wanted.name, wanted.aliases, required=False)]).found
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for line in head.decode(detect_encoding(head), "replace").splitlines():
        cells = {_key(cell) for cell in re.split(r"[,;\t|]", line)} - {""}
        if cells & _keys([wanted]) and (len(cells) == 1 or cells & _keys(companions)):
            return True
    return False


def _keys(columns: Sequence[Column]) -> set[str]:
    return {_key(name) for column in columns for name in (column.name, *column.aliases)}


def _key(heading: str) -> str:
    return re.sub(r"\([^)]*\)|[\W_]", "", heading.casefold())
