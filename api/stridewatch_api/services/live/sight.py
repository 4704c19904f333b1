"""Whose frames a caller may see. It is the rule of `Caller`, for data that no query fetches."""

from dataclasses import dataclass

from sqlalchemy import select

from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SessionRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import Holder


@dataclass(frozen=True, slots=True)
class LiveAccessFilter:
    caller: Caller
    other_teams_sensors: frozenset[str] = frozenset()

    def includes(self, sensor: str, holder: Holder | None) -> bool:
        caller = self.caller
        if caller.role == "admin":
            return True
        if holder is None:
            return caller.role == "coach" and sensor not in self.other_teams_sensors
        return caller.team_id == holder.team_id and caller.runner_id in (None, holder.runner_id)


def live_access_filter(db: Db, caller: Caller) -> LiveAccessFilter:
    """A coach also sees a sensor that no one holds, unless another team has ever had it."""
    if caller.role != "coach":
        return LiveAccessFilter(caller)
    theirs = select(AssignmentRow.sensor).join(RunnerRow).where(RunnerRow.team_id != caller.team_id)
    with_their_runs = (
        select(SessionRow.sensor).filter_by(runner_id=None).where(SessionRow.team_id != caller.team_id)
    )
    return LiveAccessFilter(caller, frozenset(db.scalars(theirs.union(with_their_runs))))
