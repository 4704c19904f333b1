from pathlib import Path

import numpy as np
import pytest

from stridewatch import lab
from tests.support.needs import shared_file

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def craig(pd):
    from stridewatch_studies.trunk_foot.statistics import compare_sites, read_measures

    return compare_sites(read_measures(shared_file("reference/craig2015-subjects.csv"))[0])


@pytest.mark.parametrize(
    ("analysis", "n", "r", "t", "means"),
    [
        (("control", "frontal", "sampen"), 40, 0.541, -18.41, (1.800, 1.166)),
        (("control", "frontal", "apen"), 39, 0.431, -17.46, None),
        (("control", "frontal", "range"), 37, 0.710, 13.098, (5.400, 26.563)),
        (("control", "sagittal", "range"), 35, 0.274, 12.553, None),
        (("ms", "frontal", "rms"), 40, 0.732, None, None),
        (("ms", "frontal", "sampen"), 40, 0.054, None, None),
    ],
)
def test_craigs_statistics(craig, analysis, n, r, t, means):
    row = craig.sites.set_index(["group", "plane", "measure", "outliers"]).loc[(*analysis, "removed")]
    assert (row["n"], row["pearson_r"]) == pytest.approx((n, r), abs=0.0005)
    assert t is None or row["t"] == pytest.approx(t, abs=0.005)
    assert means is None or (row["trunk_mean"], row["foot_mean"]) == pytest.approx(means, abs=0.0005)


def test_craigs_mixed_anova(craig):
    effects = craig.anova.query("plane == 'frontal' and measure == 'sampen' and outliers == 'kept'")
    assert effects["f"].tolist() == pytest.approx([0.0808, 502.905, 4.338], abs=0.0005)
    assert effects["p"].iloc[2] < 0.05


def test_real_back_and_foot_recordings_pair_up_by_their_names(study, pd):
    files = sorted(shared_file("data").glob("ipol_*"))
    study("lab", "trunk-foot", *files)
    sites = pd.read_csv("trunk-foot-results/sites.csv").query("outliers == 'kept' and measure == 'rms'")
    assert sites["n"].tolist() == [6, 6]
    assert (sites["foot_mean"] > 2 * sites["trunk_mean"]).all()
    assert "the right one is used" in Path("trunk-foot-results/report.html").read_text(encoding="utf-8")


def test_the_example_shows_its_effect_and_its_measures_give_the_same_statistics_again(from_manual, study, pd):
    from_manual("simulate study trunk-foot", people=6)
    from_manual("lab trunk-foot", seconds=15, out="first", **{"from": 0})
    measures = pd.read_csv("first/measures.csv").set_index(["subject", "placement", "plane", "measure"])[
        "value"
    ]
    xyz = np.loadtxt("walks/sim01_foot.csv.gz", delimiter=",", skiprows=1)[: 15 * 128, 1:]
    sagittal = np.hypot(xyz[:, 0], xyz[:, 2])
    delay = lab.embedding_delay(sagittal).delay
    expected = {
        "rms": sagittal.std(),
        "sample_entropy": lab.sample_entropy(sagittal, 3, 0.2, delay=delay),
        "approximate_entropy": lab.approximate_entropy(sagittal, 2, 0.2, delay=6),
    }
    assert {name: measures["Simulated 01", "foot", "sagittal", name] for name in expected} == pytest.approx(
        expected
    )
    by_group = pd.read_csv("first/groups.csv").query("measure == 'sample_entropy' and placement == 'foot'")
    assert (by_group["difference"] < 0).all()
    assert (pd.read_csv("first/surrogates.csv").query("measure == 'sample_entropy'")["p"] == 0.05).all()

    study("lab", "trunk-foot", "first/measures.csv", "--out", "again")
    pd.testing.assert_frame_equal(pd.read_csv("again/sites.csv"), pd.read_csv("first/sites.csv"))
    pd.read_csv("first/measures.csv").query("measure == 'rms'").to_csv("first/people.csv", index=False)
    with pytest.raises(ValueError, match="--out"):
        study("lab", "trunk-foot", "first/people.csv", "--out", "first")
