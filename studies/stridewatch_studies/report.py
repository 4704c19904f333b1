"""Collects a study's results, and writes them as CSV files and one self-contained page."""

import base64
import io
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from stridewatch_core import BODY_AXES, Argument, InputError
from stridewatch_drivers.tables import escape_formula

ALPHA = 0.05
_RASTER_DPI = 130
_MAX_UNFOLDED_ROWS = 40
_CAPITALS = {"f", "u", "w", "sd", "icc", "sem", "cr", "rms", "dfa", "vt", "ml", "ap"}
_PROPER_NAMES = {
    "lyapunov",
    "wolf",
    "kaplan",
    "glass",
    "pearson",
    "spearman",
    "wilcoxon",
    "mann",
    "whitney",
    "bonferroni",
    "wilks",
}
_SPELLINGS = {
    **{word: word.upper() for word in _CAPITALS},
    **{word: word.title() for word in _PROPER_NAMES},
    "t2": "T²",
    "kmh": "(km/h)",
    "s": "(s)",
    "percent": "(%)",
}
_ROUNDING = 1e-12
_MAX_UNWRAPPED_CHARACTERS = 28


@dataclass(frozen=True, slots=True)
class _ReportCell:
    text: str
    kind: str


@dataclass(frozen=True, slots=True)
class _ReportBlock:
    """A paragraph, or with a `picture` or `rows` the caption of a figure or table."""

    text: str
    picture: str = ""
    heading: list[_ReportCell] = field(default_factory=list)
    rows: list[list[_ReportCell]] = field(default_factory=list)
    folded: bool = False


@dataclass(slots=True)
class StudyReport:
    """A study's findings, sections and tables, gathered until they are written.

    `notes` are what the reader must know of these data: what was left out, assumed or too short.
    """

    title: str = ""
    summary: str = ""
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _sections: dict[str, list[_ReportBlock]] = field(default_factory=dict)
    _data: dict[str, pd.DataFrame] = field(default_factory=dict)

    def note(self, *texts: str) -> None:
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def section(self, title: str, text: str = "") -> None:
        self._sections[title] = [_ReportBlock(text)] if text else []

    def figure(self, figure: Figure, caption: str) -> None:
        drawing = io.BytesIO()
        figure.savefig(drawing, format="svg", dpi=_RASTER_DPI, metadata={"Date": None})
        self._add(_ReportBlock(caption, picture=base64.b64encode(drawing.getvalue()).decode()))

    def table(self, table: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
        """Add a table to the current section. Empty columns are not shown, nor is a table with no rows."""
        shown = table.loc[:, (table.notna() & (table != "")).any()]
        if shown.empty:
            return
        rows = [[_cell(str(name), value) for name, value in row.items()] for row in shown.to_dict("records")]
        kinds = ("number" if pd.api.types.is_numeric_dtype(shown[name]) else "text" for name in shown)
        heading = [
            _ReportCell(display_name(str(name)), kind) for name, kind in zip(shown, kinds, strict=True)
        ]
        self._add(
            _ReportBlock(caption, heading=heading, rows=rows, folded=folded or len(rows) > _MAX_UNFOLDED_ROWS)
        )

    def methods(self, choices: Mapping[str, str]) -> None:
        self.section("Methods")
        self.table(
            pd.DataFrame({"step": list(choices), "how": list(choices.values())}), "How it was measured."
        )

    def data(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """Have `table` written as NAME.csv, and return it."""
        self._data[f"{name}.csv"] = table
        return table

    def write(self, folder: Path, inputs: Iterable[Path]) -> list[Path]:
        """Write the page and the CSV files, and return their paths, the page first.

        A table with no rows removes its file from an earlier run.
        """
        page = folder / "report.html"
        written = {path.resolve() for path in (page, *(folder / name for name in self._data))}
        if clashes := [path for path in inputs if path.resolve() in written]:
            raise InputError(
                f"the results would overwrite {clashes[0]}; choose another folder with {Argument('out')}"
            )
        folder.mkdir(parents=True, exist_ok=True)
        files = []
        for name, table in self._data.items():
            if table.empty:
                (folder / name).unlink(missing_ok=True)
                continue
            text = table.map(escape_formula).to_csv(index=False, float_format="%.10g", lineterminator="\n")
            # Excel needs the byte-order mark to read UTF-8; other readers are better off without it.
            (folder / name).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
            files.append(name)
        templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
        html = templates.get_template("report.html").render(
            report=self,
            sections=self._sections,
            files=files,
            version=version("stridewatch"),
        )
        page.write_text(html, encoding="utf-8")
        return [page, *(folder / name for name in files)]

    def _add(self, block: _ReportBlock) -> None:
        next(reversed(self._sections.values())).append(block)


def display_name(name: str) -> str:
    """Spell a name such as `excursion_sd` as a person would write it."""
    first, *rest = (_SPELLINGS.get(word, word) for word in name.split("_"))
    return f"p ({' '.join(rest)})" if first == "p" and rest else " ".join([first, *rest])


def _cell(column: str, value: object) -> _ReportCell:
    if isinstance(value, bool):
        return _ReportCell("yes" if value else "no", "number")
    if not isinstance(value, numbers.Real):
        text = "" if pd.isna(value) else str(value)
        return _ReportCell(
            display_name(text) if column == "measure" or text in BODY_AXES else text,
            "text" if len(text) > _MAX_UNWRAPPED_CHARACTERS or column == "finding" else "label",
        )
    number = 0.0 if abs(float(value)) < _ROUNDING else float(value)
    if math.isnan(number):
        return _ReportCell("", "number")
    if "p" in column.split("_"):
        return _ReportCell(
            "<0.001" if number < 0.001 else f"{number:.3f}", "number low" if number < ALPHA else "number"
        )
    if abs(number) >= 1000 or number.is_integer():
        return _ReportCell(f"{number:,.0f}", "number")
    return _ReportCell(f"{number:#.3g}".rstrip("."), "number")
