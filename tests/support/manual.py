"""The manual's pages, taken apart into code and prose."""

import re

from tests.support.needs import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_INLINE = re.compile(r"`([^`]+)`")


def code_blocks(page, *languages):
    return [code for language, code in _FENCED.findall(page.read_text("utf-8")) if language in languages]


def outside_blocks(page):
    return _FENCED.sub("", page.read_text("utf-8"))


def inline_code(page):
    return [" ".join(code.split()) for code in _INLINE.findall(outside_blocks(page))]


def command_lines(code):
    return re.findall(r"^(?:\w+=\S+ )*(stridewatch .*)", code.replace("\\\n", " "), re.MULTILINE)


def mentioned_commands(page):
    return [code for code in inline_code(page) if code.startswith("stridewatch ")]


def page_name(page):
    return page.name
