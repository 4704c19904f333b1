"""Sessions and series as CSV tables, and the writing of CSV and zip files."""

import csv
import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any

from stridewatch_api.db import Db, RunnerRow, SessionRow, TeamRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import distinct_names
from stridewatch_api.domain.sessions import StoredSession, series_json, session_view
from stridewatch_core import BODY_AXES, MEASURES, axis_measures, baseline_measures
from stridewatch_core.records import Series, Setup
from stridewatch_drivers.tables import escape_formula

TableRecord = Mapping[str, object]


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(header)
    writer.writerows(map(escape_formula, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to read UTF-8; other readers are better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _named(*names: str, under: tuple[str, ...] = ()) -> dict[str, tuple[str, ...]]:
    return {name: (*under, name) for name in names}


# Each column's heading, and its path in a session's JSON.
MEASURE_COLUMNS = {
    **_named("running_s", "control_entropy", "rms_g", "cadence_spm", "step_regularity", "stride_regularity"),
    **_named("symmetry", "impact_peak_g", "load_g", "steps", "heart_rate_bpm", "speed_kmh", "incline_pct"),
    **{
        f"{measure}_{axis}": ("axes", axis, measure)
        for measure in ("control_entropy", "rms_g", "rms_ratio")
        for axis in BODY_AXES
    },
    **_named("lost_share", "clipped_share", under=("quality",)),
}
# The columns that follow from the declarations. They go last, so that none of 0.1.0's moves.
FURTHER_MEASURE_COLUMNS = {
    heading: path
    for heading, path in {
        **_named(*MEASURES),
        **{f"{name}_{axis}": ("axes", axis, name) for name in axis_measures() for axis in BODY_AXES},
        **{
            f"{name}_{key}": ("assessments", name, key)
            for name in baseline_measures()
            for key in ("status", "z")
        },
    }.items()
    if heading not in MEASURE_COLUMNS
}
SESSION_COLUMNS = {
    **_named("id", "runner_id", "runner", "sensor", "started_at", "ended_at"),
    **MEASURE_COLUMNS,
    **_named("true_rate_hz", under=("quality",)),
    **_named("status", "reason", "z"),
    **_named(*Setup.model_fields, under=("setup",)),
    "method_version": ("method", "version"),
    **_named("kind", "excluded", "note", "date", "date_warning", "run_id"),
    **FURTHER_MEASURE_COLUMNS,
}


def session_record(session: StoredSession, runner_name: str | None, zone: tzinfo) -> dict[str, object]:
    """Give a session's row of a table, with its times and its `date` in `zone`."""
    fields = session.model_dump(mode="json") | {"runner": runner_name}
    for name in ("started_at", "ended_at"):
        fields[name] = getattr(session, name).astimezone(zone).isoformat(timespec="milliseconds")
    fields["date"] = str(fields["started_at"]).partition("T")[0]
    return {heading: _follow(fields, path) for heading, path in SESSION_COLUMNS.items()}


def sessions_csv(db: Db, caller: Caller, sessions: Iterable[SessionRow]) -> bytes:
    """Write sessions as CSV, each with its times in its own team's zone."""
    runners = {runner.id: runner for runner in db.scalars(caller.select(RunnerRow))}
    names = distinct_names(runners.values())
    zones: dict[str | None, tzinfo] = {team.id: team.zone for team in db.scalars(caller.select(TeamRow))}

    def record(row: SessionRow) -> dict[str, object]:
        team_id = runners[row.runner_id].team_id if row.runner_id else row.team_id or caller.team_id
        session = session_view(row, to_its_runner=caller.role == "runner")
        return session_record(session, names.get(row.runner_id or ""), zones.get(team_id, UTC))

    return csv_bytes(list(SESSION_COLUMNS), (record(row).values() for row in sessions))


def series_csv(row: SessionRow) -> bytes:
    columns = dict(Series.model_validate_json(series_json(row)))
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


def _follow(value: Any, path: tuple[str, ...]) -> object:
    for key in path:
        value = None if value is None else value.get(key)
    return value


def table_file(columns: Sequence[str], records: Iterable[TableRecord]) -> bytes:
    """Write those `columns` of the records as CSV, and nothing else that they hold."""
    return csv_bytes(columns, ([record[column] for column in columns] for record in records))


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            # With a bare ZipInfo the archive does not tell when it was made.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
