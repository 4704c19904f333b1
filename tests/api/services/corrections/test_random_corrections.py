"""Two teams' coaches import, hand over, correct, rename, exclude and undo at random, and the record holds."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count, pairwise

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from tests.support.api import SEASON_START, on_day
from tests.support.records import import_file, store_table, write_download, write_undated

pytestmark = pytest.mark.slow

RECORDINGS = 6
EXAMPLES = int(os.environ.get("CORRECTION_EXAMPLES", "6"))
sides, runners, sensors = st.integers(0, 1), st.integers(0, 2), st.integers(0, 1)
days, picks = st.integers(-1, 4), st.integers(0, 99)


@dataclass
class Side:
    team_id: str
    coach: object
    runner_ids: list
    first_names: list


def start_of(number):
    """Pairs of recordings share a start, and the last pair's clock was never set."""
    return (
        datetime(2000, 1, 1, tzinfo=UTC) if number >= 4 else SEASON_START + timedelta(days=2 * (number // 2))
    )


class Season(RuleBasedStateMachine):
    """`stored` is the model: each team's recordings, known by their lengths, which all differ."""

    def __init__(self, api, file_of, number):
        super().__init__()
        self.api, self.file_of, self.number = api, file_of, number
        self.stored, self.sides = set(), []
        for side in "AB":
            team_id = api.add_team(f"Team {side}")
            names = [f"Runner {side}{each}" for each in range(3)]
            ids = [api.add_runner(name, team_id) for name in names]
            self.sides.append(Side(team_id, api.as_role("coach", team_id=team_id), ids, names))

    def teardown(self):
        for side in self.sides:
            side.coach.close()

    def sensor(self, number):
        return f"actigraph-TAS{self.number}X{number}"

    def record(self):
        """All that an undo must restore. History is meant to grow."""
        return [
            (
                [{**each, "history": None} for each in side.coach.items("/sessions")],
                side.coach.items("/assignments"),
            )
            for side in self.sides
        ]

    def pick(self, side, path, pick):
        items = self.sides[side].coach.items(path)
        items.sort(key=lambda it: (it.get("running_s"), it["sensor"], it.get("since")))
        return items[pick % len(items)] if items else None

    @initialize(side=sides)
    def begin(self, side):
        for number in (0, 2, 4):
            self.import_download(side, number, None)

    @rule(side=sides, number=st.integers(0, RECORDINGS - 1), runner=st.none() | runners)
    def import_download(self, side, number, runner):
        us = self.sides[side]
        path = self.file_of(number, self.sensor(number // 4 if number % 2 else 0).removeprefix("actigraph-"))
        self.note_arrival(
            side, import_file(self.api, us.team_id, path, None if runner is None else us.runner_ids[runner])
        )

    @rule(side=sides, number=st.integers(0, 1), day=days)
    def import_with_a_start(self, side, number, day):
        us = self.sides[side]
        path = self.file_of(RECORDINGS + 2 * side + number, None, self.number)
        self.note_arrival(side, import_file(self.api, us.team_id, path, start=on_day(day)))

    def note_arrival(self, side, report):
        [run] = report.runs
        if run.outcome == "stored":
            self.stored.add((side, run.running_s))
        else:
            assert run.outcome == "someone_elses" or (side, run.running_s) in self.stored

    @rule(
        side=sides,
        sensor=sensors,
        runner=runners,
        day=days,
        length=st.none() | st.integers(1, 3),
        undo=st.booleans(),
    )
    def hand_over(self, side, sensor, runner, day, length, undo):
        us, before = self.sides[side], self.record()
        body = {"sensor": self.sensor(sensor), "runner_id": us.runner_ids[runner], "since": on_day(day, -60)}
        answer = us.coach.post("/assignments", json=body | {"until": length and on_day(day + length, -60)})
        assert answer.status_code in (201, 409), answer.text
        if answer.status_code == 201 and self.record() != before:
            if not undo:
                return
            us.coach.delete(f"/assignments/{answer.json()['id']}").raise_for_status()
        assert self.record() == before

    @rule(side=sides, pick=picks, day=days, undo=st.booleans())
    def move_a_hand_over(self, side, pick, day, undo):
        if held := self.pick(side, "/assignments", pick):
            coach, path, before = self.sides[side].coach, f"/assignments/{held['id']}", self.record()
            answer = coach.patch(path, json={"since": on_day(day, -60)})
            assert answer.status_code in (200, 409, 422), answer.text
            if answer.is_success and not undo:
                return
            coach.change(path, since=held["since"])
            assert self.record() == before

    @rule(side=sides, pick=picks)
    def delete_an_assignment(self, side, pick):
        if held := self.pick(side, "/assignments", pick):
            self.sides[side].coach.delete(f"/assignments/{held['id']}").raise_for_status()

    @rule(side=sides, pick=picks, runner=st.none() | runners, undo=st.booleans())
    def give_a_run(self, side, pick, runner, undo):
        if session := self.pick(side, "/sessions", pick):
            us = self.sides[side]
            back = (
                {"follows_assignments": True}
                if session["follows_assignments"]
                else {"runner_id": session["runner_id"]}
            )
            self.correct(
                us, session, {"runner_id": None if runner is None else us.runner_ids[runner]}, undo and back
            )

    @rule(side=sides, pick=picks, undo=st.booleans())
    def exclude(self, side, pick, undo):
        if session := self.pick(side, "/sessions", pick):
            was = session["excluded"]
            self.correct(self.sides[side], session, {"excluded": not was}, undo and {"excluded": was})

    @rule(side=sides, pick=picks, day=days, undo=st.booleans())
    def redate(self, side, pick, day, undo):
        if session := self.pick(side, "/sessions", pick):
            back = {"started_at": session["started_at"]}
            self.correct(self.sides[side], session, {"started_at": on_day(day)}, undo and back)

    def correct(self, us, session, change, back):
        before = self.record()
        us.coach.change(f"/sessions/{session['id']}", **change)
        if back:
            us.coach.change(f"/sessions/{session['id']}", **back)
            assert self.record() == before

    @rule(side=sides, runner=runners, pick=picks)
    def rename_and_send_the_old_roster(self, side, runner, pick):
        us, before = self.sides[side], self.record()
        us.coach.change(f"/runners/{us.runner_ids[runner]}", name=f"Runner {runner}-{pick}")
        store_table(us.coach, us.team_id, "roster", "\n".join(["runner", *us.first_names]))
        assert (len(us.coach.items("/runners")), self.record()) == (3, before)

    @invariant()
    def each_team_has_each_of_its_runs_once_and_no_other(self):
        for number, side in enumerate(self.sides):
            sessions = side.coach.items("/sessions")
            expected = sorted(running_s for its_side, running_s in self.stored if its_side == number)
            assert sorted(each["running_s"] for each in sessions) == expected
            runs = [run for it in side.runner_ids for run in side.coach.items(f"/runners/{it}/runs")]
            in_runs = [(it["id"], run["id"], run["runner_id"]) for run in runs for it in run["sessions"]]
            assert sorted(in_runs) == sorted(
                (it["id"], it["run_id"], it["runner_id"]) for it in sessions if it["runner_id"]
            )
            assignments = side.coach.items("/assignments")
            assert {each["runner_id"] for each in (*sessions, *assignments)} <= {None, *side.runner_ids}
            for first, second in pairwise(sorted(assignments, key=lambda it: (it["sensor"], it["since"]))):
                assert first["sensor"] != second["sensor"] or first["until"] <= second["since"]


def test_no_run_is_lost_doubled_or_leaked_and_an_undo_restores_what_was_there(api, tmp_path):
    examples = count()

    @cache
    def file_of(number, serial, example=None):
        seconds = 40 + number
        if serial is None:
            return write_undated(tmp_path / f"{example}-{number}.csv", 100 * example + number, seconds)
        return write_download(tmp_path / f"{serial}-{number}.gt3x", start_of(number), number, serial, seconds)

    run_state_machine_as_test(
        lambda: Season(api, file_of, next(examples)),
        settings=settings(
            max_examples=EXAMPLES,
            stateful_step_count=25,
            suppress_health_check=list(HealthCheck),
            phases=[Phase.generate],
        ),
    )
