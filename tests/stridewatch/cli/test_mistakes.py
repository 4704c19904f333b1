"""What the command says to someone who is new to it."""

import io
import json
from datetime import UTC, datetime

import openpyxl
import pytest
from rich.console import Console

from stridewatch import terminal
from stridewatch.cli.app import build_command
from tests.support.api import wait_for
from tests.support.command import assert_refused, run_here
from tests.support.recordings import write_runs


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STRIDEWATCH_DATA", "data")


@pytest.fixture
def imported(tmp_path):
    """Runner 01 ran on 1 and 2 September 2025. Runner 02 is in pain today, and Runner 03 in a little."""
    today, book = datetime.now(UTC).date(), openpyxl.Workbook()
    for row in (["Athlete", "ActiGraph #", "Notes"], ["Runner 01", "SIM0001"], ["Runner 02"], ["Runner 03"]):
        book.active.append(row)
    pain = book.create_sheet()
    pain.append(["Athlete", "Date", "Pain (0-10)", "Comments"])
    pain.append(["Runner 02", today, 6, "iced"])
    pain.append(["Runner 03", today, 2])
    book.save("team.xlsx")
    result = run_here("import", "team.xlsx", write_runs(tmp_path / "a.gt3x", ["run:40"] * 2))
    assert result.returncode == 0, result.stderr
    return result.stdout, result.stderr


@pytest.mark.slow
def test_an_import_names_each_sheet_and_groups_runners_as_the_team_page_does(imported):
    out, err = imported
    assert "team.xlsx (pain reports): these columns were not read: 'Comments'" in err
    talk_to, keep_an_eye_on = out.partition("Who to talk to today")[2].split("Keep an eye on")
    assert "Runner 02" in talk_to and "Runner 03" not in talk_to and "Runner 03" in keep_an_eye_on


def test_a_report_includes_its_first_and_its_last_day(imported, tmp_path):
    def days(first, last):
        run_here("report", "--first-day", first, "--last-day", last, "--out", f"{first}.json")
        report = json.loads((tmp_path / f"{first}.json").read_text())
        return report["first_day"], report["last_day"]

    assert days("2025-09-01", "2025-09-01") == ("2025-09-01", "2025-09-01")
    assert days("2025-09-02", "2025-09-02") == ("2025-09-02", "2025-09-02")
    assert_refused(run_here("report", "--first-day", "2025-09-02", "--last-day", "2025-09-01"), "is before")


@pytest.mark.slow
def test_a_backup_to_a_drive_that_is_not_there_does_not_pass_for_done(imported, tmp_path):
    assert_refused(run_here("backup", "usb/"), "no such folder")
    assert not (tmp_path / "usb").exists()
    assert "There was no folder usb" in run_here("backup", "usb").stderr


def test_the_web_port_is_not_taken_for_a_serial_port(tmp_path, monkeypatch):
    (tmp_path / "options.toml").write_text("port = 8080")
    monkeypatch.setenv("STRIDEWATCH_PORT", "8080")
    root = build_command()
    parent = root.make_context("stridewatch", ["scan"])

    def ports(*arguments):
        return root.commands["scan"].make_context("scan", list(arguments), parent).params["port"]

    assert not ports("--config", str(tmp_path / "options.toml"))
    assert list(ports("--port", "COM3", "--serial-port", "COM4")) == ["COM3", "COM4"]


def test_help_has_whole_sentences_and_no_python_types_after_its_options():
    assert "..." not in run_here("--help").stdout.partition("Commands:")[2]
    options = run_here("serve", "--help").stdout
    assert "--device URI" in options and "--port N" in options and " <" not in options


def test_a_bar_that_stands_still_says_why_until_it_moves(monkeypatch):
    now_s = [0.0]
    screen = Console(file=io.StringIO(), force_terminal=True, width=120, get_time=lambda: now_s[0])
    monkeypatch.setattr(terminal, "err", screen)

    def is_explained():
        with screen.capture() as drawn:
            screen.print()
        return terminal.COMPILING_HINT in drawn.get()

    with terminal.progress_bar("Analysing") as on_progress:
        assert not is_explained()
        now_s[0] = 10
        assert wait_for(is_explained)
        on_progress(0.5)
        assert wait_for(lambda: not is_explained())
