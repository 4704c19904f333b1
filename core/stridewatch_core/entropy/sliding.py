"""Rolling entropy when what matches does not depend on the window, so counts can be carried along."""

import numpy as np

from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.entropy.matches import entropy_from_counts
from stridewatch_core.jit import kernel


@kernel
def _matches_of_template(template: Floats, others: Floats, tolerance: float) -> tuple[int, int]:
    """How many runs of three values in `others` match all of `template`, and how many its first two."""
    first, second, third = template[0], template[1], template[2]
    longer = shorter = 0
    for at in range(len(others) - 2):
        matched = (abs(others[at] - first) <= tolerance) & (abs(others[at + 1] - second) <= tolerance)
        shorter += matched
        longer += matched & (abs(others[at + 2] - third) <= tolerance)
    return longer, shorter


@kernel
def slide_fixed_tolerance(values: Floats, window: int, hop: int, tolerance: float) -> Floats:
    """Entropy (m = 2) of each window, adding the pairs of a template that enters and dropping a leaver's."""
    results = np.empty((len(values) - window) // hop + 1)
    longer = shorter = 0
    for stop in range(3, (len(results) - 1) * hop + window + 1):
        first = stop - window
        gained = _matches_of_template(values[stop - 3 : stop], values[max(first, 0) : stop - 1], tolerance)
        longer, shorter = longer + gained[0], shorter + gained[1]
        if first >= 0:
            if first % hop == 0:
                results[first // hop] = entropy_from_counts(longer, shorter)
            lost = _matches_of_template(values[first : first + 3], values[first + 1 : stop], tolerance)
            longer, shorter = longer - lost[0], shorter - lost[1]
    return results


@kernel
def slide_words(longer_words: Ints, shorter_words: Ints, templates: int, hop: int) -> Floats:
    """Entropy of each window of `templates` templates, each numbered by its m + 1 and its m symbols."""
    results = np.empty((len(longer_words) - templates) // hop + 1)
    longer_seen = np.zeros(longer_words.max() + 1, np.int64)
    shorter_seen = np.zeros(shorter_words.max() + 1, np.int64)
    longer = shorter = entered = left = 0
    for k in range(len(results)):
        while entered < k * hop + templates:
            longer += longer_seen[longer_words[entered]]
            shorter += shorter_seen[shorter_words[entered]]
            longer_seen[longer_words[entered]] += 1
            shorter_seen[shorter_words[entered]] += 1
            entered += 1
        while left < k * hop:
            longer_seen[longer_words[left]] -= 1
            shorter_seen[shorter_words[left]] -= 1
            longer -= longer_seen[longer_words[left]]
            shorter -= shorter_seen[shorter_words[left]]
            left += 1
        results[k] = entropy_from_counts(longer, shorter)
    return results
