"""Builds the `stridewatch` command, runs it, and turns an error into a short message and an exit status.

Every module of commands is loaded for `--help`, so a command imports what it needs inside its function.
"""

import atexit
import gc
import os
import sys
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from stridewatch.cli import analyze, backup, import_, lab, reanalyze, report, serve, simulate, token
from stridewatch.cli.settings import add_settings, options_of
from stridewatch_core import StridewatchError, addressing_by_default

_PLACEHOLDERS = {
    **dict.fromkeys(("data", "captures"), "DIR"),
    **dict.fromkeys(("database", "server", "broker", "cluster", "allow-origin"), "URL"),
    **dict.fromkeys(("team", "runner", "method"), "NAME"),
    "device": "URI",
}


def main() -> None:
    """Set up the process, and run the command line."""
    os.umask(0o077)  # What we write is health data or a secret.
    # Collecting while libraries load, and again at the end, only delays a command.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    # Our own threads and processes use the cores; a pool inside BLAS would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run(sys.argv[1:])


def run(arguments: list[str]) -> NoReturn:
    """Run a command and exit with its status, which is 2 for a mistake or an outage."""
    try:
        with addressing_by_default("command"):
            sys.exit(build_command().main(arguments, prog_name="stridewatch", standalone_mode=False))
    except StridewatchError as error:
        _fail(f"stridewatch: {error}")
    except typer.Abort:
        sys.exit(1)
    except typer.TyperException as error:
        mistake = error.format_message()
        path = getattr(getattr(error, "ctx", None), "command_path", "stridewatch")
        _fail(mistake if mistake.startswith("Usage:") else f"stridewatch: {mistake}\nSee `{path} --help`.")
    except OSError as error:
        if error.filename is None:
            raise
        _fail(
            f"stridewatch: {error.filename}: {error.strerror}; check the path, its permissions and the disk"
        )


def build_command() -> Any:
    # Plain help starts in half the time of rich's, and leaves square brackets alone.
    app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, callback=_root)
    for module in (analyze, backup, import_, reanalyze, report, serve):
        app.add_typer(module.commands)
    for name, group in {"lab": lab, "simulate": simulate, "token": token}.items():
        app.add_typer(group.commands, name=name, no_args_is_help=True)
    command = typer.main.get_command(app)
    add_settings(command)
    _reword_help(command)
    return command


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stridewatch {version('stridewatch')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Live control entropy and personal baselines from a runner's accelerometer."""


def _reword_help(command: Any) -> None:
    """Give `--help` whole sentences and plain placeholders, where typer would cut them and show types."""
    if isinstance(command, TyperGroup):
        command.commands = dict(sorted(command.commands.items()))
        for member in command.commands.values():
            first_sentence = (member.help or "").partition("\n")[0].partition(". ")[0]
            member.short_help = first_sentence.rstrip(".") + "."
            _reword_help(member)
        return
    for name, option in options_of(command).items():
        option.metavar = option.metavar or _placeholder(name, option.display_type(typer.Context(command)))


def _placeholder(name: str, python_type: str) -> str:
    if "|" in python_type:
        return python_type.strip("<>")
    if python_type.startswith(("<int", "<float")):
        return "N"
    return _PLACEHOLDERS.get(name, "PATH" if python_type == "<path>" else name.rpartition("-")[2].upper())


def _fail(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)
