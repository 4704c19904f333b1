"""Finds the table in a text file: its separator, its headings and where its rows begin."""

import re
from collections import Counter
from dataclasses import dataclass

from stridewatch_core import InputError
from stridewatch_drivers.formats.csv.headings import axis_groups
from stridewatch_drivers.tables import SEPARATORS, detect_encoding, is_missing, parse_number, split_line

SIMULATED_HEADING = "simulated"

_LINES_ABOVE = 400
_SAMPLED_LINES = 24


@dataclass(frozen=True, slots=True)
class Layout:
    """`headings` has an entry for each column, empty where the file names none.

    `examples` are rows from across the file's first piece, in order; `opening` are its first few rows.
    """

    separator: str
    preamble: list[str]
    headings: list[str]
    lines_above: int
    opening: list[list[str]]
    examples: list[list[str]]

    @property
    def is_marked_simulated(self) -> bool:
        marks = [column for column, heading in enumerate(self.headings) if heading == SIMULATED_HEADING]
        return any(parse_number(row[column]) == 1 for row in self.examples for column in marks)


def decode(text: bytes) -> str:
    return text.decode(detect_encoding(text), "replace")


def top_lines(head: bytes) -> list[str]:
    """The lines among which titles and headings are looked for."""
    return decode(b"\n".join(head.split(b"\n", _LINES_ABOVE)[:_LINES_ABOVE])).split("\n")


def find_layout(head: bytes) -> Layout:
    """`head` is the first piece of the file, in whole lines."""
    lines = top_lines(head)
    separator, examples = _find_separator(lines, head)
    width = Counter(map(len, examples)).most_common(1)[0][0]
    first = next(
        (index for index, line in enumerate(lines) if _is_row(split_line(line, separator), width)), len(lines)
    )
    if first == 0 and _is_numbered_header(split_line(lines[0], separator)):
        first = 1
    header, headings, first = _find_headings(lines[:first], separator, width)
    rows = (split_line(line, separator) for line in lines[first : first + _SAMPLED_LINES])
    if any(headings) and len(headings) < width and any(any(row[len(headings) :]) for row in examples):
        raise too_many_cells(first + 1, width, len(headings))
    headings = (headings + [""] * width)[:width]
    return Layout(
        separator,
        preamble=lines[:header],
        headings=headings,
        lines_above=first,
        opening=[row for row in rows if _is_row(row, width)],
        examples=[row for row in examples if len(row) == width],
    )


def too_many_cells(line: int, found: int, expected: int) -> InputError:
    return InputError(
        f"line {line} has {found} cells where {expected} are expected; if its numbers have decimal commas, "
        "save it again with semicolons between the columns"
    )


def _find_separator(lines: list[str], head: bytes) -> tuple[str, list[list[str]]]:
    """The separator that turns the most lines into rows of numbers, and those rows."""
    for sampled in (_spread_lines(head), lines):
        rows_by_separator = {
            separator: [row for line in sampled if _has_sample(row := split_line(line, separator))]
            for separator in (*SEPARATORS, " ")
            if separator == "," or any(separator in line for line in sampled)
        }
        separator = max(rows_by_separator, key=lambda separator: len(rows_by_separator[separator]))
        if rows_by_separator[separator]:
            return separator, rows_by_separator[separator]
    raise InputError(
        "it has no rows with three numbers for x, y and z; supply a .gt3x, or a CSV of raw accelerations"
    )


def _spread_lines(head: bytes) -> list[str]:
    starts = {head.rfind(b"\n", 0, len(head) * step // _SAMPLED_LINES) + 1 for step in range(_SAMPLED_LINES)}
    return [decode(head[start : head.index(b"\n", start)]) for start in sorted(starts)]


def _has_sample(cells: list[str]) -> bool:
    return sum(parse_number(cell) is not None for cell in cells) >= 3


def _is_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and _has_sample(cells)


def _is_numbered_header(cells: list[str]) -> bool:
    """Whether these are the headings 0, 1, 2... that pandas gives to unnamed columns."""
    names = [cell for cell in cells if cell]
    return names == [str(number) for number in range(len(names))]


def _find_headings(above: list[str], separator: str, width: int) -> tuple[int, list[str], int]:
    """The header's index, its headings with any rows of units joined on, and the index of the first row."""
    table = [_split_header(line, separator) for line in above]
    named = [index for index, cells in enumerate(table) if axis_groups(cells)]
    wordy = [index for index, cells in enumerate(table) if _is_wordy(cells) and len(cells) == width]
    if not named and not wordy:
        return len(above), [], len(above)
    header = (named or wordy)[-1]
    if not named and header - 1 in wordy:
        header -= 1
    headings, first = table[header], header + 1
    while first < len(table) and _holds_no_values(table[first]):
        if len(table[first]) == len(headings):
            headings = [f"{name} {unit}".strip() for name, unit in zip(headings, table[first], strict=True)]
        first += 1
    return header, headings, first


def _split_header(line: str, separator: str) -> list[str]:
    line = line.lstrip("#%/ \ufeff")
    if separator == " ":
        line = re.sub(r" (?=[(\[])", "", line)
    return split_line(line, separator)


def _holds_no_values(cells: list[str]) -> bool:
    """A row of units, or an empty one."""
    return not any(cell.lower() == "nan" or parse_number(cell) is not None for cell in cells)


def _is_wordy(cells: list[str]) -> bool:
    words = [cell for cell in cells if not is_missing(cell) and parse_number(cell) is None]
    return len(words) >= 3
