"""Slow and plain versions of the lab's kernels, from the definitions, with whole matrices."""

import itertools
import math
from collections import Counter

import numpy as np
from scipy.spatial.distance import cdist


def vectors(x, dimension, delay):
    count = len(x) - (dimension - 1) * delay
    return np.array([[x[i + k * delay] for k in range(dimension)] for i in range(count)], dtype=float)


def approximate_entropy(x, m, tolerance, delay):
    def phi(length):
        templates = vectors(x, length, delay)
        return np.log((cdist(templates, templates, "chebyshev") <= tolerance).mean(axis=1)).mean()

    return phi(m) - phi(m + 1)


def mutual_information_bits(x, lag, bins):
    level = [min(bins - 1, int((value - min(x)) / (max(x) - min(x)) * bins)) for value in x]
    pairs = list(zip(level, level[lag:], strict=False))
    now, later, n = Counter(a for a, _ in pairs), Counter(b for _, b in pairs), len(pairs)
    return sum(c / n * math.log2(c * n / (now[a] * later[b])) for (a, b), c in Counter(pairs).items())


def nearest(points, theiler):
    distances = cdist(points, points)
    i, j = np.indices(distances.shape)
    distances[(abs(i - j) <= theiler) | (distances == 0)] = np.inf
    return [(row, int(line.argmin())) for row, line in enumerate(distances) if np.isfinite(line.min())]


def false_neighbours(x, dimension, delay, theiler):
    higher = vectors(x, dimension + 1, delay)
    verdicts = []
    for i, j in nearest(higher[:, :-1], theiler):
        jump = abs(higher[i, -1] - higher[j, -1]) / math.dist(higher[i, :-1], higher[j, :-1])
        verdicts.append(jump > 15 or math.dist(higher[i], higher[j]) > 2 * np.std(x, ddof=1))
    return np.mean(verdicts)


def divergence(x, dimension, delay, theiler, steps):
    points = vectors(x, dimension, delay)
    pairs = nearest(points[:-steps], theiler)
    apart = [[math.dist(points[i + k], points[j + k]) for i, j in pairs] for k in range(steps + 1)]
    return [np.mean([math.log(distance) for distance in step if distance > 0]) for step in apart]


def wolf(x, dimension, delay, evolve):
    points = vectors((x - x.min()) / np.ptp(x), dimension, delay)
    starts, heading, growths = len(points) - evolve, None, []
    for i in range(0, starts, evolve):
        options = []
        for j in range(starts):
            distance = math.dist(points[i], points[j])
            if abs(i - j) > 10 and distance >= 1e-4:
                cosine = 1 if heading is None else abs((points[j] - points[i]) @ heading) / distance
                angle = math.acos(min(1, cosine))
                options.append((distance > 0.5, angle > 0.3, angle / 0.3 + distance / 0.1, j, distance))
        *_, j, before = min(options)
        gap = points[j + evolve] - points[i + evolve]
        after = np.linalg.norm(gap)
        heading = gap / after if after else None
        if after:
            growths.append(math.log(after / before))
    return np.mean(growths) / evolve


def recurrence_matrix(x, y, dimension, delay, radius):
    return cdist(vectors(x, dimension, delay), vectors(x if y is None else y, dimension, delay)) <= radius


def run_lengths(lines):
    return [len(list(run)) for line in lines for recurs, run in itertools.groupby(line) if recurs]


def recurrence(x, y, dimension, delay, radius, theiler):
    matrix = recurrence_matrix(x, y, dimension, delay, radius)
    offsets = range(1 - matrix.shape[0], matrix.shape[1])
    diagonals = {
        k: matrix.diagonal(k) for k in offsets if abs(k) > theiler or (y is not None and not theiler)
    }
    lengths, upright = run_lengths(diagonals.values()), run_lengths(matrix.T)
    lines, upright_lines = ([length for length in runs if length >= 2] for runs in (lengths, upright))
    near = [k for k in range(int(0.9 * max(matrix.shape))) if k in diagonals or -k in diagonals]
    rates = [np.concatenate([diagonals[s] for s in {k, -k} if s in diagonals]).mean() for k in near]
    return {
        "rate": sum(lengths) / sum(map(len, diagonals.values())),
        "determinism": sum(lines) / sum(lengths),
        "longest_line": max(lines),
        "mean_line": np.mean(lines),
        "entropy": -sum(c / len(lines) * math.log(c / len(lines)) for c in Counter(lines).values()),
        "trend": 1000 * np.polyfit(near, rates, 1)[0],
        "laminarity": sum(upright_lines) / sum(upright),
        "trapping_time": np.mean(upright_lines) if upright_lines else math.nan,
    }
