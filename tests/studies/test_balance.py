from pathlib import Path

import numpy as np
import pytest

from stridewatch import lab


@pytest.mark.slow
def test_reliability_is_of_the_right_table_in_any_order_and_an_incomplete_person_is_named(from_manual, pd):
    from_manual("simulate study balance", people=5)
    listing = pd.read_csv("stances/study.csv").iloc[:-1].sample(frac=1, random_state=0)
    listing.to_csv("stances/study.csv", index=False)
    from_manual("lab balance", seconds=5)

    complete = listing[listing["subject"] != "Simulated 05"].sort_values(["subject", "visit", "trial"])
    sway = {name: pd.read_csv(f"stances/{name}")["y_g"][: 5 * 625] for name in listing["file"]}
    table = np.reshape([np.ptp(sway[name]) for name in complete["file"]], (4, 3, 5))
    space = lab.pattern_space([lab.wavelet_intensity(x, 625).intensity for x in sway.values()])
    first_scores = pd.Series(space.scores[:, 0], sway)[complete["file"]].to_numpy().reshape(4, 15)
    found = pd.read_csv("balance-results/reliability.csv").set_index(["of", "axis", "measure"])["icc"]
    assert found["single trials", "ml", "peak_to_peak"] == pytest.approx(lab.icc(table.reshape(4, 15)).icc)
    assert found["visit averages", "ml", "peak_to_peak"] == pytest.approx(lab.icc(table.mean(axis=2)).icc)
    assert found["single trials", "ml", "P1"] == pytest.approx(lab.icc(first_scores).icc)
    effects = pd.read_csv("balance-results/anova.csv").query("axis == 'ml' and measure == 'P1'")
    assert effects["effect"].tolist() == ["visit", "trial", "visit x trial", "visit"]
    assert effects["df_effect"].tolist() == [2, 4, 8, 2]
    page = Path("balance-results/report.html").read_text(encoding="utf-8")
    assert "14 stances, of Simulated 05" in page
    assert "advises against using them alone" in page


def test_one_stance_gets_its_intensities_and_no_statistics(study, pd):
    time_s = np.arange(1500) / 100
    pd.DataFrame(
        {"time_s": time_s, "x_g": 0.05 * np.sin(2 * np.pi * 5 * time_s), "y_g": 1.0, "z_g": 0.0}
    ).to_csv("one.csv", index=False)
    study("lab", "balance", "one.csv", "--axes", "ml,vt,ap")
    spectrum = (
        pd.read_csv("balance-results/spectra.csv")
        .query("axis == 'ml'")
        .set_index("centre_hz")["mean_intensity_g2"]
    )
    assert (spectrum.idxmax(), spectrum.max()) == pytest.approx((4.95, 0.05**2), rel=0.01)
    assert not Path("balance-results/reliability.csv").exists()
