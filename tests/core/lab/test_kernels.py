"""Each of the lab's kernels once, on a series short enough to check with the JIT off too."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from stridewatch import lab
from tests.support import lab_twins
from tests.support.known_systems import awkward_series

EMBEDDING = {"dimension": 3, "delay": 2}
pytestmark = pytest.mark.parametrize("x", [awkward_series(140)[kind] for kind in ("smooth", "interrupted")])


def test_approximate_entropy(x):
    expected = lab_twins.approximate_entropy(x, 2, 0.3, 2)
    assert lab.approximate_entropy(x, delay=2, tolerance=0.3) == pytest.approx(expected)


def test_exponents(x):
    curve = lab.lyapunov_rosenstein(x, **EMBEDDING, theiler=12, fit=(0, 20)).curve
    assert curve == pytest.approx(lab_twins.divergence(x, 3, 2, 12, 20))
    assert lab.lyapunov_wolf(x, **EMBEDDING).exponent == pytest.approx(lab_twins.wolf(x, 3, 2, 3))


def test_recurrence(x):
    found = lab.recurrence(x, **EMBEDDING, radius=0.5, radius_of="mean")
    assert found.radius == pytest.approx(0.5 * pdist(lab_twins.vectors(x, 3, 2)).mean())
    expected = lab_twins.recurrence(x, None, 3, 2, found.radius, 0)
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected)
    image = lab.recurrence_plot(x, **EMBEDDING, radius=found.radius).image
    assert np.array_equal(image, lab_twins.recurrence_matrix(x, None, 3, 2, found.radius))
    assert lab.recurrence_radius(x, **EMBEDDING, rate=found.rate).rate == pytest.approx(found.rate, abs=0.001)
