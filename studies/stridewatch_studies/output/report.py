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

from stridewatch_core import InputError
from stridewatch_core.analysis import BODY_AXES
from stridewatch_drivers.tables import inert

ALPHA = 0.05
_RASTER_DPI = 130
_MOST_ROWS_UNFOLDED = 40
_CAPITALS = {"f", "u", "w", "sd", "icc", "sem", "cr", "rms", "dfa", "vt", "ml", "ap"}
_NAMES = {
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
    **{word: word.title() for word in _NAMES},
    "t2": "T²",
    "kmh": "(km/h)",
    "s": "(s)",
    "percent": "(%)",
}
_ROUNDING = 1e-12
_LONGEST_UNWRAPPED = 28


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    kind: str


@dataclass(frozen=True, slots=True)
class Block:
    """A paragraph, or with a `picture` or `rows` the caption of a figure or table."""

    text: str
    picture: str = ""
    heading: list[Cell] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    folded: bool = False


@dataclass(slots=True)
class Report:
    """`notes` are what the reader must know of these very data: what was left out, assumed or too short."""

    title: str = ""
    summary: str = ""
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _sections: dict[str, list[Block]] = field(default_factory=dict)
    _data: dict[str, pd.DataFrame] = field(default_factory=dict)

    def note(self, *texts: str) -> None:
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def section(self, title: str, text: str = "") -> None:
        self._sections[title] = [Block(text)] if text else []

    def figure(self, figure: Figure, caption: str) -> None:
        drawing = io.BytesIO()
        figure.savefig(drawing, format="svg", dpi=_RASTER_DPI, metadata={"Date": None})
        self._add(Block(caption, picture=base64.b64encode(drawing.getvalue()).decode()))

    def table(self, table: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
        """Columns that hold nothing are not shown, nor is a table with no rows."""
        shown = table.loc[:, (table.notna() & (table != "")).any()]
        if shown.empty:
            return
        rows = [[_cell(str(name), value) for name, value in row.items()] for row in shown.to_dict("records")]
        kinds = ("number" if pd.api.types.is_numeric_dtype(shown[name]) else "text" for name in shown)
        heading = [Cell(words(str(name)), kind) for name, kind in zip(shown, kinds, strict=True)]
        self._add(
            Block(caption, heading=heading, rows=rows, folded=folded or len(rows) > _MOST_ROWS_UNFOLDED)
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
        """The page comes first in the list. A table with no rows removes its file from an earlier run."""
        page = folder / "report.html"
        written = {path.resolve() for path in (page, *(folder / name for name in self._data))}
        if clashes := [path for path in inputs if path.resolve() in written]:
            raise InputError(f"the results would overwrite {clashes[0]}; choose another folder with --out")
        folder.mkdir(parents=True, exist_ok=True)
        files = []
        for name, table in self._data.items():
            if table.empty:
                (folder / name).unlink(missing_ok=True)
                continue
            text = table.map(inert).to_csv(index=False, float_format="%.10g", lineterminator="\n")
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

    def _add(self, block: Block) -> None:
        next(reversed(self._sections.values())).append(block)


def words(name: str) -> str:
    """`excursion_sd` as a person writes it."""
    first, *rest = (_SPELLINGS.get(word, word) for word in name.split("_"))
    return f"p ({' '.join(rest)})" if first == "p" and rest else " ".join([first, *rest])


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def _cell(column: str, value: object) -> Cell:
    if isinstance(value, bool):
        return Cell("yes" if value else "no", "number")
    if not isinstance(value, numbers.Real):
        text = "" if pd.isna(value) else str(value)
        return Cell(
            words(text) if column == "measure" or text in BODY_AXES else text,
            "text" if len(text) > _LONGEST_UNWRAPPED or column == "finding" else "label",
        )
    number = 0.0 if abs(float(value)) < _ROUNDING else float(value)
    if math.isnan(number):
        return Cell("", "number")
    if "p" in column.split("_"):
        return Cell(
            "<0.001" if number < 0.001 else f"{number:.3f}", "number low" if number < ALPHA else "number"
        )
    if abs(number) >= 1000 or number.is_integer():
        return Cell(f"{number:,.0f}", "number")
    return Cell(f"{number:#.3g}".rstrip("."), "number")
