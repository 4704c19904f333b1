"""Whether a session's own data let it join a baseline, which is of steady, well-recorded runs."""

from stridewatch_core.records.sessions import SessionSummary

SHORTEST_RUN_S = 180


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
