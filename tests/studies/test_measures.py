import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from stridewatch import lab
from tests.support.command import assert_refused, run_here
from tests.support.known_systems import noise
from tests.support.needs import shared_file

pytestmark = pytest.mark.slow


def values_of(pd, signal):
    table = pd.read_csv("measures-results/measures.csv").fillna({"signal": ""})
    return table[table["signal"] == signal].set_index("measure")["value"]


def test_the_real_hip_run(study, pd):
    study("lab", "measures", shared_file("data/adept_run_hip.csv.gz"), "--seconds", 60)
    timing = values_of(pd, "")
    assert 2 < timing["start"] < 6
    assert timing["cadence"] == pytest.approx(159, abs=4)
    for signal in ("resultant", "vt", "ml", "ap"):
        assert values_of(pd, signal).notna().sum() == 29
    assert values_of(pd, "resultant")["control_entropy"] == pytest.approx(0.736, abs=0.08)


def test_a_column_gets_the_values_of_the_plain_functions(from_manual, pd):
    from_manual("simulate study measures", people=1)
    from_manual("lab measures runs/knee.csv", to=50, delay=9, dimension=4, **{"from": 10})
    Path("knee-results").rename("measures-results")
    knee = pd.read_csv("runs/knee.csv")["knee_deg"].to_numpy()[1000:5000]
    found = values_of(pd, "knee_deg")
    assert found["excursion_mean"] == pytest.approx(57, abs=2)
    assert found["sample_entropy"] == pytest.approx(lab.sample_entropy(knee, 2, 0.2))
    assert found["lyapunov_wolf"] == pytest.approx(lab.lyapunov_wolf(knee, dimension=4, delay=9).exponent)
    assert values_of(pd, "")["cadence"] == pytest.approx(108, abs=1.5)


def test_a_short_series_that_is_no_gait_gets_what_it_can_and_reasons_for_the_rest(study, pd):
    pd.DataFrame({"interval": 1 + 0.02 * noise(200), "flat": 1.0}).to_csv("intervals.csv", index=False)
    study("lab", "measures", "intervals.csv", "--column", "interval", "--column", "flat", "--rate", 1)
    table = pd.read_csv("measures-results/measures.csv")
    assert values_of(pd, "interval")["dfa_alpha"] == pytest.approx(0.5, abs=0.2)
    missing = table[table["value"].isna()].set_index(["signal", "measure"])["note"]
    assert missing.notna().all()
    assert "at least 1040" in missing["interval", "multiscale_entropy"]
    assert "flat" in missing["flat", "sample_entropy"]


def test_names_stay_text_and_one_bad_file_does_not_cost_the_rest(from_manual, pd):
    from tests.support.browser import running_chromium  # Without playwright, this skips.

    name = "=1+1 <script>document.title='ran'</script> $x^$"
    from_manual("simulate study measures", people=1)
    Path("runs/empty.csv").write_text("time_s,x_g,y_g,z_g\n")
    pd.DataFrame({"file": ["sim01.csv.gz", "empty.csv"], "subject": [name, "Runner 02"]}).to_csv(
        "runs/study.csv", index=False
    )
    from_manual("lab measures runs/study.csv", seconds=20)
    assert set(pd.read_csv("measures-results/measures.csv")["subject"]) == {f"'{name}"}
    with running_chromium() as browser:
        page = browser.new_page()
        page.goto(Path("measures-results/report.html").absolute().as_uri())
        assert page.title() == "Gait measures"
        assert name in page.inner_text("body")
        assert "Left out empty.csv" in page.inner_text("aside")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 3


def test_a_mistake_gives_one_short_message(pd, tmp_path):
    (tmp_path / "list.csv").write_text("file,subject\nwalk.csv,Runner 01\n")
    assert_refused(run_here("lab", "measures", "list.csv", cwd=tmp_path), "line 2", "walk.csv")
    assert not (tmp_path / "measures-results").exists()


def test_without_the_extra_the_measures_work_and_a_study_says_how_to_install_it(tmp_path):
    code = """
import sys
sys.modules["pandas"] = sys.modules["statsmodels"] = None
from stridewatch import lab
from stridewatch.cli.app import main
print(round(lab.icc([[1, 2], [3, 4], [7, 7]]).icc, 2))
sys.argv = ["stridewatch", "lab", "balance", "study.csv"]
main()
"""
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert_refused(result, "pip install", '"pandas>=', '"statsmodels>=')
    assert np.isclose(float(result.stdout), 0.96)
