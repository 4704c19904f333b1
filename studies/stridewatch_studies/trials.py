"""The trials of a study: from a table that lists them, or from the names of the files."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stridewatch_core import InputError
from stridewatch_core.analysis import stated_axes
from stridewatch_core.lab import Site
from stridewatch_drivers.tables import Column, SheetRow, Table, detect_encoding, quote, read_table

_FILE = Column("file", ("filename", "recording", "path"), required=False)
_SESSION = Column("session", ("session id",), required=False)
SUBJECT_COLUMN = Column("subject", ("participant", "person", "runner", "subject id", "id"), required=False)
PLACEMENT_COLUMN = Column("placement", ("site", "location"), required=False)
_LABELS = (
    SUBJECT_COLUMN,
    PLACEMENT_COLUMN,
    *(
        Column(name, required=False)
        for name in ("group", "condition", "pair", "visit", "trial", "axes", "source")
    ),
)
_TIMES = (
    Column("from_s", ("from", "start_s"), required=False),
    Column("to_s", ("to", "end_s"), required=False),
)
_ALL_OR_NONE = ("subject", "group")
_HEAD_BYTES = 8192

_SITE_WORDS: dict[Site, set[str]] = {
    "trunk": {"trunk", "back", "lumbar", "sacrum", "sternum", "chest", "waist", "hip", "pelvis"},
    "foot": {"foot", "ankle", "shank", "shin", "shoe", "heel"},
}
_PLACE_WORDS = {"left", "right", "lower", "upper"}.union(*_SITE_WORDS.values())
_NUMBERED = re.compile(r"[\W_]*(?<![a-z])(visit|trial)[\W_]?(\d+)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Trial:
    """A recording or a stored session, and what the study knows of it. What was not given is empty."""

    subject: str
    file: Path | None = None
    session: str = ""
    group: str = ""
    condition: str = ""
    placement: str = ""
    pair: str = ""
    visit: str = ""
    trial: str = ""
    axes: str = ""
    source: str = ""
    from_s: float | None = None
    to_s: float | None = None

    @property
    def name(self) -> str:
        return self.file.name if self.file else f"session {self.session}"

    @property
    def labels(self) -> dict[str, str]:
        return {"subject": self.subject, "group": self.group, "condition": self.condition}

    @property
    def site(self) -> Site | None:
        return site_of(self.placement)


def site_of(placement: str) -> Site | None:
    words = set(split_words(placement))
    return next((site for site, names in _SITE_WORDS.items() if words & names), None)


def split_words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def read_trials(paths: Sequence[Path], *, with_sessions: bool = False) -> tuple[list[Trial], list[str]]:
    """Return the trials, and notes for the report about their list."""
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} is not a file; give recordings, or a table that lists them")
    sources = (_FILE, _SESSION) if with_sessions else (_FILE,)
    is_listing = [any(has_headings(path, source, _LABELS) for source in sources) for path in paths]
    if not any(is_listing):
        return _from_names(paths), []
    if len(paths) > 1:
        raise InputError(
            f"{paths[is_listing.index(True)].name} lists recordings; give it alone, or leave it out"
        )

    table = read_table(paths[0], (*sources, *_LABELS, *_TIMES))
    if not table.rows:
        raise InputError(f"{paths[0].name} lists no recordings; add a row for each")
    trials: dict[Trial, int] = {}
    for row, labels in zip(table.rows, read_labels(table, _LABELS), strict=True):
        trial = _from_row(row, labels, paths[0].parent, with_sessions)
        if trials.setdefault(trial, row.line) != row.line:
            raise row.error(f"it repeats line {trials[trial]}; remove one of them")
    simulated = sum(trial.source.casefold() == "simulated" for trial in trials)
    origin = (
        [f"Simulated data: {simulated} of the {len(trials)} recordings are of no real person."]
        if simulated
        else []
    )
    return list(trials), [*origin, *table.warnings]


def _from_row(row: SheetRow, labels: dict[str, str], folder: Path, with_sessions: bool) -> Trial:
    labels = {name: text for name, text in labels.items() if text}
    with row.locate_errors("axes"):
        stated_axes(labels.get("axes"))
    name, session = row.text("file"), row.text("session") if with_sessions else None
    if name:
        file = folder / Path(name.replace("\\", "/")).expanduser()
        if not file.is_file():
            raise row.error(
                f"there is no file {quote(name, 80)}; a path counts from the table's folder", "file"
            )
        named = _from_name(file)
    elif session:
        named = Trial(subject="", session=session)
    else:
        raise row.error("it names no recording; fill in its file, or remove the row")
    return replace(named, **labels, from_s=row.number("from_s"), to_s=row.number("to_s"))  # type: ignore[arg-type]


def _from_names(paths: Sequence[Path]) -> list[Trial]:
    """Make a trial of each file. Files in several folders are in as many groups."""
    files = list(dict.fromkeys(path.absolute() for path in paths))
    is_grouped = len({file.parent for file in files}) > 1
    return [replace(_from_name(file), group=file.parent.name if is_grouped else "") for file in files]


def _from_name(file: Path) -> Trial:
    """Read a trial's labels from its name: `p01_left_foot_trial2.csv` is p01's second, at the left foot."""
    stem = Path(file.name.removesuffix(".gz")).stem
    numbers = {label.lower(): number for label, number in _NUMBERED.findall(stem)}
    parts = re.findall(r"[\W_]*[^\W_]+", _NUMBERED.sub("", stem))
    placement = [word for word in split_words(stem) if word in _PLACE_WORDS]
    subject = "".join(part for part in parts if split_words(part)[0] not in _PLACE_WORDS).strip("_- ")
    return Trial(
        subject=subject or file.absolute().parent.name,
        file=file,
        placement=" ".join(placement),
        visit=numbers.get("visit", ""),
        trial=numbers.get("trial", ""),
    )


def has_headings(path: Path, wanted: Column, companions: Sequence[Column]) -> bool:
    """Tell a table about a study from a recording, without reading a long recording through.

    It is a table if a line near the top names `wanted`, alone or with one of `companions`. A line such as
    `File,walk01.c3d` in a recording's preamble has neither form.
    """
    if path.suffix.lower() == ".xlsx":
        return wanted.name in read_table(path, [Column(wanted.name, wanted.aliases, required=False)]).found
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for line in head.decode(detect_encoding(head), "replace").splitlines():
        cells = {_heading_key(cell) for cell in re.split(r"[,;\t|]", line)} - {""}
        if cells & _heading_keys([wanted]) and (len(cells) == 1 or cells & _heading_keys(companions)):
            return True
    return False


def _heading_keys(columns: Sequence[Column]) -> set[str]:
    return {_heading_key(name) for column in columns for name in (column.name, *column.aliases)}


def _heading_key(heading: str) -> str:
    return re.sub(r"\([^)]*\)|[\W_]", "", heading.casefold())


def read_labels(table: Table, columns: Sequence[Column]) -> list[dict[str, str]]:
    """Return each row's labels by column name, which decide who is compared with whom.

    `Control` and `control.` are one group, spelt as it first was.
    """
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
