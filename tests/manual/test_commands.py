"""The real command accepts every command line in the manual, those that cannot be run here too."""

import re
import shlex

import pytest
import typer

from stridewatch import open_device
from stridewatch.cli.app import build_command
from tests.support.manual import PAGES, code_blocks, command_lines, mentioned_commands, page_name
from tests.support.needs import REPOSITORY


@pytest.fixture(scope="module")
def root():
    return build_command()


@pytest.fixture(autouse=True)
def beside_the_manuals_file_of_options(tmp_path, monkeypatch):
    (options,) = code_blocks(REPOSITORY / "docs" / "options.md", "toml")
    (tmp_path / "stridewatch.toml").write_text(options)
    monkeypatch.chdir(tmp_path)


def whole_lines(page):
    return command_lines("".join(code_blocks(page, "", "sh")))


def check(root, line, *, is_whole):
    """Parses it, and runs nothing. A mention in a sentence may stop short, but only of real words."""
    words = shlex.split(line, comments=True)[1:]
    command, context = root, typer.Context(root, info_name="stridewatch")
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        name = words.pop(0)
        assert name in command.commands, f"there is no command {name}"
        command = command.commands[name]
        context = typer.Context(command, parent=context, info_name=name)
    if is_whole:
        assert not hasattr(command, "commands"), "a command must follow"
        command.parse_args(context, words)
        for uri in context.params.get("device") or ():
            if uri != "URI":
                open_device(uri)
    else:
        known = {flag for option in command.get_params(context) for flag in option.opts}
        assert {word for word in words if word.startswith("--")} <= known


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_each_command_line_is_accepted(root, page, monkeypatch):
    for name, value in re.findall(r"^export (\w+)=(\S+)", page.read_text("utf-8"), re.MULTILINE):
        monkeypatch.setenv(name, value)
    for line in whole_lines(page):
        check(root, line, is_whole=True)
    for line in mentioned_commands(page):
        check(root, line, is_whole=False)


def test_every_command_is_in_the_manual(root):
    lines = [line for page in PAGES for line in (*whole_lines(page), *mentioned_commands(page))]
    names = [
        f"stridewatch {name} {member}".strip()
        for name, command in root.commands.items()
        for member in getattr(command, "commands", [""])
    ]
    assert [name for name in names if not any(line.startswith(name) for line in lines)] == []


@pytest.mark.parametrize(
    "line",
    [
        "stridewatch analyse run.gt3x",
        "stridewatch analyze",
        "stridewatch analyze run.gt3x --jsno",
        "stridewatch serve --port many",
        "stridewatch serve --device sim:?cuont=3",
        "stridewatch token",
    ],
)
def test_a_wrong_line_would_be_noticed(root, line):
    with pytest.raises((AssertionError, ValueError, typer.TyperException)):
        check(root, line, is_whole=True)
