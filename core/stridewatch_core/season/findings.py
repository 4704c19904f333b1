"""A season's results in sentences, which claim no more than the numbers show."""

from stridewatch_core.season.comparison import Comparison
from stridewatch_core.season.flag_review import FlagReview
from stridewatch_core.season.spread import Spread
from stridewatch_core.wording import count_of

FIRM_INJURY_COUNT = 20


def on_comparison(comparison: Comparison) -> str:
    """Only the interaction is put in words: choosing the best of several models would overstate the case."""
    result = comparison.mixed_model.interaction
    if result.estimate is None or result.low is None or result.high is None:
        return f"The groups could not be compared. {result.why_missing}"
    figures = f"{result.estimate:+.3f} (95% interval {result.low:+.3f} to {result.high:+.3f})"
    if result.low <= 0 <= result.high:
        return (
            "No clear difference was found in how entropy changed before an injury. Injured runners' change "
            f"from their first run differed from their teammates' by {figures}, which chance could explain."
        )
    return (
        f"Before their injury, injured runners' entropy had {'risen' if result.estimate > 0 else 'fallen'} "
        f"relative to their teammates' on the same dates: a difference of {figures}. "
        "That is an association in one season, not a way to predict injury."
    )


def on_flags(review: FlagReview) -> str:
    injuries = count_of(len(review.injuries), "injury", "injuries")
    if not review.flags:
        return f"No flag was raised, and there {'was' if len(review.injuries) == 1 else 'were'} {injuries}."
    false_alarms = _on_false_alarms(review)
    if not review.injuries:
        return f"No injury was recorded. {false_alarms}"
    by_chance = len(review.injuries) * (review.covered_share or 0.0)
    return (
        f"{review.injuries_with_flag} of {injuries} had a flag beforehand; chance alone would give about "
        f"{by_chance:.1f}. {false_alarms}"
    )


def _on_false_alarms(review: FlagReview) -> str:
    recent = sum(flag.outcome == "too_recent" for flag in review.flags)
    judged = len(review.flags) - recent
    too_recent = f"{count_of(recent, 'flag is', 'flags are')} too recent to judge."
    if not judged:
        return too_recent
    verdict = (
        f"Of {count_of(judged, 'flag')}{' that can be judged' if recent else ''}, "
        f"{review.flags_followed_by_nothing or 'none'} passed with no report of pain or injury within "
        f"{review.follow_up_days} days."
    )
    return f"{verdict} {too_recent}" if recent else verdict


def on_spread(spread: Spread) -> str | None:
    if spread.within_sd is None or spread.between_sd is None:
        return None
    sentence = (
        f"Entropy varied by {spread.within_sd:.3f} from run to run and by {spread.between_sd:.3f} between "
        "runners (standard deviations)."
    )
    if spread.between_sd > spread.within_sd:
        return f"{sentence} So a runner's own baseline says more than the team's average."
    return sentence


def caution_on_numbers(comparison: Comparison) -> str | None:
    if comparison.injured.runners >= FIRM_INJURY_COUNT:
        return None
    return (
        f"With {comparison.injured.runners} injured runners, the numbers are too few for a firm conclusion: "
        "a real difference could be missed, and one that is found is likely to be overstated."
    )
