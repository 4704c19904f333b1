"""What every declaration must satisfy."""

import subprocess
import sys
from dataclasses import replace

import pytest

from stridewatch_core import MEASURES, SETUP_PARTS, SensorInfo, axis_measures, series_columns, series_measures
from stridewatch_core.analysis import Analyzer
from stridewatch_core.measures import CADENCE, RMS, SYMMETRY, declare
from stridewatch_core.records import AxisMeasures, Frame, Series, SessionSummary, Setup


def numbers_of(model):
    return {
        name for name, it in model.model_fields.items() if it.annotation in (float, float | None, int | None)
    }


def test_the_records_hold_the_declared_measures_and_no_others():
    assert numbers_of(SessionSummary) - {"rate_hz"} == set(MEASURES)
    assert numbers_of(AxisMeasures) - {"rms_ratio"} == set(axis_measures())
    assert set(Series.model_fields) - {"t", "activity", "lost_samples"} == set(series_columns())
    assert set(Frame.model_fields) - {"t", "activity", "lost_samples", "sensor"} == set(series_measures())
    assert tuple(Setup.model_fields) == SETUP_PARTS


@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
def test_a_measure_has_one_sentence_and_declared_covariates(measure):
    assert measure.meaning.endswith(".") and ". " not in measure.meaning
    assert all(MEASURES[it.measure.id] == it.measure != measure for it in measure.covariates)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"opens_flags": True}, "needs a prior"),
        ({"covariates": RMS.covariates}, "needs a prior"),
        ({"by_axis": True}, "by axis only if"),
        ({"setup_parts": ("placement",)}, "source"),
        ({"id": "steps"}, "declared twice"),
        ({"id": "rms_g_vt"}, "shares a column"),
    ],
)
def test_a_declaration_that_cannot_work_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        declare(replace(SYMMETRY, **changes))


def test_a_measure_without_arithmetic_is_named(monkeypatch):
    monkeypatch.setitem(MEASURES, "lean_deg", replace(SYMMETRY, id="lean_deg"))
    with pytest.raises(NotImplementedError, match="lean_deg needs its arithmetic"):
        Analyzer(SensorInfo("sensor"), 100)


def test_a_label_inside_a_sentence_keeps_only_an_abbreviations_capitals():
    assert (CADENCE.noun, RMS.noun) == ("cadence", "RMS")


def test_the_declarations_load_nothing_heavy():
    code = "import sys, stridewatch_core.measures; print({'numba', 'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
