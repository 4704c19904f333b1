"""Whether a session may join a baseline, which is of steady, well-recorded runs, each counted once."""

from collections.abc import Sequence

from stridewatch_api.database.tables import SessionRow
from stridewatch_api.sessions.same_run import EDGE_SLACK
from stridewatch_core.records.sessions import SessionSummary

SHORTEST_RUN_S = 180
RECORDED_TWICE = (
    "Left out of the baseline: this runner has a fuller session at the same time and placement. "
    "If one of the two is someone else's, give it to them."
)


def unfit_reason(summary: SessionSummary) -> str | None:
    if summary.test_id is not None:
        return "Left out of the baseline: this was a treadmill test, not a steady run."
    if summary.running_s < SHORTEST_RUN_S:
        minutes, seconds = divmod(int(summary.running_s), 60)
        return (
            f"Left out of the baseline: {minutes} min {seconds} s of running is under the 3 minutes needed."
        )
    if summary.quality.problems:
        problems = "; ".join(problem.rstrip(".") for problem in summary.quality.problems)
        return f"Left out of the baseline for the quality of the recording: {problems}."
    if summary.control_entropy is None:
        return "Left out of the baseline: entropy could not be measured in this run."
    return None


def why_left_out(session: SessionRow) -> str | None:
    if session.excluded:
        return "Left out of the baseline by a coach."
    if session.kind in ("workout", "race"):
        return f"Left out of the baseline: this was a {session.kind}, not a steady run."
    return session.unfit_reason


def lesser_twins(sessions: Sequence[SessionRow]) -> set[str]:
    """Among one runner's sessions, oldest first: the ids of those that overlap a fuller one.

    Such twins arise only when a stored session changes runner. They are not merged, because the change may
    be a mistake, or half of a swap between two runners who ran together.
    """
    twins = set()
    under_way: list[SessionRow] = []
    for session in sessions:
        under_way = [other for other in under_way if other.ended_at > session.started_at + EDGE_SLACK]
        for other in under_way:
            if other.placement == session.placement:
                twins.add(min(session, other, key=lambda each: each.running_s).id)
        under_way.append(session)
    return twins
