"""Routes for the measures, and for each runner's baselines of them."""

from collections.abc import Sequence

from pydantic import field_validator

from stridewatch_api.db import BaselineStartRow, RunnerRow
from stridewatch_api.domain import View
from stridewatch_api.domain.scoring import RunnerBaseline, runner_baseline
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Authenticated, Coach, DatabaseDep, guarded_router
from stridewatch_api.services.corrections import (
    BaselineStart,
    NewBaselineStart,
    add_baseline_start,
    remove_baseline_start,
)
from stridewatch_core import MEASURES, Covariate, Origin, SetupPart

router = guarded_router("baselines")


class MeasureDescription(View):
    """A quantity that a session reports. Its value is under its `id` wherever it appears.

    `origin` says whether it is computed for each window or once a session, read from a device, or only
    posted. With `in_series`, series and frames have it too, and with `by_axis` each body axis does. A
    baseline is adjusted for the `covariates`, and rests on runs that agree in the `setup_parts`. `min_span`
    is the least range that a chart of it should show.
    """

    id: str
    label: str
    unit: str
    decimals: int
    meaning: str
    origin: Origin
    in_series: bool
    by_axis: bool
    has_baseline: bool
    opens_flags: bool
    covariates: list[str]
    setup_parts: list[SetupPart]
    min_span: float | None

    @field_validator("covariates", mode="before")
    @classmethod
    def _by_id(cls, covariates: Sequence[Covariate | str]) -> list[str]:
        return [it if isinstance(it, str) else it.measure.id for it in covariates]


@router.get("/measures")
def list_measures() -> Page[MeasureDescription]:
    """Lists every measure, in the order of display."""
    return Page(items=[MeasureDescription.model_validate(it) for it in MEASURES.values()], next=None)


@router.get("/runners/{runner_id}/baseline")
def read_baseline(runner_id: str, caller: Authenticated, database: DatabaseDep) -> RunnerBaseline:
    with database.reading() as db:
        return runner_baseline(db, caller.get(db, RunnerRow, runner_id).id)


@router.post("/runners/{runner_id}/baseline-starts", status_code=201)
def create_baseline_start(
    runner_id: str, body: NewBaselineStart, caller: Coach, database: DatabaseDep
) -> BaselineStart:
    """Start new baselines from `since` (today by default), as for new shoes or after an injury."""
    with database.writing() as db:
        start = add_baseline_start(db, caller.get(db, RunnerRow, runner_id), body, caller.name)
    return BaselineStart.model_validate(start)


@router.get("/runners/{runner_id}/baseline-starts")
def list_baseline_starts(
    runner_id: str, caller: Authenticated, database: DatabaseDep, paging: Paging
) -> Page[BaselineStart]:
    with database.reading() as db:
        query = caller.select(BaselineStartRow).filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        keys = (BaselineStartRow.since, BaselineStartRow.id)
        return paging.fetch(db, query, keys, BaselineStart.model_validate)


@router.delete("/baseline-starts/{start_id}", status_code=204)
def delete_baseline_start(start_id: str, caller: Coach, database: DatabaseDep) -> None:
    with database.writing() as db:
        remove_baseline_start(db, caller.get(db, BaselineStartRow, start_id))
