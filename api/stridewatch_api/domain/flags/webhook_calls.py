"""A call is written down in the transaction that opens its flag, so a crash cannot lose it."""

import json
from datetime import timedelta

from sqlalchemy import select

from stridewatch_api.clock import now
from stridewatch_api.db import Db, DeliveryRow, FlagRow, WebhookRow

# Long enough for a sensor that is downloaded once a week.
STILL_NEWS = timedelta(days=8)


def announce(db: Db, flag: FlagRow, team_id: str) -> None:
    """No name leaves the server: whoever may know it can ask for it by the id."""
    if flag.first_run_at < now() - STILL_NEWS or db.scalar(select(WebhookRow.id)) is None:
        return
    event = {
        "type": "flag.opened",
        "timestamp": flag.opened_at.isoformat(timespec="milliseconds"),
        "data": {
            "flag_id": flag.id,
            "team_id": team_id,
            "runner_id": flag.runner_id,
            "session_id": flag.session_id,
            "first_run_at": flag.first_run_at.isoformat(timespec="milliseconds"),
            "direction": flag.direction,
            "reason": flag.reason,
        },
    }
    db.add(DeliveryRow(flag_id=flag.id, body=json.dumps(event)))
