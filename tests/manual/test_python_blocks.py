import pytest

import stridewatch
from stridewatch_drivers.formats.csv import write_csv
from tests.support.manual import PAGES, code_blocks, inline_code, page_name
from tests.support.needs import REPOSITORY
from tests.support.recordings import write_runs

# The driver in devices.md is run by tests/drivers/devices/ble/test_manual.py.
WITH_PYTHON = [page for page in PAGES if code_blocks(page, "python") and page.name != "devices.md"]


@pytest.mark.parametrize("page", WITH_PYTHON, ids=page_name)
def test_each_block_runs_by_itself_and_prints_numbers(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    recording = write_runs(tmp_path / "run.gt3x", ["run:60"])
    write_csv(tmp_path / "run.csv", stridewatch.read_recording(recording).blocks())
    for code in code_blocks(page, "python"):
        exec(compile(code, page.name, "exec"), {})
        printed = capsys.readouterr().out
        assert any(map(str.isdigit, printed)) and "nan" not in printed.split(), printed


def test_every_public_name_is_described():
    named = {code.partition("(")[0] for code in inline_code(REPOSITORY / "docs" / "python.md")}
    assert set(stridewatch.__all__) - named == set()
