"""The labels of a table's rows, which decide who is compared with whom."""

import unicodedata
from collections.abc import Sequence

from stridewatch_drivers.tables import Column, Table

_ALL_OR_NONE = ("subject", "group")


def read_labels(table: Table, columns: Sequence[Column]) -> list[dict[str, str]]:
    """Each row's text by column name. `Control` and `control.` are one group, spelt as it first was."""
    labels: list[dict[str, str]] = [{} for _ in table.rows]
    for column in columns:
        texts = [row.text(column.name) or "" for row in table.rows]
        if column.name in _ALL_OR_NONE and any(texts) and not all(texts):
            raise table.rows[texts.index("")].error(
                "it is empty, though other rows have one; fill it in", column.name
            )
        spellings: dict[str, str] = {}
        for of_row, text in zip(labels, texts, strict=True):
            of_row[column.name] = spellings.setdefault(
                unicodedata.normalize("NFKC", text).casefold().rstrip("."), text
            )
    return labels
