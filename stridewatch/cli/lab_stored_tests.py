"""Fetches the treadmill tests that a server holds, for `stridewatch lab groups --server`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from urllib.parse import quote

from stridewatch.client import Client, RequestRefusedError
from stridewatch_core import InputError
from stridewatch_core.records import Series
from stridewatch_core.treadmill import Protocol, Stage
from stridewatch_studies import StudyContext, Trial
from stridewatch_studies.groups import SYMBOLIC_METHOD, StagedTest, stage_stored_series


def fetch_stored_tests(
    client: Client, trials: Sequence[Trial], context: StudyContext, protocol: Protocol
) -> list[StagedTest]:
    """Fetch the sessions that `trials` name, or with none every runner's tests, in a group for each team."""
    fetch = partial(_fetch_test, client, protocol)
    tests = context.workers.map("Fetching", fetch, _resolve_trials(client, trials))
    context.report.note(
        f"Stored tests keep the entropy that was computed live ({tests[0].method}); "
        f"{SYMBOLIC_METHOD} needs their files."
    )
    return tests


def _resolve_trials(client: Client, trials: Sequence[Trial]) -> list[Trial]:
    """Check that each session exists, and take its runner's name where the trial has no subject."""
    runners = {runner["id"]: runner for runner in client.items("/runners")}
    team_names = {team["id"]: team["name"] for team in client.items("/teams")}
    sessions = {session["id"]: session for session in client.items("/sessions")}
    if not trials:
        trials = [
            Trial(subject="", session=each["id"], group=team_names[runners[each["runner_id"]]["team_id"]])
            for each in sessions.values()
            if each["test_id"] and each["runner_id"]
        ]
    if not trials:
        raise InputError("the server holds no treadmill test of a known runner that this token may see")
    resolved = []
    for trial in trials:
        if trial.session not in sessions:
            raise InputError(f"the server has no {trial.name} that this token may see; check the table")
        runner = runners.get(sessions[trial.session]["runner_id"])
        subject = trial.subject or (runner["name"] if runner else trial.session)
        resolved.append(replace(trial, subject=subject))
    return resolved


def _fetch_test(client: Client, protocol: Protocol, trial: Trial) -> StagedTest:
    route = f"/sessions/{quote(trial.session, safe='')}"
    session = client.get(route)
    series = Series.model_validate(client.get(f"{route}/series"))
    if not (session["test_id"] and series.t):
        raise InputError("it is not a treadmill test; list only sessions that were recorded as tests")
    try:
        test = client.get(f"/tests/{quote(session['test_id'], safe='')}")
        stages = [Stage.model_validate(stage) for stage in test["stages"]]
    except RequestRefusedError:
        stages = None
    return stage_stored_series(
        trial,
        series,
        stages,
        protocol,
        rate_hz=session["rate_hz"],
        method=session["method"]["name"],
        is_simulated=session["setup"]["source"] == "simulated",
    )
