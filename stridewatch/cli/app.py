"""Builds the command from the `commands` folder: a package is a group, a module's `command` a command."""

import importlib
import pkgutil
import sys
from types import ModuleType

import typer

from stridewatch.cli import commands
from stridewatch_core.errors import InputError


def _group(package: ModuleType) -> typer.Typer:
    group = typer.Typer(help=package.__doc__, no_args_is_help=True, add_completion=False)
    group.callback()(lambda: None)
    for entry in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{entry.name}")
        name = entry.name.rstrip("_").replace("_", "-")
        if entry.ispkg:
            group.add_typer(_group(module), name=name)
        else:
            group.command(name)(module.command)
    return group


def main() -> None:
    try:
        _group(commands)(prog_name="stridewatch")
    except InputError as error:
        print(f"stridewatch: {error}", file=sys.stderr)
        sys.exit(2)
