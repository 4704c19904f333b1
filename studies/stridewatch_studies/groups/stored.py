"""Treadmill tests that a server holds, with the entropy that was computed live."""

import typing
from collections.abc import Iterator, Sequence
from dataclasses import replace
from urllib.parse import quote

from stridewatch_api.domain.sessions import StoredSession
from stridewatch_core import InputError
from stridewatch_core.analysis import WINDOW_S
from stridewatch_core.records import Series
from stridewatch_core.treadmill import Protocol, Stage, analyze_stages, find_stages
from stridewatch_studies.groups.treadmill_test import TreadmillTest
from stridewatch_studies.inputs import Trial


class RestReader(typing.Protocol):
    """The part of the REST client that a study needs."""

    def get(self, route: str) -> typing.Any: ...

    def items(self, route: str) -> Iterator[typing.Any]: ...


class StoredTests:
    def __init__(self, client: RestReader) -> None:
        self._client = client

    def named(self, trials: Sequence[Trial]) -> list[Trial]:
        """With no trials, every runner's tests, in a group for each team. A missing subject is the runner."""
        runners, teams = (
            {each["id"]: each for each in self._client.items("/runners")},
            {each["id"]: each["name"] for each in self._client.items("/teams")},
        )
        sessions = {
            item["id"]: StoredSession.model_validate(item) for item in self._client.items("/sessions")
        }
        if not trials:
            trials = [
                Trial(subject="", session=each.id, group=teams[runners[each.runner_id]["team_id"]])
                for each in sessions.values()
                if each.test_id and each.runner_id
            ]
        if not trials:
            raise InputError("the server holds no treadmill test of a known runner that this token may see")
        named = []
        for trial in trials:
            if trial.session not in sessions:
                raise InputError(f"the server has no {trial.name} that this token may see; check the table")
            runner = runners.get(sessions[trial.session].runner_id or "")
            named.append(
                replace(trial, subject=trial.subject or (runner["name"] if runner else trial.session))
            )
        return named

    def fetch(self, protocol: Protocol, trial: Trial) -> TreadmillTest:
        """The stages are the test's own; failing those, the treadmill's speeds or the timer of `protocol`."""
        path = f"/sessions/{quote(trial.session, safe='')}"
        session = StoredSession.model_validate(self._client.get(path))
        series = Series.model_validate(self._client.get(f"{path}/series"))
        if not (session.test_id and series.t):
            raise InputError("it is not a treadmill test; list only sessions that were recorded as tests")
        notes = ["it is simulated"] if session.setup.source == "simulated" else []
        try:
            test = self._client.get(f"/tests/{quote(session.test_id, safe='')}")
            stages = [Stage.model_validate(stage) for stage in test["stages"]]
        except InputError:
            stages = find_stages(series, protocol, series.t[0] - WINDOW_S, series.t[-1])
            notes.append("the server has no record of its stages, so they come from its speeds or the timer")
        return TreadmillTest(
            trial, session.rate_hz, session.method.name, series, analyze_stages(series, stages), tuple(notes)
        )
