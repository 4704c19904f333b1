"""Builds the command from the `commands` folder: a package is a group, a module's `command` a command."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from types import ModuleType
from typing import Annotated, Any, NoReturn

import typer

from stridewatch.cli import commands
from stridewatch.cli.help import tidy_help
from stridewatch.cli.settings import add_settings
from stridewatch_core import StridewatchError, addressing_by_default


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stridewatch {version('stridewatch')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None: ...


def _group(package: ModuleType) -> typer.Typer:
    # Plain help starts in half the time of rich's, and leaves square brackets alone.
    group = typer.Typer(
        help=package.__doc__, no_args_is_help=True, add_completion=False, rich_markup_mode=None
    )
    group.callback()(_root if package is commands else lambda: None)
    for entry in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{entry.name}")
        name = entry.name.rstrip("_").replace("_", "-")
        if entry.ispkg:
            group.add_typer(_group(module), name=name)
        else:
            group.command(name)(module.command)
    return group


def build_command() -> Any:
    command = typer.main.get_command(_group(commands))
    add_settings(command)
    tidy_help(command)
    return command


def _refuse(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


def main() -> None:
    os.umask(0o077)  # What we write is health data or a secret.
    # Collecting while libraries load, and again at the end, only delays a command.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    # Our own threads and processes use the cores; a pool inside BLAS would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run(sys.argv[1:])


def run(arguments: list[str]) -> NoReturn:
    """Exits with the command's status, which is 2 for a user's mistake."""
    try:
        with addressing_by_default("command"):
            sys.exit(build_command().main(arguments, prog_name="stridewatch", standalone_mode=False))
    except StridewatchError as error:
        _refuse(f"stridewatch: {error}")
    except typer.Abort:
        sys.exit(1)
    except typer.TyperException as error:
        mistake = error.format_message()
        path = getattr(getattr(error, "ctx", None), "command_path", "stridewatch")
        _refuse(mistake if mistake.startswith("Usage:") else f"stridewatch: {mistake}\nSee `{path} --help`.")
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(
            f"stridewatch: {error.filename}: {error.strerror}; check the path, its permissions and the disk"
        )
