"""The shipped detector on real recordings, and the fitting on people whom it has not seen."""

import numpy as np
import pytest

from scripts.labelled_recordings import f1_score, seconds_in_bouts, trunk_recordings
from tests.support.needs import shared_file

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def recordings():
    return trunk_recordings(shared_file("data"))


def check_detection(results):
    assert f1_score(results) >= 0.95
    assert f1_score(result for result in results if result[0].has_source_labels) >= 0.95
    no_running = [(each, found) for each, found in results if not each.running.any()]
    assert len(no_running) > 100
    assert [each.name for each, found in no_running if found.any() and "jump" not in each.name] == []
    assert np.concatenate([found for each, found in no_running if "jump" in each.name]).mean() < 0.2


def test_the_shipped_weights_find_running_and_nothing_else(recordings):
    check_detection([(each, seconds_in_bouts(each)) for each in recordings])


def test_the_fitting_holds_on_people_left_out_of_it(recordings):
    pytest.importorskip("sklearn", reason="needs the package scikit-learn")
    from scripts.fit_running_detector import examples_of, held_out_results

    random = np.random.default_rng(1)
    check_detection(held_out_results(recordings, [examples_of(each, random) for each in recordings]))
