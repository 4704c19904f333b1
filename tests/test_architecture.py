"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
from collections import defaultdict
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from tests.support.needs import REPOSITORY

PACKAGES = {
    "stridewatch": REPOSITORY / "stridewatch",
    **{
        name: REPOSITORY / name / f"stridewatch_{name}"
        for name in ("core", "runtime", "drivers", "gateway", "api", "studies")
    },
}
# These test the product as a whole.
WHOLE_PRODUCT = {"browser", "compatibility", "deployment", "durability", "manual", "packaging", "support"}


@cache
def modules():
    """Each module's file and syntax tree, by its dotted name."""
    return {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): (path, ast.parse(path.read_bytes()))
        for root in PACKAGES.values()
        for path in sorted(root.rglob("*.py"))
    }


def exports(folder):
    stub = modules()[f"{folder}.__init__"][0].with_suffix(".pyi")
    imports = ast.parse(stub.read_bytes()).body if stub.exists() else []
    return {alias.name for node in imports if isinstance(node, ast.ImportFrom) for alias in node.names}


def past_an_interface(importer, tree):
    """What a module takes from inside a folder that it does not lie in, or through one that it does."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("stridewatch_"))
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("stridewatch"):
            is_folder = f"{node.module}.__init__" in modules()
            folder = node.module if is_folder else node.module.rpartition(".")[0]
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                if importer.startswith(f"{folder}."):
                    # The import rules cannot see a cycle that runs through a folder's own interface.
                    is_allowed = not is_folder or {name, f"{name}.__init__"} & modules().keys()
                else:
                    is_allowed = is_folder and name.rpartition(".")[2] in exports(folder)
                if not is_allowed:
                    yield name


def test_a_folder_is_used_only_through_its_interface():
    faults = {name: list(past_an_interface(name, tree)) for name, (_, tree) in modules().items()}
    assert {name: imports for name, imports in faults.items() if imports} == {}


@pytest.mark.parametrize(
    ("line", "is_allowed"),
    [
        ("from stridewatch_api.db import SessionRow", True),
        ("from stridewatch_api.domain.fields import Body", True),
        ("from stridewatch_api.db.tables import SessionRow", False),
        ("from stridewatch_api.db import StorableText", False),
        ("from stridewatch_api.domain import Body", False),
        ("import stridewatch_api.db.tables", False),
    ],
)
def test_the_check_of_interfaces_tells_right_from_wrong(line, is_allowed):
    faults = list(past_an_interface("stridewatch_api.domain.runs.views", ast.parse(line)))
    assert (faults == []) == is_allowed


def test_every_exported_name_exists_and_is_no_module_by_accident():
    for folder in (name.removesuffix(".__init__") for name in modules() if name.endswith(".__init__")):
        for name in exports(folder):
            thing = getattr(import_module(folder), name)
            # Once a module is loaded, it hides a function of the same name in its folder.
            assert f"{folder}.{name}" not in modules() or thing is import_module(f"{folder}.{name}")


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for name, (_, tree) in modules().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(name)
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}


def test_the_tests_mirror_the_source():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests).parts for path in tests.glob("*/**/test_*.py")}
    strays = {
        "/".join((package, *within))
        for package, *within in folders
        if package not in WHOLE_PRODUCT
        and not (package in PACKAGES and PACKAGES[package].joinpath(*within, "__init__.py").exists())
    }
    assert strays == set()
