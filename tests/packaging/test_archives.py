import ast
import sys
import tarfile
import zipfile
from email import message_from_bytes
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts.try_versions import USERS_EXTRAS, untried_bounds
from tests.packaging.building import PACKAGE_FOLDERS, PYPROJECT, build, project_files
from tests.support.needs import REPOSITORY

PROJECT = PYPROJECT["project"]
DECLARED = [
    Requirement(line)
    for lines in (PROJECT["dependencies"], *map(PROJECT["optional-dependencies"].get, USERS_EXTRAS))
    for line in lines
]
# numba and pydantic each allow one version only, so a bound of ours would say nothing.
PINNED_BY_A_DEPENDENCY = {"llvmlite", "pydantic_core"}


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    return build(REPOSITORY, tmp_path_factory.mktemp("dist"))


def shipped_files():
    """Each file's name in the wheel, and its path in the repository."""
    return {
        path.relative_to(folder.parent).as_posix(): path
        for path in project_files()
        for folder in PACKAGE_FOLDERS
        if path.is_relative_to(folder)
    }


@pytest.mark.slow
def test_the_wheel_holds_every_file_of_the_packages_and_no_other(archives):
    with zipfile.ZipFile(archives[1]) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert names == set(shipped_files())
    assert {f"{folder.name}/py.typed" for folder in PACKAGE_FOLDERS} <= names


def test_the_wheel_carries_the_licence_of_all_that_it_ships(archives):
    with zipfile.ZipFile(archives[1]) as wheel:
        (info,) = {name.split("/")[0] for name in wheel.namelist() if ".dist-info/" in name}
        licences = message_from_bytes(wheel.read(f"{info}/METADATA")).get_all("License-File")
        assert all(wheel.read(f"{info}/licenses/{name}") for name in licences)
    vendored = {path.parent for path in shipped_files().values() if path.parent.parent.name == "vendor"}
    assert vendored and {Path(name).parent for name in licences} == {Path(), *vendored}


def test_the_sdist_holds_the_project_and_nothing_that_lay_beside_it(archives):
    with tarfile.open(archives[0]) as sdist:
        names = {Path(*Path(name).parts[1:]) for name in sdist.getnames()}
    assert names - {Path("PKG-INFO")} <= set(project_files())
    assert {Path("Makefile"), Path("constraints.txt"), Path("tests/conftest.py")} <= names


@pytest.mark.slow
def test_all_that_is_imported_is_declared_even_inside_a_function():
    imported = set()
    for path in shipped_files().values():
        if path.suffix == ".py":
            for node in ast.walk(ast.parse((REPOSITORY / path).read_bytes())):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.split(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module.split(".")[0])
    provided = {file.parts[0] for each in DECLARED for file in distribution(each.name).files}
    ours = {folder.name for folder in PACKAGE_FOLDERS}
    assert imported - provided - ours - sys.stdlib_module_names == PINNED_BY_A_DEPENDENCY


def test_each_dependency_has_a_lower_bound_and_a_pin_within_its_range():
    lines = (REPOSITORY / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for requirement in DECLARED:
        assert ">=" in str(requirement.specifier), requirement
        pinned = [pin for pin in pins if pin.name == canonicalize_name(requirement.name)]
        assert pinned, requirement
        assert all(limit.version in requirement.specifier for pin in pinned for limit in pin.specifier)


def test_a_lower_bound_that_the_resolver_passes_over_is_reported():
    lowest = {
        canonicalize_name(each.name): limit.version
        for each in DECLARED
        for limit in each.specifier
        if limit.operator == ">="
    }
    assert untried_bounds("\n".join(map("==".join, lowest.items()))) == ""
    assert untried_bounds("\n".join(map("==".join, (lowest | {"scipy": "99"}).items()))) == "scipy>=99"
