"""What a new baseline assumes at first: the published priors, or the team's own once it has enough runs.

Only runs from before the baseline's first week count, so no status rests on hindsight.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from pydantic import BaseModel
from sqlalchemy import select

from stridewatch_api.clock import midnight_of
from stridewatch_api.db import Db, RunnerRow, SessionRow
from stridewatch_core.baseline import (
    CADENCE,
    RMS,
    RUNNERS_NEEDED,
    RUNS_NEEDED,
    Measure,
    Tracker,
    entropy_measure,
    fitted_to_team,
)
from stridewatch_core.records import Setup
from stridewatch_core.season import local_day, monday_of

LOOK_BACK = timedelta(days=365)
MOST_RUNS_OF_A_RUNNER = 30

_Runs = tuple[tuple[float | None, float | None, float | None], ...]


@dataclass(frozen=True, slots=True)
class Measures:
    entropy: Measure
    rms: Measure
    cadence: Measure


class PriorsUsed(BaseModel):
    setup: Setup
    until: datetime
    measures: Measures


class TeamPriors:
    """Good for one rescoring, since it remembers what it has looked up."""

    def __init__(self, db: Db, team_id: str) -> None:
        self._db = db
        self._team_id = team_id
        self._known: dict[tuple[Setup, datetime], PriorsUsed] = {}

    def for_baseline(self, setup: Setup, first_run_at: datetime) -> PriorsUsed:
        until = midnight_of(monday_of(local_day(first_run_at, UTC)), UTC)
        if (setup, until) not in self._known:
            measures = _fitted(setup.method, self._long_histories(setup, until))
            self._known[setup, until] = PriorsUsed(setup=setup, until=until, measures=measures)
        return self._known[setup, until]

    def still_hold(self, used: PriorsUsed) -> bool:
        return self.for_baseline(used.setup, used.until) == used

    def _long_histories(self, setup: Setup, until: datetime) -> tuple[_Runs, ...]:
        query = (
            select(SessionRow.runner_id, SessionRow.control_entropy, SessionRow.rms_g, SessionRow.cadence_spm)
            .filter_by(**dict(setup), unfit_reason=None, date_warning=None, excluded=False, kind="easy")
            .where(SessionRow.runner_id.in_(select(RunnerRow.id).filter_by(team_id=self._team_id)))
            .where(SessionRow.started_at >= until - LOOK_BACK, SessionRow.started_at < until)
            .order_by(SessionRow.runner_id, SessionRow.started_at, SessionRow.id)
        )
        by_runner = defaultdict(list)
        for runner_id, entropy, rms_g, cadence_spm in self._db.execute(query):
            by_runner[runner_id].append((entropy, rms_g, cadence_spm))
        long = [
            tuple(runs[-MOST_RUNS_OF_A_RUNNER:]) for runs in by_runner.values() if len(runs) >= RUNS_NEEDED
        ]
        return tuple(long) if len(long) >= RUNNERS_NEEDED else ()


@lru_cache(maxsize=32)
def _fitted(method: str, histories: tuple[_Runs, ...]) -> Measures:
    def fit(measure: Measure, column: int) -> Measure:
        trackers = [Tracker(measure) for _ in histories]
        for tracker, runs in zip(trackers, histories, strict=True):
            for run in runs:
                tracker.add(run[column], run[-1])
        return _rounded(fitted_to_team(measure, trackers))

    return Measures(fit(entropy_measure(method), 0), fit(RMS, 1), fit(CADENCE, 2))


def _rounded(measure: Measure) -> Measure:
    """A prior is known no better than this, and one late run then seldom rescores the whole team."""
    prior = measure.prior
    return measure.with_prior(
        replace(prior, sd=round(prior.sd, 3), slope=round(prior.slope, 1), slope_sd=round(prior.slope_sd, 1))
    )
