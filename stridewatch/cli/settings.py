"""Lets every option come from `STRIDEWATCH_<OPTION>` or a TOML file, in that order after the command line."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperGroup, TyperOption

from stridewatch_core import InputError

_TomlTable = dict[str, Any]


def add_settings(root: Any) -> None:
    """Give each command under `root` a `--config`, and each of its options a variable."""
    for command in _leaf_commands(root):
        command.params.append(_config_option())
        for key, option in options_of(command).items():
            option.envvar = "STRIDEWATCH_" + key.upper().replace("-", "_")
            option.show_envvar = False


def _leaf_commands(command: Any) -> Iterator[Any]:
    if isinstance(command, TyperGroup):
        for member in command.commands.values():
            yield from _leaf_commands(member)
    else:
        yield command


def options_of(command: Any) -> dict[str, TyperOption]:
    """Return a command's options by their longest spelling, which also names their variables and keys."""
    options = (parameter for parameter in command.params if isinstance(parameter, TyperOption))
    return {max(option.opts, key=len).lstrip("-"): option for option in options}


def _config_option() -> Any:
    """Make a `--config` option. typer builds an option only from a function's signature."""

    def carrier(
        config: Path | None = typer.Option(  # noqa: B008
            None,
            "--config",
            help="A TOML file of options. Each can also be set as STRIDEWATCH_<OPTION>.",
            callback=_load_config,
            is_eager=True,
            expose_value=False,
        ),
    ) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(carrier)
    return typer.main.get_command(app).params[0]


def _load_config(context: typer.Context, path: Path | None) -> None:
    """Take the command's defaults from a TOML file.

    A key at the top serves every command with such an option, and one under `[serve]` only that command.
    """
    if path is None:
        return
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check --config") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML in UTF-8: {error}") from None
    _check_keys(path, table, context.find_root().command)
    options = options_of(context.command)
    defaults = {}
    for name in [*context.command_path.split()[1:], ""]:
        for key, value in table.items():
            if (option := options.get(key.replace("_", "-"))) and not isinstance(value, dict):
                values = [str(each) for each in (value if isinstance(value, list) else [value])]
                if len(values) != 1 and not option.multiple:
                    raise InputError(f"{path}: {key} takes one value, not a list")
                defaults[str(option.name)] = values if option.multiple else values[0]
        table = table[name] if isinstance(table.get(name), dict) else {}
    context.default_map = defaults


def _check_keys(path: Path, table: _TomlTable, command: Any) -> None:
    known = {key for each in _leaf_commands(command) for key in options_of(each)}
    for key, value in table.items():
        if isinstance(value, dict) and key in getattr(command, "commands", ()):
            _check_keys(path, value, command.commands[key])
        elif isinstance(value, dict) or key.replace("_", "-") not in known:
            raise InputError(f"{path}: {key!r} is no option or command here; see `stridewatch --help`")
