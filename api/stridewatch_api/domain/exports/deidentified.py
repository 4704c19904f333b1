"""A season for research. Only listed columns leave, and no text that a person typed is among them."""

import re
import secrets
from collections.abc import Iterable, Sequence
from datetime import date

from stridewatch_api.db import Db, RunnerRow
from stridewatch_api.domain.exports.tables import (
    FURTHER_MEASURE_COLUMNS,
    MEASURE_COLUMNS,
    TableRecord,
    table_file,
)
from stridewatch_api.domain.exports.tidy import tidy_tables
from stridewatch_api.domain.reports import Span

COLUMNS: dict[str, tuple[str, ...]] = {
    "runners": ("code",),
    "sessions": (
        *("code", "day", "status", "z", "kind", *MEASURE_COLUMNS),
        *("setup", "region", "rate_hz", "surface", "source", "run", *FURTHER_MEASURE_COLUMNS),
    ),
    "pain_reports": ("code", "day", "region", "level", "sought_treatment", "is_injury"),
    "injuries": ("code", "day", "region"),
    "flags": ("code", "day", "direction", "superseded", "measure"),
}
_DAY_COLUMNS = {"sessions": "date", "pain_reports": "date", "injuries": "date", "flags": "first_run_at"}
_SETUP_COLUMNS = ("sensor_model", "placement", "rate_hz", "method", "surface", "source")
_REGIONS = {
    "none": "none",
    "knee": "knee|patell|it band|itb|iliotib",
    "lower leg": "shin|calf|calves|tibia|fibula|lower leg|achilles|soleus|gastroc",
    "ankle": "ankle",
    "foot": "foot|feet|heel|toe|arch|plantar|metatars|navicular|forefoot|midfoot",
    "thigh": "thigh|hamstring|quad|femur|femoral|upper leg",
    "hip": "hip|glute|groin|pelvi|buttock|waist",
    "back": "back|lumbar|spine|sacr",
    "chest": "chest|sternum|rib",
}

README = """\
De-identified running data, exported by stridewatch.

code     A runner. Codes are drawn afresh for each export, and no key is kept.
day      Days since the earliest record in this export, the same for all runners.
region   The part of the body where it hurt, or where the sensor was worn; "other" if not recognised.
run      Sessions with the same number here were recorded on one outing, by different sensors.
setup    Entropies can be compared only among sessions with the same number here.

Left out: names, ids, the team, serial numbers, dates, times of day, notes and diagnoses.

Someone who knows the team may still recognise a runner from their pattern of runs and injuries,
and whoever has the full data can match the measures. Share it only as your runners' consent and
your ethics approval allow.
"""


def deidentified_files(db: Db, runners: Sequence[RunnerRow], span: Span) -> dict[str, bytes]:
    tables = {
        name: [record for record in records if not record.get("date_warning")]
        for name, records in tidy_tables(db, runners, span).items()
    }
    shuffled = secrets.SystemRandom().sample(runners, len(runners))
    codes: dict[object, str] = {runner.id: f"R{number:03}" for number, runner in enumerate(shuffled, 1)}
    first_day = min(
        (_day(each[column]) for name, column in _DAY_COLUMNS.items() for each in tables[name]), default=0
    )
    setups: dict[tuple[object, ...], int] = {}
    runs: dict[object, int] = {}

    def masked(name: str, records: Iterable[TableRecord]) -> Iterable[TableRecord]:
        for record in sorted(records, key=lambda record: codes[record["runner_id"]]):
            substitutes: dict[str, object] = {"code": codes[record["runner_id"]]}
            if name in _DAY_COLUMNS:
                substitutes["day"] = _day(record[_DAY_COLUMNS[name]]) - first_day
                substitutes["region"] = body_region(str(record.get("location") or record.get("placement")))
            if name == "sessions":
                substitutes["run"] = runs.setdefault(record["run_id"], len(runs) + 1)
                substitutes["setup"] = setups.setdefault(
                    tuple(record[each] for each in _SETUP_COLUMNS), len(setups) + 1
                )
            yield {**record, **substitutes}

    files = {
        f"{name}.csv": table_file(columns, masked(name, tables[name])) for name, columns in COLUMNS.items()
    }
    return {"README.txt": README.encode(), **files}


def body_region(text: str) -> str:
    regions = (region for region, starts in _REGIONS.items() if re.search(rf"\b(?:{starts})", text.lower()))
    return next(regions, "other")


def _day(date_or_time: object) -> int:
    return date.fromisoformat(str(date_or_time)[:10]).toordinal()
