"""Which runner a table's row means, among namesakes and those who have been renamed or have moved."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Sequence

from sqlalchemy import select

from stridewatch_api.db import AssignmentRow, Db, ReplacedAssignmentRow, RunnerRow, TeamRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import RunnerIndex, full_name, normalized_name
from stridewatch_api.services.spreadsheets.cells import roster_id_of, runner_name, words
from stridewatch_drivers.tables import Row, quote

TELL_APART = "add a column 'roster id', such as a bib or student number, with one for each person"


class People:
    """For one table. `added` counts the new runners by their team's name."""

    def __init__(self, db: Db, caller: Caller) -> None:
        self.warnings: list[str] = []
        self.added: Counter[str] = Counter()
        self._added_ids: list[str] = []
        self._db = db
        self._caller = caller
        everyone = db.scalars(select(RunnerRow).order_by(RunnerRow.created_at, RunnerRow.id)).all()
        self._visible = [it for it in everyone if caller.team_id in (None, it.team_id)]
        self._index = RunnerIndex(everyone)
        self._warned_of: set[str] = set()

    def existing(self, row: Row, team: TeamRow | None) -> RunnerRow | None:
        """None for one who has moved to a team that is not the caller's."""
        name, team_name = runner_name(row), words(row, "team")
        found = self._candidates(row, team.id if team else self._caller.team_id)
        if not found:
            by_name = {
                normalized_name(it.name): it for it in self._visible if team is None or it.team_id == team.id
            }
            close = difflib.get_close_matches(normalized_name(name), by_name, 1, 0.8)
            guess = f" (the nearest is {quote(by_name[close[0]].name)})" if close else ""
            whom = f"{quote(name)}{guess}"
            if self._index.called(name, team.id if team else self._caller.team_id):
                whom = f"{quote(name)} with that roster id"
            raise row.error(f"no runner is called {whom}; correct it, or add them to the roster", "runner")
        if team_name and len(found) > 1:
            found = [
                each for each in found if normalized_name(each.team.name) == normalized_name(team_name)
            ] or found
        return self._the_one(row, found, team)

    def enrol(self, rows: Sequence[tuple[Row, TeamRow, str | None]]) -> list[RunnerRow | None]:
        """The runner of each row of a roster, given with its team and sensor. Those who are new are added."""
        runners: dict[int, RunnerRow | None] = {}
        held: defaultdict[str, set[str | None]] = defaultdict(set)
        for runner_id, its_sensor in self._db.execute(select(AssignmentRow.runner_id, AssignmentRow.sensor)):
            held[runner_id].add(its_sensor)

        def is_new_to_sensor(place: int) -> bool:
            row, team, sensor = rows[place]
            return not any(sensor in held[it.id] for it in self._candidates(row, team.id))

        # Of two namesakes who are given roster ids, the stored one is the one who has had that row's sensor.
        for place in sorted(range(len(rows)), key=is_new_to_sensor):
            row, team, sensor = rows[place]
            roster_id = roster_id_of(row)
            found = self._candidates(row, team.id)
            found = [it for it in found if sensor in held[it.id]] or found
            runner = runners[place] = self._the_one(row, found or [self._add(row, team)], team)
            if runner is not None and runner.roster_id is None:
                runner.roster_id = roster_id
                self._index.add(runner)
        return [runners[place] for place in range(len(rows))]

    def offer_merges(self) -> None:
        """Once the roster is applied: a new runner who took another's place may be the same, spelt anew."""
        query = select(AssignmentRow, ReplacedAssignmentRow.runner_id).join(
            ReplacedAssignmentRow, ReplacedAssignmentRow.replaced_by == AssignmentRow.id
        )
        for taken, former_id in self._db.execute(query.where(AssignmentRow.runner_id.in_(self._added_ids))):
            former = self._db.get_one(RunnerRow, former_id)
            if normalized_name(former.name) != normalized_name(taken.runner.name):
                self.warnings.append(
                    f"{quote(taken.runner.name)} is new, and took the place of {quote(former.name)} with "
                    f"{taken.sensor}; if they are one person, merge the two in the dashboard, under Set-up"
                )

    def _candidates(self, row: Row, team_id: str | None) -> list[RunnerRow]:
        found = self._index.called(runner_name(row), team_id)
        if (roster_id := roster_id_of(row)) is None:
            return found
        same = self._index.called(full_name(runner_name(row), roster_id), team_id)
        return same or [it for it in found if it.roster_id is None]

    def _add(self, row: Row, team: TeamRow) -> RunnerRow:
        runner = RunnerRow(name=runner_name(row), team=team, roster_id=roster_id_of(row))
        self._db.add(runner)
        self._db.flush()
        if any(it.team_id == team.id for it in self._index.called(runner.name, team.id)):
            self.warnings.append(
                f"line {row.line}: another {quote(runner.name)} was added, as the roster id is new; "
                "if they are one person, merge the two in the dashboard, under Set-up"
            )
        self._index.add(runner)
        self.added[team.name] += 1
        self._added_ids.append(runner.id)
        return runner

    def _the_one(self, row: Row, found: list[RunnerRow], team: TeamRow | None) -> RunnerRow | None:
        name = runner_name(row)
        if len(found) > 1:
            remedy = TELL_APART if len({it.team_id for it in found}) == 1 else "give the team"
            raise row.error(
                f"{len(found)} runners are called {quote(name)}; {remedy}, or write the runner's id", "runner"
            )
        (runner,) = found
        if self._caller.team_id not in (None, runner.team_id):
            self._warn(
                runner,
                f"line {row.line}: {quote(name)} has moved to another team, so their rows were passed over",
            )
            return None
        if team is not None and runner.team_id != team.id:
            self._warn(
                runner,
                f"line {row.line}: {quote(name)} has moved to {quote(runner.team.name)}, and stays there",
            )
        elif normalized_name(name) not in (
            runner.id,
            normalized_name(runner.name),
            normalized_name(full_name(runner.name, runner.roster_id)),
        ):
            self._warn(
                runner,
                f"line {row.line}: {quote(name)} was taken to be {quote(runner.name)}, who had that name",
            )
        return runner

    def _warn(self, runner: RunnerRow, warning: str) -> None:
        if runner.id not in self._warned_of:
            self._warned_of.add(runner.id)
            self.warnings.append(f"{warning}; if this is someone new, add them in the dashboard first")
