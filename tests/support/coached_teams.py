"""Runs that end today, so that they show on the pages as they would to a coach."""

from datetime import UTC, datetime, timedelta

from tests.support.api import posted_run

STEADY = [0.70, 0.72, 0.69, 0.71, 0.70, 0.73, 0.68, 0.71, 0.70, 0.72]
CHANGED = [*STEADY, 0.45, 0.44, 0.46]


def add_recent_runs(api, runner_id, entropies, **fields):
    """One every other day, the last an hour ago."""
    last = datetime.now(UTC) - timedelta(hours=1)
    starts = [last - timedelta(days=2 * back) for back in reversed(range(len(entropies)))]
    return [
        api.create(
            f"/runners/{runner_id}/sessions",
            **posted_run(started_at=start.isoformat(), control_entropy=entropy, **fields),
        )
        for start, entropy in zip(starts, entropies, strict=True)
    ]


def today():
    return datetime.now(UTC).date().isoformat()
