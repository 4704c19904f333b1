import re
import shlex

import pytest

from stridewatch_core import addressing_by_default
from tests.support.manual import code_blocks
from tests.support.needs import REPOSITORY


@pytest.fixture(autouse=True)
def worded_for_the_command():
    with addressing_by_default("command"):
        yield


@pytest.fixture(scope="session")
def pd():
    pytest.importorskip("statsmodels", reason="needs the lab extra")
    return pytest.importorskip("pandas", reason="needs the lab extra")


@pytest.fixture
def study(pd, tmp_path, monkeypatch):
    """Runs `stridewatch ...` in a scratch folder and in this process, which imports the lab only once."""
    from stridewatch.cli.app import build_command

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        build_command().main(
            [str(each) for each in arguments], prog_name="stridewatch", standalone_mode=False
        )

    return run


@pytest.fixture
def from_manual(study, monkeypatch):
    """Runs, as written, the lines of docs/lab.md that start so. Variables make the study smaller."""
    script = "".join(code_blocks(REPOSITORY / "docs" / "lab.md", "sh"))

    def run(start, **options):
        lines = re.findall(rf"^stridewatch ({re.escape(start)}\b.*)", script, re.MULTILINE)
        assert lines, f"docs/lab.md has no `stridewatch {start}`"
        with monkeypatch.context() as patch:
            for name, value in options.items():
                patch.setenv(f"STRIDEWATCH_{name.upper()}", str(value))
            for line in lines:
                study(*shlex.split(line, comments=True))

    return run
