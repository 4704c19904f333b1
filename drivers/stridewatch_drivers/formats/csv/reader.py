"""Opens any ordinary accelerometer CSV."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from stridewatch_core import UNITS_ARG, FileOptionError, Floats, InputError, SensorInfo
from stridewatch_drivers.formats.csv.columns import choose_columns
from stridewatch_drivers.formats.csv.layout import find_layout
from stridewatch_drivers.formats.csv.table import CsvTable
from stridewatch_drivers.formats.csv.timing import Timing, find_timing
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.recording import Blocks, Contents, ReadLog, first_block
from stridewatch_drivers.formats.source import Source
from stridewatch_drivers.formats.timing import Rows, even_blocks, in_order, without_fill
from stridewatch_drivers.formats.units import G, Unit, measure_gravity, settle_unit, unit_in

_OPENING_SAMPLES = 8_000


def open_csv(source: Source, head: bytes, options: FileOptions) -> Contents:
    """`head` is the first piece of `source.lines`."""
    layout = find_layout(head)
    columns = choose_columns(layout)
    _check_no_thousands(
        [row[column] for row in (*layout.opening, *layout.examples) for column in columns.axes]
    )
    table = CsvTable(source, layout, columns.axes, stamps=None)
    timing = find_timing(table, columns, options)
    opening = opening_samples(partial(read_blocks, timing, G))
    held_doubt = None
    if _holds_values(opening):
        held_doubt = "many rows only repeat the sample before them, as when other sensors share the file"
        if timing.table.stamps is not None:
            held_doubt += ", and were left out"
            timing = find_timing(replace(table, holds_values=True), columns, options)
            opening = opening_samples(partial(read_blocks, timing, G))
    labels = {unit_in(layout.headings[column]) for column in columns.axes} - {None}
    if len(labels) > 1 and options.unit is None:
        raise FileOptionError(
            f"the headings of x, y and z name different units; correct them, or give {UNITS_ARG}"
        )
    labelled = labels.pop() if len(labels) == 1 else None
    unit, unit_doubt = settle_unit(measure_gravity(opening, timing.rate_hz), labelled, options.unit)
    sensor = SensorInfo(content_id(opening / unit.per_g), loss_visible=timing.table.stamps is not None)
    return Contents(
        sensor=replace(sensor, source="simulated") if layout.is_marked_simulated else sensor,
        clock=timing.clock,
        read=partial(read_blocks, timing, unit),
        warnings=tuple(doubt for doubt in (columns.doubt, timing.doubt, held_doubt, unit_doubt) if doubt),
    )


def read_blocks(timing: Timing, unit: Unit, log: ReadLog, *, repeats_are_fill: bool = False) -> Blocks:
    with closing(timing.table.rows(log)) as as_written:
        recorded = without_fill(timing.in_seconds(as_written), timing.rate_hz, repeats=repeats_are_fill)
        ordered = in_order(_complete_in_g(recorded, unit), timing.spacing, log)
        yield from even_blocks(ordered, timing.rate_hz, timing.spacing)


def opening_samples(read: Callable[[ReadLog], Blocks]) -> Floats:
    parts: list[Floats] = []
    count = 0
    with closing(read(ReadLog())) as blocks:
        for block in blocks:
            parts.append(block.xyz)
            count += len(block.xyz)
            if count >= _OPENING_SAMPLES:
                break
    return np.concatenate(parts)[:_OPENING_SAMPLES] if parts else first_block(read).xyz


def content_id(opening_g: Floats) -> str:
    """An id that the same recording gets however it was saved, and whether or not its end was cut off."""
    # The odd offset keeps values with few decimals away from the edges between steps.
    steps = np.floor(opening_g * 100 + 0.3713).astype("<i8")
    return f"file-{hashlib.sha256(steps.tobytes()).hexdigest()[:12]}"


def _check_no_thousands(cells: list[str]) -> None:
    """Among whole numbers such as -199, the mark in -1,012 is no decimal mark."""
    marked = [cell for cell in cells if re.search(r"\d[.,]\d", cell)]
    has_hundreds = any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in cells)
    if marked and has_hundreds and all(re.fullmatch(r"-?[1-9]\d?[.,]\d{3}", cell) for cell in marked):
        raise InputError(f"{marked[0]!r} seems to have a thousands separator; save the numbers without one")


def _holds_values(xyz: Floats) -> bool:
    """Whether brisk changes are often followed by no change at all, which real movement never gives."""
    changes = np.abs(np.diff(xyz, axis=0)) @ np.ones(3)
    after_brisk = changes[1:][changes[:-1] > 0.15 * np.abs(xyz).mean()]
    return len(after_brisk) >= 200 and bool(np.mean(after_brisk == 0) > 0.2)


def _complete_in_g(chunks: Iterable[Rows], unit: Unit) -> Iterator[Rows]:
    for rows in map(Rows.complete, chunks):
        yield rows if unit == G else Rows(rows.times, rows.xyz / unit.per_g, rows.lines)
