import numpy as np
import pytest

from stridewatch_core import SampleBlock
from stridewatch_drivers.formats.csv import write_csv
from tests.support.known_systems import noise

pytestmark = pytest.mark.slow


def test_the_example_shows_its_effects(from_manual, pd):
    from_manual("simulate study synchrony", people=4)
    from_manual("lab synchrony", surrogates=1, seconds=60)
    locking = pd.read_csv("synchrony-results/locking.csv").set_index("condition")
    assert (locking.loc["forced", "locked_percent"] > 99).all()
    assert locking.loc["paired", "locked_percent"].between(20, 95).all()

    measures = (
        pd.read_csv("synchrony-results/measures.csv")
        .query("signal != 'ankle_height_mm'")
        .set_index(["measure", "condition", "subject"])["value"]
        .sort_index()
    )
    assert measures["start", "solo"].tolist() == [30] * 4
    assert measures["start", "paired", "Simulated 01"] == pytest.approx(
        locking.loc["paired", "best_from_s"].iloc[0], abs=3
    )
    assert np.ptp(measures["strides"]) <= 2
    assert (measures["surrogate_lyapunov_short_term", "solo"] < measures["lyapunov_short_term", "solo"]).all()

    summary = pd.read_csv("synchrony-results/summary.csv").query("signal != 'ankle_height_mm'")
    summary = summary.set_index(["measure", "condition"])
    changes = measures["cadence", "forced"] - measures["cadence", "solo"]
    assert summary.loc[("cadence", "forced"), "absolute_change"] == pytest.approx(changes.abs().mean())
    pairs = pd.read_csv("synchrony-results/pairs.csv").query("signal == 'knee_deg'")
    pairs = pairs.set_index(["measure", "condition", "against"])
    assert pairs.loc[("excursion_sd", "paired", "solo"), "difference"] > 0
    assert pairs["p_bonferroni"].tolist() == pytest.approx(np.minimum(1, 3 * pairs["p"]).tolist())


def test_two_dated_recordings_are_aligned_by_their_clocks(study, pd):
    time_s = np.arange(6000) / 100
    steps = np.cumsum(1.8 + 0.1 * np.sin(2 * np.pi * time_s / 20)) / 100
    xyz = np.column_stack([1 + 0.3 * np.cos(2 * np.pi * steps), 0.01 * noise(12_000).reshape(-1, 2)])
    walk = SampleBlock(1_790_000_000.0, 100, xyz)
    write_csv("one.csv", [walk])
    write_csv("other.csv", [walk.part(1000, 6000)])
    study("lab", "synchrony", "one.csv", "other.csv", "--seconds", 20)
    assert pd.read_csv("synchrony-results/locking.csv")["locked_percent"].tolist() == [100]
