"""Words `--help` for people, where typer would show Python's types and cut sentences short."""

from typing import Any

import typer
from typer.core import TyperGroup

from stridewatch.cli.settings import options_of

_PLACEHOLDERS = {
    **dict.fromkeys(("data", "captures"), "DIR"),
    **dict.fromkeys(("database", "server", "broker", "cluster", "allow-origin"), "URL"),
    **dict.fromkeys(("team", "runner", "method"), "NAME"),
    "device": "URI",
}


def tidy_help(command: Any) -> None:
    if isinstance(command, TyperGroup):
        command.commands = dict(sorted(command.commands.items()))
        for member in command.commands.values():
            first_sentence = (member.help or "").partition("\n")[0].partition(". ")[0]
            member.short_help = first_sentence.rstrip(".") + "."
            tidy_help(member)
        return
    for name, option in options_of(command).items():
        option.metavar = option.metavar or _placeholder(name, option.display_type(typer.Context(command)))


def _placeholder(name: str, python_type: str) -> str:
    if "|" in python_type:
        return python_type.strip("<>")
    if python_type.startswith(("<int", "<float")):
        return "N"
    return _PLACEHOLDERS.get(name, "PATH" if python_type == "<path>" else name.rpartition("-")[2].upper())
