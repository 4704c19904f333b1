"""What a researcher passes in, and reads."""

import doctest
import inspect
import pydoc
from importlib.metadata import version

import numpy as np
import pytest

import stridewatch
from stridewatch import lab
from tests.support.known_systems import henon, noise
from tests.support.manual import inline_code
from tests.support.needs import REPOSITORY

X = henon(600)


def test_a_data_frames_column_serves_in_any_form():
    pd = pytest.importorskip("pandas", reason="needs the lab extra")
    table = pd.DataFrame({"knee": X}, index=range(900, 1500))
    for column in (table["knee"], table[["knee"]], table["knee"].astype("Float64"), list(X)):
        assert lab.dfa(column).alpha == lab.dfa(X).alpha


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: stridewatch.control_entropy("run.csv"), "read a file first"),
        (lambda: lab.find_strides(["0,25"] * 600, 100), "decimal commas"),
        (lambda: lab.dfa(noise(600).reshape(-1, 3)), "the resultant"),
        (lambda: lab.embedding_dimension(X, lab.embedding_delay(X)), "delay must be a whole number"),
        (lambda: lab.lyapunov_rosenstein(X, dimension=2, delay=1, theiler=9, fit=4), "first and a last"),
        (lambda: lab.local_stability(X, 0.75, dimension=2, delay=1), "in seconds"),
    ],
)
def test_a_mistake_is_explained(mistake, words):
    with pytest.raises(ValueError, match=words):
        mistake()


def test_results_show_what_was_found_in_its_own_unit():
    strides = lab.find_strides(np.sin(np.arange(3000) * np.pi / 25), 100)
    assert "1.000 s, 120.0 steps a minute" in repr(strides)
    assert lab.embedding_delay(X).unit == "samples"
    found = lab.embedding_dimension(X, 1, max_dimension=4)
    assert found.dimensions[np.argmax(found.curve <= found.threshold)] == found.dimension == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", lab.__all__)
def test_each_function_is_in_the_manual_and_has_a_readable_and_true_help(name):
    function = getattr(lab, name)
    assert name in inline_code(REPOSITORY / "docs" / "lab.md")
    assert "numpy._typing" not in pydoc.render_doc(function)
    assert not doctest.testmod(inspect.getmodule(function)).failed


def test_the_version_can_be_cited():
    assert stridewatch.__version__ == version("stridewatch")
