"""Which of a runner's baselines gives their status, so that one setup hides no warning in another."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import TypeVar

from stridewatch_core.baseline.rule import Status

Key = TypeVar("Key")

RECENT_USE = timedelta(days=28)
_URGENCY: dict[Status, int] = {"alert": 2, "watch": 1}


def rank_setups_in_use(
    latest: Mapping[Key, tuple[datetime, Status]], flagged_at: Collection[datetime]
) -> list[Key]:
    """Return the setups that have a say in a runner's status, with the one that gives it first.

    Args:
        latest: For each setup, when its latest steady run began, and its status now.
        flagged_at: When the latest run of each unclosed flag began. Such an alert counts however old it is.
    """
    if not latest:
        return []
    since = max(started_at for started_at, _ in latest.values()) - RECENT_USE
    ranks = {}
    for key, (started_at, status) in latest.items():
        is_flagged = status == "alert" and started_at in flagged_at
        if is_flagged or started_at >= since:
            ranks[key] = (is_flagged, _URGENCY.get(status, 0), started_at)
    return sorted(ranks, key=ranks.__getitem__, reverse=True)
