"""What people and gateways call things is never taken for a formula, markup, a header or a path."""

import csv
import io
from pathlib import PurePosixPath

import pytest

from tests.support.api import made_session
from tests.support.furnished_teams import furnished_runner, unzipped

pytestmark = [
    pytest.mark.usefixtures("waiting_imports"),
    pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True),
]


def every_table(api, runner):
    files = {"list": api.get("/sessions", params={"format": "csv"}).content}
    for path in (f"/teams/{runner.team_id}/export", f"/runners/{runner.runner_id}/export"):
        files |= {path + name: it for name, it in unzipped(api.get(path).content).items() if ".csv" in name}
    return files.values()


@pytest.mark.slow
@pytest.mark.parametrize("words", ["=1+1", '@SUM(1)",=1+1', "-2+3", "a;=1+1;"])
def test_no_cell_of_any_export_is_a_formula(api, words):
    tables = [table.decode("utf-8-sig") for table in every_table(api, furnished_runner(api, words=words))]
    for separator in ",;":
        rows = [row for table in tables for row in csv.reader(io.StringIO(table), delimiter=separator)]
        theirs = [cell for row in rows for cell in row if words.strip(";")[-3:] in cell]
        assert len(theirs) > 50
        assert [cell for cell in theirs if cell.startswith(("=", "+", "-", "@"))] == []


@pytest.mark.slow
def test_markup_in_a_name_is_shown_and_not_obeyed(api):
    runner = furnished_runner(api, words="<img src=x onerror=alert(1)>")
    for path in (f"/teams/{runner.team_id}/season-report", f"/runners/{runner.runner_id}/report"):
        page = api.get(path, params={"format": "html"}).text
        assert "&lt;img src=x" in page and "<img src=x" not in page


def test_a_gateways_id_for_a_session_reaches_no_header_or_path(api, store):
    runner_id = api.add_runner()
    store(made_session(id='..\\..\\x"\r\nSet-Cookie: a=b'), runner_id=runner_id)
    store(made_session(id="../../../x", day=1), runner_id=runner_id)
    response = api.get("/sessions/..%5C..%5Cx%22%0D%0ASet-Cookie:%20a=b/series", params={"format": "csv"})
    assert response.headers["content-disposition"].count('"') == 2 and "set-cookie" not in response.headers
    names = unzipped(api.get(f"/runners/{runner_id}/export").content)
    assert sum(name.startswith("sessions/") for name in names) == 4
    assert [name for name in names if len(PurePosixPath(name).parts) > 2 or "\\" in name] == []


@pytest.mark.parametrize(
    "filename", ["../../run.csv", "..\\..\\run.csv", "/run.csv", "run.c/../sv", "é" * 999]
)
def test_an_uploads_name_does_not_choose_its_place(api, filename):
    before = set(api.data_dir.rglob("*"))
    job = api.post("/recordings", files={"file": (filename, b"x,y,z")}).raise_for_status().json()
    [saved] = [path for path in set(api.data_dir.rglob("*")) - before if path.is_file()]
    assert (saved.parent.name, saved.name.partition(".")[0]) == ("uploads", job["id"])
