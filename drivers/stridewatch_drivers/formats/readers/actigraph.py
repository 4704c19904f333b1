"""Declares ActiGraph's .gt3x, and the CSV that ActiLife exports."""

from typing import TYPE_CHECKING

from stridewatch_drivers.formats.format import FileContents, Format

if TYPE_CHECKING:
    from stridewatch_drivers.formats.options import FileOptions
    from stridewatch_drivers.formats.source import SourceFile

_BANNER_WITHIN_LINES = 30


def _open_gt3x(source: "SourceFile", options: "FileOptions") -> FileContents:
    from stridewatch_drivers.formats.actigraph import open_gt3x

    return open_gt3x(source)


def _has_banner(source: "SourceFile") -> bool:
    lines = source.first_lines(_BANNER_WITHIN_LINES)
    return any("created by actigraph" in line[:300].replace('"', "").lower() for line in lines)


def _open_actilife_csv(source: "SourceFile", options: "FileOptions") -> FileContents:
    from stridewatch_drivers.formats.actigraph import open_actilife_csv

    return open_actilife_csv(source, options)


GT3X = Format(
    id="gt3x",
    name="ActiGraph .gt3x",
    suffixes=(".gt3x", ".agdc"),
    recognises=lambda source: source.zip_holds("log.bin", "activity.bin", "info.txt"),
    open=_open_gt3x,
    opens_quickly=True,
)
ACTILIFE_CSV = Format(
    id="actilife-csv",
    name="ActiLife CSV",
    suffixes=(".csv", ".csv.gz"),
    recognises=_has_banner,
    open=_open_actilife_csv,
)
