"""The analyzer on real recordings: one outdoor run, and finding the running of people it has not seen."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.fit_running_detector import examples_of, held_out_results
from scripts.generated_parts import markdown_table
from scripts.labelled_recordings import Labelled, f1_score, trunk_recordings
from stridewatch import analyze
from stridewatch_core import Bools

HIP_RUN = "data/adept_run_hip.csv.gz"
DATA_SETS = {"adept": "adeptdata", "lmu": "LMU", "sisfall": "SisFall", "dsads": "DSADS"}

Results = list[tuple[Labelled, Bools]]


def parts(folder: Path) -> Iterator[tuple[str, str]]:
    yield "hip_run", _hip_run(folder / HIP_RUN)
    recordings = trunk_recordings(folder / "data")
    random = np.random.default_rng(0)
    results = held_out_results(recordings, [examples_of(each, random) for each in recordings])
    yield "detection", _detection(results)
    yield "false_bouts", _false_bouts(results)


def _hip_run(path: Path) -> str:
    (session,) = analyze(path)
    (undifferenced,) = analyze(path, method="gruber2021")
    rows = [
        ("Bouts", len(session.bouts), "7"),
        ("Running, s", f"{session.running_s:.0f}", "about 1070"),
        ("`control` entropy", f"{session.control_entropy:.3f}", "0.736"),
        ("`gruber2021` entropy", f"{undifferenced.control_entropy:.3f}", "0.643"),
        ("RMS, g", f"{session.rms_g:.2f}", "0.93"),
        ("Steps a minute", f"{session.cadence_spm:.0f}", "159"),
    ]
    return markdown_table(("Measure", "`analyze`", "Reference"), rows)


def _detection(results: Results) -> str:
    groups = {
        "**All labels**": results,
        "**Source labels alone**": [result for result in results if result[0].has_source_labels],
    }
    for prefix, name in DATA_SETS.items():
        group = [result for result in results if result[0].name.startswith(prefix)]
        groups[name if group[0][0].has_source_labels else f"{name} (model-labelled)"] = group
    rows = [
        (
            name,
            len({recording.person for recording, _ in group}),
            sum(recording.running.sum() for recording, _ in group),
            sum((recording.running & ~found).sum() for recording, found in group),
            sum((found & ~recording.running).sum() for recording, found in group),
            f"{f1_score(group):.3f}",
        )
        for name, group in groups.items()
    ]
    return markdown_table(("Recordings", "People", "Running, s", "Missed, s", "False, s", "F1"), rows)


def _false_bouts(results: Results) -> str:
    no_running = [(recording, found) for recording, found in results if not recording.running.any()]
    groups = {
        "Jumping": [found for recording, found in no_running if "jump" in recording.name],
        "All else": [found for recording, found in no_running if "jump" not in recording.name],
    }
    rows = [
        (name, len(group), sum(map(len, group)), sum(map(_bouts_in, group)), sum(map(np.sum, group)))
        for name, group in groups.items()
    ]
    return markdown_table(("No running", "Recordings", "Length, s", "False bouts", "False, s"), rows)


def _bouts_in(found: Bools) -> int:
    return int((np.diff(found.astype(int), prepend=0) == 1).sum())
