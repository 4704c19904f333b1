"""The manual's links lead somewhere, and the files that it names exist."""

import re

import pytest

from tests.support.manual import PAGES, inline_code, outside_blocks, page_name
from tests.support.needs import REPOSITORY

ARCHITECTURE = REPOSITORY / "docs" / "architecture.md"
PACKAGES = {
    part: f"{part}/stridewatch_{part}" for part in ("core", "runtime", "drivers", "gateway", "api", "studies")
}


def relative_links(page):
    targets = re.findall(r'(?:\]\(|src=")([^)"\s]+)', outside_blocks(page))
    return [target for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", outside_blocks(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_and_anchors_resolve(page):
    assert [link for link in relative_links(page) if not resolves(page, link)] == []


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    linked = {link.partition("#")[0] for link in relative_links(readme)}
    assert {f"docs/{page.name}" for page in others} - linked == set()


def test_the_architecture_names_real_files():
    def exists(path):
        part, _, rest = path.partition("/")
        return (REPOSITORY / path).exists() or (REPOSITORY / PACKAGES.get(part, part) / rest).exists()

    paths = [code for code in inline_code(ARCHITECTURE) if re.fullmatch(r"[\w.]+/[\w./]*", code)]
    assert len(paths) > 30
    assert [path for path in paths if not exists(path)] == []
