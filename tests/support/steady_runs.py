"""Frames of simulated steady runs, whose entropy wanders as it does in real bouts.

`python -m tests.support.steady_runs` prints the drift notice's rates of docs/flags.md.
"""

import numpy as np
from scipy.signal import lfilter

from stridewatch_core.records import BySignal, Frame
from stridewatch_core.treadmill import DriftDetector

START_S = 1.8e9
WINDOW_FRAMES = 8
WINDOW_NOISE = 0.05
WANDER_TIME_S = 55.0
# The SD of 30 s means, as a share of entropy, in each real trunk bout of 100 s or more that we have.
REAL_WANDERS = (0.090, 0.029, 0.119, 0.056, 0.036, 0.045, 0.075, 0.021, 0.108, 0.039)


def wandering(rng, seconds, wander):
    """Entropy over its mean: noise shared by overlapping windows, and a slow Ornstein-Uhlenbeck part."""
    noise = np.convolve(rng.normal(size=seconds + WINDOW_FRAMES - 1), np.ones(WINDOW_FRAMES), "valid")
    memory = np.exp(-1 / WANDER_TIME_S)
    slow, _ = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=seconds), zi=[rng.normal()])
    return 1 + WINDOW_NOISE * noise / np.sqrt(WINDOW_FRAMES) + wander * slow


def ramp(seconds, from_s, change, over_s=300):
    return 1 + change * np.clip((np.arange(seconds) - from_s) / over_s, 0, 1)


def frames(entropy, *, speed_kmh=None, cadence_spm=165.0, start_s=START_S, activity="running"):
    """A frame a second. Speed and cadence are each one value, or one for every frame."""
    rms_g = BySignal(resultant=0.9)
    speeds, cadences = (np.broadcast_to(values, len(entropy)).tolist() for values in (speed_kmh, cadence_spm))
    for second, value in enumerate(np.asarray(entropy).tolist()):
        yield Frame(
            sensor="sim-1",
            t=start_s + second,
            activity=activity,
            control_entropy=BySignal(resultant=value),
            rms_g=rms_g,
            cadence_spm=cadences[second],
            speed_kmh=speeds[second],
        )


def notices(*streams):
    detector = DriftDetector()
    return [notice for stream in streams for frame in stream if (notice := detector.feed(frame))]


def minutes_to_notice(runs, seed, *, change=0.0, wanders=REAL_WANDERS):
    """When each 40-minute run first gives a notice, or infinity. A change takes from minute 15 to 20."""
    rng = np.random.default_rng(seed)
    minutes = []
    for wander in np.resize(wanders, runs):
        entropy = 0.75 * wandering(rng, 2400, wander) * ramp(2400, 900, change)
        raised = notices(frames(entropy, speed_kmh=11.0))
        minutes.append((raised[0].t - START_S) / 60 if raised else np.inf)
    return np.array(minutes)


if __name__ == "__main__":
    for name, wanders in {
        "all bouts": REAL_WANDERS,
        "wander under 6%": [wander for wander in REAL_WANDERS if wander < 0.06],
        "wander over 6%": [wander for wander in REAL_WANDERS if wander > 0.06],
    }.items():
        steady = minutes_to_notice(600, 911, wanders=wanders)
        falling = minutes_to_notice(300, 912, change=-0.15, wanders=wanders)
        print(
            f"{name}: steady {np.isfinite(steady).mean():.1%}; fall of 15% {np.isfinite(falling).mean():.1%}"
            f" ({np.mean(falling <= 25):.1%} by minute 25, median {np.median(falling):.0f})"
        )
