"""Sessions and series as tables."""

from collections.abc import Iterable
from typing import Any

from fastapi import Response

from stridewatch_api.database.tables import SessionRow
from stridewatch_api.sessions.rows import present, series_json
from stridewatch_api.web.spreadsheet import csv_response
from stridewatch_core.records.sessions import AxisMeasures, Series, Setup

# Each column's heading, and its path in a session's JSON.
_COLUMNS: dict[str, tuple[str, ...]] = {
    **{
        name: (name,)
        for name in (
            *("id", "runner_id", "runner", "sensor", "started_at", "ended_at", "running_s"),
            *("control_entropy", "rms_g", "cadence_spm", "status", "reason", "z"),
            *("step_regularity", "stride_regularity", "symmetry", "impact_peak_g", "load_g", "steps"),
            *("heart_rate_bpm", "speed_kmh", "incline_pct"),
        )
    },
    **{
        f"{measure}_{axis}": ("axes", axis, measure)
        for measure in AxisMeasures.model_fields
        for axis in ("vt", "ml", "ap")
    },
    **{name: ("setup", name) for name in Setup.model_fields},
    "method_version": ("method", "version"),
    **{name: ("quality", name) for name in ("lost_share", "clipped_share", "true_rate_hz")},
    "note": ("note",),
}


def sessions_csv(sessions: Iterable[SessionRow], runner_names: dict[str | None, str]) -> Response:
    def cells(row: SessionRow) -> list[object]:
        fields = present(row).model_dump(mode="json") | {"runner": runner_names.get(row.runner_id)}
        return [_follow(fields, path) for path in _COLUMNS.values()]

    return csv_response("sessions.csv", list(_COLUMNS), map(cells, sessions))


def series_csv(row: SessionRow) -> Response:
    columns = dict(Series.model_validate_json(series_json(row)))
    return csv_response(f"series-{row.id}.csv", list(columns), zip(*columns.values(), strict=True))


def _follow(value: Any, path: tuple[str, ...]) -> object:
    for key in path:
        value = None if value is None else value[key]
    return value
