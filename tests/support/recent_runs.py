"""Runs and days counted back from today, for what depends on the date."""

from datetime import UTC, datetime, timedelta

from tests.support.api import posted_run

STEADY = [0.70, 0.73, 0.68, 0.71, 0.69, 0.72, 0.70, 0.71]
CHANGED = [0.45, 0.44, 0.46]


def days_ago(days):
    return (datetime.now(UTC).date() - timedelta(days)).isoformat()


def add_recent_runs(api, runner_id, runs, *, last_days_ago=1):
    """Every other day. A run is its entropy, or the fields in which it differs from the usual."""
    sessions = []
    for index, run in enumerate(runs):
        started_at = f"{days_ago(last_days_ago + 2 * (len(runs) - 1 - index))}T07:00Z"
        fields = run if isinstance(run, dict) else {"control_entropy": run}
        sessions.append(
            api.create(f"/runners/{runner_id}/sessions", **posted_run(started_at=started_at, **fields))
        )
    return sessions
