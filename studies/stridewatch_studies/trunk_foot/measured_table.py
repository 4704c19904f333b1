"""Measures that were taken earlier or elsewhere, to which only the statistics are applied."""

from pathlib import Path

import numpy as np
import pandas as pd

from stridewatch_core import InputError
from stridewatch_drivers.tables import Column, read_table
from stridewatch_studies.inputs import PLACEMENT, SUBJECT, has_headings, read_labels, site_of

_MEASURE, _VALUE = Column("measure"), Column("value", required=False)
_LABELS = (
    Column(SUBJECT.name, SUBJECT.aliases),
    *(Column(name, required=False) for name in ("group", "condition", "plane", "unit")),
    _MEASURE,
)


def holds_measures(path: Path) -> bool:
    return path.is_file() and has_headings(path, _MEASURE, [_VALUE])


def read_measures(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The tidy table, and the reader's warnings."""
    table = read_table(path, (*_LABELS, Column(PLACEMENT.name, PLACEMENT.aliases), _VALUE))
    if "value" not in table.found or not table.rows:
        raise InputError(f"{path.name} holds no values; give it a column named value, and a row for each")
    rows = []
    for row, labels in zip(table.rows, read_labels(table, _LABELS), strict=True):
        placement, value = row.text("placement") or "", row.number("value")
        site = "both" if placement == "both" else site_of(placement)
        if site is None:
            raise row.error("it is neither the trunk nor the foot; write one of those", "placement")
        rows.append({**labels, "placement": site, "value": np.nan if value is None else value})
    return pd.DataFrame(rows), table.warnings
