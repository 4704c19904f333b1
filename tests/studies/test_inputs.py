import gzip
from pathlib import Path

import numpy as np
import pytest

from stridewatch_core import SampleBlock
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_studies import Trial, TrialReader
from stridewatch_studies.trials import read_trials
from tests.support.known_systems import noise


@pytest.fixture
def folder(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("File,walk.c3d\nSubject,7\nx,y,z\n0,0,1\n")
    return tmp_path


@pytest.mark.parametrize(
    ("name", "subject", "site", "visit", "trial"),
    [
        ("p01_lower_back.csv.gz", "p01", "trunk", "", ""),
        ("P 01 - Right Ankle.gt3x", "P 01", "foot", "", ""),
        ("site_2_p01_visit2_trial10.csv", "site_2_p01", None, "2", "10"),
        ("barefoot.csv", "barefoot", None, "", ""),
    ],
)
def test_what_a_files_name_says(tmp_path, name, subject, site, visit, trial):
    (tmp_path / name).write_text("x,y,z\n")
    (found,), _ = read_trials([tmp_path / name])
    assert (found.subject, found.site, found.visit, found.trial) == (subject, site, visit, trial)


def test_a_recordings_preamble_does_not_make_it_a_listing(folder):
    assert [trial.subject for trial in read_trials([folder / "a.csv", folder / "b.csv"])[0]] == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,subject,group,from_s\na.csv,01,Control,2.5\nb.csv,02,control,\n", "utf-8"),
        (
            'My study\r\n\r\n"File name";Participant;Group;From (s)\r\n'
            ".\\a.csv; 01 ;Control;2,5\r\nb.csv;02;CONTROL.;\r\n",
            "utf-16",
        ),
    ],
)
def test_a_listing_as_people_save_it(folder, text, encoding):
    (folder / "list.csv").write_bytes(text.encode(encoding))
    assert read_trials([folder / "list.csv"])[0] == [
        Trial("01", folder / "a.csv", group="Control", from_s=2.5),
        Trial("02", folder / "b.csv", group="Control"),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,subject\n", "lists no recordings"),
        ("file,subject\na.csv,1\na.csv,1\n", "line 3: it repeats line 2"),
        ("file,subject\n,1\n", "names no recording"),
        ("file,subject\na.csv,1\nb.csv,\n", "line 3, column 'subject'"),
        ("file,axes\na.csv,up\n", "line 2, column 'axes'"),
        ("file,subject,group\na.csv,1,trained\nb.csv,2,\n", "line 3, column 'group'"),
    ],
)
def test_a_faulty_listing_is_refused_with_its_line(folder, text, words):
    (folder / "list.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_trials([folder / "list.csv"])


def test_short_losses_are_bridged_and_no_stretch_spans_a_long_one(tmp_path):
    whole = SampleBlock(
        0.0, 100, np.column_stack([1 + np.arange(3000) / 1e4, 0.1 * noise(6000).reshape(-1, 2)])
    )
    write_csv(tmp_path / "gaps.csv", [whole.part(0, 700), whole.part(900, 2000), whole.part(2003, 3000)])
    signals = TrialReader(from_s=1, to_s=29).signals(Trial("", tmp_path / "gaps.csv")).unbroken()
    assert (signals.first_s, signals.seconds, signals.rate_hz) == pytest.approx((9, 20, 100))
    assert signals.values[:, 0] == pytest.approx(whole.xyz[900:2900, 0], abs=1e-6)
    assert "3 lost samples" in " ".join(signals.notes)


def test_a_columns_missing_rows_and_cells_keep_their_place_in_time(tmp_path):
    rows = [f"{20 * row},{'' if row == 5 else row}" for row in range(100) if not 60 <= row < 70]
    (tmp_path / "knee.csv").write_text("\n".join(["Time (ms),Knee (deg)", "ms,deg", *rows, ",7"]))
    signals = TrialReader(columns=("knee",)).signals(Trial("", tmp_path / "knee.csv"))
    assert (signals.rate_hz, signals.seconds) == (50, 2)
    assert signals.unbroken().values[:, 0].tolist() == list(range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,hip\n0,1\n0.01,2\n", "choose --column from time, hip"),
        ("knee\n1\n2\n", "--rate"),
        ("time,knee\n0,1\n10,2\n20,3\n", "0.1 samples a second"),
        ("time,knee\n0,1\n0.01,2\n0.01,3\n", "line 4"),
    ],
)
def test_a_column_that_cannot_be_placed_in_time_is_refused(tmp_path, text, words):
    (tmp_path / "knee.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        TrialReader(columns=("knee",)).signals(Trial("", tmp_path / "knee.csv"))


def test_a_table_of_angles_is_pointed_to_column_and_may_be_gzipped(tmp_path):
    trial = Trial("", tmp_path / "knee.csv.gz")
    trial.file.write_bytes(gzip.compress(b"time,knee\n0,5\n0.01,6\n0.02,8\n"))
    with pytest.raises(ValueError, match="--column"):
        TrialReader().signals(trial)
    assert TrialReader(columns=("knee",)).signals(trial).values[:, 0].tolist() == [5, 6, 8]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("time,hip\n0,1\n0.01,2\n", ("knee",)),
        ("time,knee\n0,1\n0.01,2\n0.01,3\n", ("knee",)),
        ("time,knee\n0,1\n0.01,two\n", ("knee",)),
        ("time,knee\n0,5\n0.01,6\n", ()),
        ("", ()),
    ],
)
def test_a_refused_trial_is_named_once(pd, tmp_path, text, columns):
    from stridewatch_studies import TrialPool

    (tmp_path / "knee.csv").write_text(text)
    pool = TrialPool(1, on_progress=print, on_left_out=print)
    with pytest.raises(ValueError) as refusal:
        pool.map("Reading", TrialReader(columns=columns).signals, [Trial("", tmp_path / "knee.csv")])
    assert str(refusal.value).count("knee.csv") == 1


def test_an_example_never_overwrites_a_study(study):
    Path("mine").mkdir()
    Path("mine/study.csv").write_text("real")
    with pytest.raises(ValueError, match="already holds"):
        study("simulate", "study", "balance", "mine")
    assert Path("mine/study.csv").read_text() == "real"
