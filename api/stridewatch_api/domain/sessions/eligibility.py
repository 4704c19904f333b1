"""Whether a session may join a baseline, which rests on steady, well-recorded runs."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from stridewatch_api.db import SessionRow
from stridewatch_core import MEASURES
from stridewatch_core.records import SessionSummary

MIN_BASELINE_RUN_S = 180
# A sensor's clock is adjusted as it runs, so the sessions on either side of a cut can overlap a little.
EDGE_SLACK = timedelta(seconds=2)
RECORDED_TWICE = (
    "Left out of the baseline: this runner has a fuller session at the same time and placement. "
    "If one of the two is someone else's, or has the wrong date, correct it."
)


def ineligible_reason(summary: SessionSummary) -> str | None:
    if summary.test_id is not None:
        return "Left out of the baseline: this was a treadmill test, not a steady run."
    if summary.running_s < MIN_BASELINE_RUN_S:
        minutes, seconds = divmod(int(summary.running_s), 60)
        return (
            f"Left out of the baseline: {minutes} min {seconds} s of running is under the 3 minutes needed."
        )
    if summary.quality.problems:
        problems = "; ".join(problem.rstrip(".") for problem in summary.quality.problems)
        return f"Left out of the baseline for the quality of the recording: {problems}."
    if all(getattr(summary, name) is None for name, measure in MEASURES.items() if measure.opens_flags):
        return "Left out of the baseline: entropy could not be measured in this run."
    return None


def exclusion_reason(session: SessionRow) -> str | None:
    if session.excluded:
        return "Left out of the baseline by a coach."
    if session.kind in ("workout", "race"):
        return f"Left out of the baseline: this was a {session.kind}, not a steady run."
    return session.unfit_reason


def is_real(source: str) -> bool:
    return source not in ("replayed", "simulated")


def own_sessions(sessions: Sequence[SessionRow]) -> list[SessionRow]:
    """Give a runner's real sessions, or their replayed and simulated ones if there are no others."""
    return [session for session in sessions if is_real(session.source)] or list(sessions)


def duplicate_ids(sessions: Sequence[SessionRow]) -> set[str]:
    """Find, among one runner's sessions in order, those that overlap a fuller one of their setup.

    They are not merged, because one of them may have the wrong date or runner, or be half of a swap between
    two runners who ran together.
    """
    steady = [session for session in sessions if exclusion_reason(session) is None]
    return {shorter.id for shorter, fuller in _overlaps(steady) if shorter.setup == fuller.setup}


def _overlaps(sessions: Sequence[SessionRow]) -> Iterator[tuple[SessionRow, SessionRow]]:
    """Give the shorter and the fuller of each two sessions at one time and placement."""
    under_way: list[SessionRow] = []
    for session in sessions:
        under_way = [other for other in under_way if other.ended_at > session.started_at + EDGE_SLACK]
        for other in under_way:
            if other.placement == session.placement:
                yield (session, other) if session.running_s <= other.running_s else (other, session)
        under_way.append(session)
