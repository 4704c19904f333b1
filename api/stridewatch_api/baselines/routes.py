"""Routes for baselines."""

from stridewatch_api.baselines.standing import RunnerBaseline, runner_baseline
from stridewatch_api.database.tables import RunnerRow
from stridewatch_api.web.routing import Anyone, Store, guarded_router

router = guarded_router("baselines")


@router.get("/runners/{runner_id}/baseline")
def read_baseline(runner_id: str, caller: Anyone, store: Store) -> RunnerBaseline:
    with store.reading() as db:
        return runner_baseline(db, caller.get(db, RunnerRow, runner_id).id)
