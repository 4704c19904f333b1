"""Declares the accelerometer CSV: any text that no other format recognises."""

from typing import TYPE_CHECKING

from stridewatch_drivers.formats.format import FileContents, Format

if TYPE_CHECKING:
    from stridewatch_drivers.formats.options import FileOptions
    from stridewatch_drivers.formats.source import SourceFile


def _open(source: "SourceFile", options: "FileOptions") -> FileContents:
    from stridewatch_drivers.formats.csv import open_csv

    return open_csv(source, options)


CSV = Format(
    id="csv",
    name="accelerometer CSV",
    suffixes=(".csv", ".tsv", ".csv.gz", ".tsv.gz"),
    recognises=lambda source: source.is_text,
    open=_open,
    is_fallback=True,
)
