import io
import unicodedata
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from stridewatch_core import InputError
from stridewatch_drivers.tables import Column, read_table

COLUMNS = (
    Column("runner", ("name", "athlete")),
    Column("date", ("day",)),
    Column("level", ("pain level",)),
    Column("treated", ("sought treatment",), required=False),
    Column("note", required=False),
)
CLEAN = "runner,date,level,treated\nRunner É1,2026-09-21,2.5,yes\nRunner 02,2026-10-03,7,no\n"
VALUES = [("Runner É1", date(2026, 9, 21), 2.5, True), ("Runner 02", date(2026, 10, 3), 7.0, False)]


def values(content, **options):
    return [
        (row.text("runner"), row.date("date"), row.number("level"), row.yes_or_no("treated"))
        for row in read_table(content, COLUMNS, name="pain.csv", **options).rows
    ]


def with_dates(first, second):
    return CLEAN.replace("2026-09-21", first).replace("2026-10-03", second)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Week {number}")
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SHEET = [
    ["Pain reports"],
    [],
    [None, "Athlete", "Day", "Pain level (0-10)", "Sought treatment?"],
    [None, "Runner É1", date(2026, 9, 21), 2.5, True],
    [],
    [None, "Runner 02", "3 Oct 2026", 7.0, "No"],
]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_common_encoding_gives_the_same_values(encoding):
    assert values(CLEAN.encode(encoding)) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace("2.5", "2,5"),
        CLEAN.replace("2.5", '"2,5"'),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n,,,\n\n"),
        CLEAN.rstrip(),
        CLEAN.replace("Runner ", "Runner\u00a0").replace("2.5", "\uff12\uff0e\uff15"),
        "Pain reports; autumn, by runner\nDate,2026-11-01\n\n" + CLEAN + "# checked\n",
        CLEAN.replace("Runner 02", "runner,date,level,treated\nRunner 02"),
        CLEAN.replace("runner,date,level,treated", " ATHLETE ,Day,Pain_Level [0-10],SoughtTreatment"),
        unicodedata.normalize("NFD", CLEAN),
        with_dates("21/9/2026", "3/10/2026"),
        with_dates("09/21/26", "10/03/26"),
        with_dates("21.09.2026 18:30", "03.10.2026 7:05 PM"),
        with_dates('"Monday, September 21st, 2026"', "3-Okt-26"),
        with_dates("46286", "20261003"),
    ],
)
def test_any_common_way_of_saving_gives_the_same_values(text):
    assert values(text.encode()) == VALUES


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns():
    content = workbook([["About this file"]], SHEET)
    table = read_table(content, COLUMNS)
    assert values(content) == VALUES
    assert [row.line for row in table.rows] == [4, 6]
    assert (table.found["level"], table.rows[0].text("note"), table.warnings) == (
        "Pain level (0-10)",
        None,
        [],
    )


def test_a_second_sheet_with_the_columns_is_not_passed_over_silently():
    assert "'Week 2'" in read_table(workbook(SHEET, SHEET), COLUMNS).warnings[0]


def test_dates_that_could_be_either_way_round_need_the_order():
    content = with_dates("3/4/2026", "5/4/2026").encode()
    with pytest.raises(InputError, match=r"pain.csv, line 2, column 'date'.*3 April 2026.*date_order="):
        values(content)
    assert values(content, date_order="dmy")[0][1] == date(2026, 4, 3)
    assert values(content, date_order="MDY")[0][1] == date(2026, 3, 4)


def test_a_whole_day_is_told_from_its_midnight():
    first, second = read_table(with_dates("2026-09-21", "2026-10-03 00:00+02:00").encode(), COLUMNS).rows
    assert (first.has_time_of_day("date"), second.has_time_of_day("date")) == (False, True)
    assert second.date_time("date") == datetime.fromisoformat("2026-10-02T22:00Z")


def test_an_assumed_code_page_is_shown_and_an_unlikely_one_is_refused():
    assert "line 2 has 'Runner É1'" in read_table(CLEAN.encode("cp1252"), COLUMNS).warnings[0]
    cyrillic = CLEAN.replace("Runner É1", "Бегун 01").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*CSV UTF-8"):
        values(cyrillic)
    assert values(cyrillic, encoding="cp1251")[0][0] == "Бегун 01"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (CLEAN.replace("level", "score"), "no column for the level.*'score'"),
        (CLEAN.replace("treated", "Date"), "could each be the date"),
        (CLEAN.replace("Runner 02", ""), "line 3, column 'runner': it is empty"),
        (CLEAN.replace("2.5", "2,5"), "line 2 has more cells"),
        (CLEAN.replace("Runner 02", '"Runner 02'), "line 3 opens a quotation mark"),
        (CLEAN.replace("Runner É1", '"Runner\n01"').replace(",7", ",high"), "line 4.*'high' is not a number"),
        (CLEAN.replace("2.5", '"1,234"'), "could be 1234 or 1.234"),
        (CLEAN.replace("2.5", "n/a"), "line 2, column 'level': 'n/a' gives no value"),
        (CLEAN.replace("yes", "perhaps"), "neither yes nor no"),
        (with_dates("2026-02-30", "2026-10-03"), "'2026-02-30' is not a date"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        values(text.encode())


def test_without_wanted_columns_cells_are_read_by_their_headings(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("Trial 1\n\nTime;Force\n0,0;1,5\n0,1;1,250\n0,2;\n")
    table = read_table(path)
    assert table.headings == ["Time", "Force"]
    assert [row.number("Force") for row in table.rows] == [1.5, 1.25, None]


def test_a_workbook_that_unpacks_to_a_huge_size_is_refused_unopened():
    content = io.BytesIO(workbook(SHEET))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("x", "w") as member:
        for _ in range(130):
            member.write(bytes(2**20))
    with pytest.raises(InputError, match="unpack to over"):
        values(content.getvalue())
