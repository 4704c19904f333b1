"""The measures as their definitions have them, in plain loops that share nothing with the kernels."""

import math
from statistics import NormalDist, fmean, stdev


def match_counts(x, m, tolerance, delay=1, theiler=0):
    x = [float(value) for value in x]
    templates = len(x) - m * delay
    longer = shorter = 0
    for i in range(templates):
        for j in range(i + theiler + 1, templates):
            if all(abs(x[i + k * delay] - x[j + k * delay]) <= tolerance for k in range(m)):
                shorter += 1
                longer += abs(x[i + m * delay] - x[j + m * delay]) <= tolerance
    return longer, shorter


def symbols_of(values, alphabet):
    centre, spread = fmean(values), stdev(values)
    cuts = [NormalDist().inv_cdf(k / alphabet) for k in range(1, alphabet)]
    return [sum((value - centre) / spread >= cut for cut in cuts) for value in values]


def control_entropy(
    x, window, hop, m=2, r=0.15, *, difference=True, scale="window", tolerance=None, symbols=None, theiler=0
):
    x = [float(value) for value in x]
    d = [x[i + 1] - x[i] for i in range(len(x) - 1)] if difference else x
    results = []
    for first in range(0, len(d) - window + 1, hop):
        part = d[first : first + window]
        if symbols and scale == "series":
            part, limit = symbols_of(d, symbols)[first : first + window], 0
        elif symbols:
            part, limit = symbols_of(part, symbols), 0
        else:
            limit = r * stdev(part if scale == "window" else d) if tolerance is None else tolerance
        longer, shorter = match_counts(part, m, limit, theiler=theiler)
        results.append(math.log(shorter / longer) if longer else math.nan)
    return results


def rolling_rms(x, window, hop, centre):
    parts = (x[first : first + window] for first in range(0, len(x) - window + 1, hop))
    return [math.sqrt(fmean((part - (fmean(part) if centre else 0)) ** 2)) for part in parts]
