"""What rescoring stores ahead of time equals what would be worked out from the sessions on the day."""

from datetime import timedelta

import numpy as np
import pytest
from sqlalchemy import select

from stridewatch_api import now
from stridewatch_api.clock import today_in
from stridewatch_api.db import RunnerRow, RunnerSummaryRow
from stridewatch_api.domain.reports import Span, training_of
from stridewatch_api.domain.scoring import CachedRunnerSummary, rescore
from stridewatch_api.domain.scoring.runner_summary import DailyTraining
from stridewatch_api.domain.sessions import new_session_row
from stridewatch_core.season import last_seven_days, load_jump
from tests.support.api import made_session


@pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)
def test_each_days_training_is_that_of_all_the_runs(api):
    rng = np.random.default_rng(0)
    team = api.add_team(timezone="Pacific/Auckland")
    jumps = 0
    for runner_id in [api.add_runner(team_id=team) for _ in range(12)]:
        with api.database.writing() as db:
            # Some runs lie ahead, as those of a fast replay or a wrong clock do.
            for ago_days in rng.uniform(
                rng.choice([-9, 0, 4]), rng.choice([15, 40, 100]), rng.integers(1, 25)
            ):
                start = str(now() - timedelta(ago_days))
                row = new_session_row(
                    made_session(runner_id, started_at=start, load_g=rng.uniform(100, 2000))
                )
                row.runner_id, row.follows_assignments = runner_id, False
                db.add(row)
            rescore(db, runner_id)
            runner = db.get_one(RunnerRow, runner_id)
            runs, zone = training_of(db, runner, Span()), runner.team.zone
            digest = CachedRunnerSummary.model_validate(
                db.scalar(select(RunnerSummaryRow.digest).filter_by(runner_id=runner_id))
            )
        for day in (today_in(zone) + timedelta(ahead) for ahead in range(20)):
            jump = load_jump(runs, zone, day)
            assert digest.training_on(day) == DailyTraining(
                last_seven_days(runs, zone, day), jump and jump.reason
            )
            jumps += jump is not None
    assert jumps
