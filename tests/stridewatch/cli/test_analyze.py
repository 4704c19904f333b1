import json

import pytest

import stridewatch
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun, run, stand
from tests.support.command import assert_refused, run_command, run_here
from tests.support.extra_measures import with_extra_measures
from tests.support.needs import shared_file


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "[red]$run$.csv"
    write_csv(path, SimulatedRun([stand(10), run(60)]).blocks())
    return path


def method_used(result):
    return json.loads(result.stdout)[0]["method"]["name"]


def test_the_hip_run_as_json_is_what_python_gives():
    path = shared_file("data/adept_run_hip.csv.gz")
    (summary,) = json.loads(run_here("analyze", path, "--json").stdout)
    assert summary == stridewatch.analyze(path)[0].model_dump(mode="json")
    assert (len(summary["bouts"]), summary["started_at"]) == (7, None)
    assert summary["control_entropy"] == pytest.approx(0.736, abs=0.01)


@pytest.mark.slow
def test_a_table_and_a_plot(short_run, tmp_path):
    result = run_command("analyze", short_run, "--plot", tmp_path / "run.svg")
    assert "[red]$run$.csv: session 1 of 1" in result.stdout
    assert f"{stridewatch.analyze(short_run)[0].control_entropy:.3f}" in result.stdout
    assert "Cadence (steps/min)" in (tmp_path / "run.svg").read_text()


@pytest.mark.slow
def test_a_new_measure_is_in_the_table_and_the_plot(short_run, tmp_path):
    with with_extra_measures():
        (summary,) = json.loads(run_command("analyze", short_run, "--json").stdout)
        table = " ".join(run_command("analyze", short_run, "--plot", tmp_path / "run.svg").stdout.split())
    assert "Swing (g)" in table and f"{summary['cadence_spm']:.0f} {summary['swing_g']:.2f} Vertical" in table
    assert f"swing {summary['axes']['vt']['swing_g']:.2f} g Side to side" in table
    assert f"Hardest step {summary['hardest_step_g']:.1f} g" in table
    assert f"Swing (g): mean {summary['swing_g']:.3g}" in (tmp_path / "run.svg").read_text()


def test_a_bad_file_stops_no_other(short_run, tmp_path):
    result = run_here("analyze", tmp_path / "absent.csv", short_run, "--json")
    assert_refused(result, "absent.csv")
    assert len(json.loads(result.stdout)) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "best"], "control or gruber2021"),
        (["--axes", "x,y,z"], "ml,vt,ap"),
        (["--plot", "run.doc"], ".png"),
        (["--plot", "absent/run.png"], "check the path"),
        (["--rate", "fast"], "--rate"),
        (["--jsno"], "--json"),
        (["--config", "absent.toml"], "absent.toml"),
    ],
)
def test_a_mistake_gets_a_short_message(short_run, tmp_path, options, words):
    assert_refused(run_here("analyze", short_run, *options, cwd=tmp_path), words)


def test_the_command_line_beats_the_environment_which_beats_the_file(short_run, tmp_path):
    config = tmp_path / "options.toml"
    config.write_text('method = "control"\nport = 1\n[analyze]\nmethod = "gruber2021"\njson = true\n')
    command = ["analyze", short_run, "--config", config]
    assert method_used(run_here(*command)) == "gruber2021"
    env = {"STRIDEWATCH_METHOD": "control"}
    assert method_used(run_here(*command, env=env)) == "control"
    assert method_used(run_here(*command, "--method", "gruber2021", env=env)) == "gruber2021"


@pytest.mark.parametrize(
    ("text", "words"), [('mehtod = "control"', "mehtod"), ("method = ", "not valid TOML")]
)
def test_a_mistake_in_the_file_of_options_is_named(short_run, tmp_path, text, words):
    (tmp_path / "options.toml").write_text(text)
    assert_refused(run_here("analyze", short_run, "--config", tmp_path / "options.toml"), words)
