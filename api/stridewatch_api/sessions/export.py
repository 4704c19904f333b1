"""Sessions and series as tables."""

from collections.abc import Iterable
from typing import Any

from fastapi import Response

from stridewatch_api.database.tables import SessionRow
from stridewatch_api.sessions.rows import present, series_json
from stridewatch_api.web.spreadsheet import csv_response
from stridewatch_core.records.sessions import AxisMeasures, Series, Setup


def _named(*names: str, under: tuple[str, ...] = ()) -> dict[str, tuple[str, ...]]:
    return {name: (*under, name) for name in names}


# Each column's heading, and its path in a session's JSON.
MEASURE_COLUMNS = {
    **_named("running_s", "control_entropy", "rms_g", "cadence_spm", "step_regularity", "stride_regularity"),
    **_named("symmetry", "impact_peak_g", "load_g", "steps", "heart_rate_bpm", "speed_kmh", "incline_pct"),
    **{
        f"{measure}_{axis}": ("axes", axis, measure)
        for measure in AxisMeasures.model_fields
        for axis in ("vt", "ml", "ap")
    },
    **_named("lost_share", "clipped_share", under=("quality",)),
}
SESSION_COLUMNS = {
    **_named("id", "runner_id", "runner", "sensor", "started_at", "ended_at"),
    **MEASURE_COLUMNS,
    **_named("true_rate_hz", under=("quality",)),
    **_named("status", "reason", "z"),
    **_named(*Setup.model_fields, under=("setup",)),
    "method_version": ("method", "version"),
    **_named("kind", "excluded", "note"),
}


def session_record(row: SessionRow, runner_name: str | None) -> dict[str, object]:
    fields = present(row).model_dump(mode="json") | {"runner": runner_name}
    return {heading: _follow(fields, path) for heading, path in SESSION_COLUMNS.items()}


def sessions_csv(sessions: Iterable[SessionRow], runner_names: dict[str | None, str]) -> Response:
    rows = (session_record(row, runner_names.get(row.runner_id)).values() for row in sessions)
    return csv_response("sessions.csv", list(SESSION_COLUMNS), rows)


def series_csv(row: SessionRow) -> Response:
    columns = dict(Series.model_validate_json(series_json(row)))
    return csv_response(f"series-{row.id}.csv", list(columns), zip(*columns.values(), strict=True))


def _follow(value: Any, path: tuple[str, ...]) -> object:
    for key in path:
        value = None if value is None else value[key]
    return value
