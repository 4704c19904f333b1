"""Simulated seasons of one runner, on which the flag rule's error rates are measured.

`python -m tests.support.steady_seasons` prints the table of docs/flags.md.
"""

from dataclasses import dataclass

import numpy as np

from stridewatch_core.baseline import assess

RUNS = 45
USUAL_CADENCE_SPM = 165.0


@dataclass
class Outcome:
    statuses: np.ndarray
    change_at: np.ndarray

    @property
    def with_alert(self):
        return (self.statuses == "alert").any(axis=1).mean()

    @property
    def runs_on_watch(self):
        return (self.statuses == "watch").mean()

    def alerting(self, first, stop):
        """The share of seasons with an alert in those runs, counted from the start of the change."""
        runs = self.change_at[:, None] + np.arange(first, stop)
        return (np.take_along_axis(self.statuses, runs, axis=1) == "alert").any(axis=1).mean()


def simulate(
    seasons, seed, *, shift_sd=0.0, lasting=RUNS, cadence_sd=None, cadence_rise=0.0, sd=0.053, tails=None
):
    """Each runner has their own SD and slope. With `cadence_sd` None, the rule is told no cadence."""
    rng = np.random.default_rng(seed)
    own_sd = sd * rng.lognormal(0, 0.25, (seasons, 1))
    change_at = rng.integers(12, 36, (seasons, 1))
    changed = (np.arange(RUNS) >= change_at) & (np.arange(RUNS) < change_at + lasting)
    noise = rng.standard_t(tails, changed.shape) if tails else rng.normal(size=changed.shape)
    log_cadence = rng.normal(0, cadence_sd or 0.0, changed.shape) + changed * np.log1p(cadence_rise)
    shift = changed * shift_sd * rng.choice([-1, 1], (seasons, 1))
    entropy = 0.75 + own_sd * (noise + shift) + rng.normal(3.0, 1.5, (seasons, 1)) * log_cadence
    cadence = USUAL_CADENCE_SPM * np.exp(log_cadence)
    statuses = [
        [run.status for run in assess(values, cadence_spm=None if cadence_sd is None else cadences)]
        for values, cadences in zip(entropy.tolist(), cadence.tolist(), strict=True)
    ]
    return Outcome(np.array(statuses), change_at[:, 0])


def print_rates(seasons=5000):
    for cadence_sd in (None, 0.02):
        print(f"cadence varies by {cadence_sd}")

        def outcome(seed, cadence_sd=cadence_sd, **case):
            return simulate(seasons, seed, cadence_sd=cadence_sd, **case)

        steady, moderate = outcome(901), outcome(902, shift_sd=2)
        rates = {
            "steady, seasons with an alert": steady.with_alert,
            "steady, runs on watch": steady.runs_on_watch,
            "2 SD, alert within 5 runs": moderate.alerting(0, 5),
            "2 SD, tenth run alerts": moderate.alerting(9, 10),
            "3 SD, alert within 3 runs": outcome(903, shift_sd=3).alerting(0, 3),
            "3 SD for 5 runs, alert 3 runs after": outcome(904, shift_sd=3, lasting=5).alerting(7, 8),
            "cadence up 8%": outcome(905, cadence_sd=cadence_sd or 0.0, cadence_rise=0.08).with_alert,
            "steady, SD 0.11": outcome(906, sd=0.11).with_alert,
            "steady, t(5) noise": outcome(907, tails=5).with_alert,
        }
        for case, rate in rates.items():
            print(f"  {case}: {rate:.1%}")


if __name__ == "__main__":
    print_rates()
