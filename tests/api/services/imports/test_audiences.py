"""The same mistake and the same warning, in the words of each kind of caller."""

import pytest

from stridewatch import analyze
from stridewatch_core import AUDIENCE_HEADER
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun, run
from tests.support.api import ADMIN_TOKEN
from tests.support.command import run_here

REASON = "it has no column of times; give the samples a second as {}"
MISTAKE = f"bare.csv: {REASON}"
WARNING = "{} was not used, as the file has its own dates"
START = "2025-09-01T07:00Z"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("downloads")
    (folder / "bare.csv").write_text("x,y,z\n" + "0,0,1\n" * 500)
    write_csv(folder / "dated.csv", SimulatedRun([run(40)]).blocks(1_756_000_000))
    return folder


def test_a_python_caller_is_told_of_arguments(folder):
    with pytest.raises(ValueError, match=f"^{MISTAKE.format('rate_hz=')}$"):
        analyze(folder / "bare.csv")
    with pytest.raises(ValueError, match=r"^axes= must name"):
        analyze(folder / "dated.csv", axes="x,y,z")
    with pytest.warns(UserWarning, match=f"^{WARNING.format('start=')}$"):
        analyze(folder / "dated.csv", start=START)


def assert_told_of_options(result):
    assert MISTAKE.format("--rate") in result.stderr
    assert WARNING.format("--start") in result.stderr


def test_the_commands_user_is_told_of_options_and_its_caller_then_of_arguments_again(folder):
    assert_told_of_options(run_here("analyze", *folder.iterdir(), "--start", START))
    with pytest.raises(ValueError, match="rate_hz="):
        analyze(folder / "bare.csv")


def test_the_imports_child_processes_name_options(folder, tmp_path):
    assert_told_of_options(run_here("import", folder, "--start", START, "--workers", 1, "--data", tmp_path))


def test_the_command_names_options_through_a_server(api, folder):
    server = ("--server", api.base_url, "--token", ADMIN_TOKEN)
    assert_told_of_options(run_here("import", folder, "--start", START, *server))


@pytest.mark.parametrize(
    ("audience", "rate", "start", "axes"),
    [
        ("page", "“Sample rate”", "“Start”", "“Axes”"),
        ("python", "rate_hz=", "start=", "axes="),
        (None, "--rate", "--start", "--axes"),
    ],
)
def test_an_upload_is_answered_for_the_audience_that_it_names(api, folder, audience, rate, start, axes):
    def send(name, **fields):
        headers = {AUDIENCE_HEADER: audience} if audience else {}
        file = (name, (folder / name).read_bytes())
        return api.post("/recordings", files={"file": file}, data=fields, headers=headers).json()

    assert send("dated.csv", axes="x,y,z")["detail"].startswith(f"{axes} must name")
    refused = api.finished(send("bare.csv"))
    assert refused["error"] == (REASON if audience == "page" else MISTAKE).format(rate)
    assert (refused["needs_options"], refused["may_be_spreadsheet"]) == (True, False)
    assert api.finished(send("dated.csv", start=START))["warnings"] == [WARNING.format(start)]
