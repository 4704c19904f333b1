"""The parts of the manual that programs write, each between `<!-- NAME -->` and `<!-- /NAME -->`."""

from collections.abc import Iterable, Sequence
from pathlib import Path


def read_part(page: Path, name: str) -> str:
    _, part, _ = _split(page, name)
    return part.strip()


def replace_part(page: Path, name: str, text: str) -> None:
    before, _, after = _split(page, name)
    page.write_text(f"{before}\n{text}\n{after}", encoding="utf-8")


def _split(page: Path, name: str) -> tuple[str, str, str]:
    before, opening, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    part, closing, after = rest.partition(f"<!-- /{name} -->")
    if not closing:
        raise SystemExit(f"{page.name} has no place for {name}; add <!-- {name} --><!-- /{name} -->")
    return before + opening, part, closing + after


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
