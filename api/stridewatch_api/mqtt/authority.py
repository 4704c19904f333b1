"""Which gateway may speak for which sensor.

A broker's ACL proves who sent a message, but the sensor that it names is only the sender's word.
"""

import logging
import time
from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select

from stridewatch_api.db import Db, GatewayRow
from stridewatch_api.domain.roster import was_held_outside
from stridewatch_api.domain.sessions import is_fuller, new_session_row, stored_copies
from stridewatch_core import InputError
from stridewatch_core.records import Session

# A streaming sensor is in a status every 2 s.
CLAIM_LASTS_S = 10.0
MOST_SENSORS_OF_A_GATEWAY = 2000

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Claim:
    gateway: str
    heard_s: float


class LiveAuthority:
    """For the event loop alone. A live sensor is its first gateway's until that one lets go or falls silent.

    `overruled` counts the frames, notices and sensors' statuses that were ignored.
    """

    def __init__(self) -> None:
        self.overruled = 0
        self._claims: dict[str, _Claim] = {}
        self._claimed: Counter[str] = Counter()
        self._next_sweep_s = 0.0

    def admits(self, gateway: str, sensor: str, *, is_other_teams: bool, is_streaming: bool) -> bool:
        """A gateway goes on listing a sensor that has left it, so only streaming one counts as a fault."""
        now_s = time.monotonic()
        if now_s >= self._next_sweep_s:
            self._next_sweep_s = now_s + 1.0
            self._release([name for name, it in self._claims.items() if now_s - it.heard_s > CLAIM_LASTS_S])
        claim = self._claims.get(sensor)
        is_its_own = claim is not None and claim.gateway == gateway
        if is_its_own and (is_other_teams or not is_streaming):
            self._release([sensor])
        if is_other_teams:
            return is_streaming and self._overrule(gateway, sensor, "another team holds it")
        if claim is not None and not is_its_own:
            return is_streaming and self._overrule(gateway, sensor, f"{claim.gateway!r} is streaming it")
        if not is_streaming:
            return True
        if claim is None:
            if self._claimed[gateway] >= MOST_SENSORS_OF_A_GATEWAY:
                return self._overrule(gateway, sensor, f"it already has {MOST_SENSORS_OF_A_GATEWAY} sensors")
            self._claimed[gateway] += 1
        self._claims[sensor] = _Claim(gateway, now_s)
        return True

    def forget(self, gateway: str) -> None:
        self._release([sensor for sensor, claim in self._claims.items() if claim.gateway == gateway])

    def _release(self, sensors: list[str]) -> None:
        self._claimed -= Counter(self._claims.pop(sensor).gateway for sensor in sensors)

    def _overrule(self, gateway: str, sensor: str, reason: str) -> bool:
        self.overruled += 1
        if self.overruled.bit_count() == 1:
            log.warning(
                "ignored gateway %r on sensor %r, as %s (%d such so far)",
                gateway,
                sensor,
                reason,
                self.overruled,
            )
        return False


def teams_of_gateways(db: Db) -> dict[str, str]:
    rows = db.execute(select(GatewayRow.name, GatewayRow.team_id))
    return {name: team_id for name, team_id in rows if team_id is not None}


def require_say_over(db: Db, gateway: str, sent: Session, worn_at: datetime | None) -> str | None:
    """Gives the gateway's team. A session that is not its to send is refused, and it keeps that aside."""
    session = new_session_row(sent)
    session.worn_at = worn_at or session.worn_at
    team_id = db.scalar(select(GatewayRow.team_id).filter_by(name=gateway))
    if team_id is not None and was_held_outside(db, team_id, session):
        raise InputError(f"another team held {session.sensor} then, and this gateway is confined to its own")
    stored = stored_copies(db, session, sent)
    if any(other.gateway != gateway for other in stored) and is_fuller(session, stored):
        raise InputError(
            "it would replace a session that came from elsewhere; if this one is right, import its capture"
        )
    return team_id
