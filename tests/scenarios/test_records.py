"""Failure records in each form, and as people save them."""

import io
import math
import re
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from relicheck import InputError
from relicheck.scenarios import limits
from relicheck.scenarios.reading import records
from relicheck.scenarios.reading.sources import Origin, RecordReading

INF = math.inf
CLEAN = "kind,time,failed,count\nНасос,1540.5,1,1\nНасос,187.25,1,2\nЗадвижка,12400,0,1200\n"
LIVES = [(1540.5, 1540.5, 1), (187.25, 187.25, 2), (12400, INF, 1200)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [["time", "failed", "count"], [1540.5, True, 1], [187.25, "yes", 2], ["12400", 0, 1200]]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, caller="command", **options):
    source = content if isinstance(content, pd.DataFrame) else Path("log")
    if source is not content:
        source.write_bytes(content.encode() if isinstance(content, str) else content)
    return records.read(source, Origin("log", caller), RecordReading(**options))


def lives(content, **options):
    found = read(content, **options).lives
    return list(zip(found.low, found.high, found.count, strict=True))


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def repacked(content, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def flags(heading, yes, no):
    text = CLEAN.replace("failed", heading).replace("5,1,", f"5,{yes},")
    return text.replace("0,0,", f"0,{no},")


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Cyrillic code page": GERMAN.encode("cp1251"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "thousands commas": CLEAN.replace("1540.5", '"1,540.5"').replace("1200", '"1,200"'),
    "thousands points": GERMAN.replace("1540", "1.540").replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1540", "1\xa0540").replace("12400", "12\u202f400"),
    "thousands apostrophes": CLEAN.replace("12400", "12'400"),
    "exponents and wide digits": CLEAN.replace("12400", "1.24E+04").replace("1200", "１２００"),
    "letter case and spaces": CLEAN.replace("time,failed", " Time , FAILED").replace(
        ",1,", ", 1 ,"
    ),
    "a unit in the heading": CLEAN.replace("time", "Time (h)"),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "title rows": "Pump log; plant 2, 2025\nTime,12:00\n\n" + CLEAN,
    "a separator line": "sep=;\n" + GERMAN,
    "a code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "a separator at the end": CLEAN.replace("\n", ",\n"),
    "another column": CLEAN.replace("\n", ',"two\nlines"\n'),
    "another order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split()),
    "yes and no": flags("status", "Yes", "no"),
    "true and false": flags("failed", "TRUE", "False"),
    "F and S": flags("Status", "F", "s"),
    "a Russian spreadsheet's truth": flags("failed", "ИСТИНА", "ЛОЖЬ"),
    "flags with decimals": flags("failed", "1.0", "0.0"),
    "censored": flags("censored", "0", "1"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_same_lives_and_groups(variant):
    assert lives(VARIANTS[variant]) == LIVES
    groups = read(VARIANTS[variant], by="Kind").groups
    assert {name: part.units for name, part in groups.items()} == {"Насос": 3, "Задвижка": 1200}


WORKBOOKS = {
    "plain": lambda: workbook(log=ROWS),
    "a later sheet": lambda: workbook(notes=[["Read me"]], log=ROWS),
    "offset": lambda: workbook(log=[["Log"], [], *([None, *row] for row in ROWS)]),
    "too small a declared size": lambda: repacked(
        workbook(log=ROWS), lambda part: part.replace(b"A1:C4", b"A1:B2")
    ),
}


@pytest.mark.parametrize("variant", WORKBOOKS)
def test_a_workbook_gives_the_same_lives(variant):
    assert lives(WORKBOOKS[variant]()) == LIVES


def test_a_pandas_table_gives_the_same_lives():
    frame = pd.read_csv(io.StringIO(CLEAN))
    assert lives(frame) == lives(frame.convert_dtypes().set_index("time")) == LIVES
    with pytest.raises(InputError, match="row 2: time is empty"):
        read(frame.assign(time=[1, None, 3]))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Süd", "cp1252"),
        ("Système à eau", "cp1252"),
        ("Compresor pequeño", "cp1252"),
        ("Łożysko", "cp1250"),
        ("Zawór główny", "cp1250"),
        ("čerpadlo", "cp1250"),
        ("НАСОС №2", "cp1251"),
        ("Засувка лінійна", "cp1251"),
    ],
)
def test_a_code_page_is_told_from_one_name_and_said(name, encoding, caplog):
    assert [*read(f"kind;time\n{name};5".encode(encoding), by="kind").groups] == [name]
    assert f"read as {encoding}" in caplog.text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Αντλία", "cp1253"), ("水泵", "gbk"), ("ポンプ", "cp932"), ("Насос", "cp866")],
)
def test_an_unclear_code_page_is_asked_for_only_if_the_text_is_needed(name, encoding):
    content = f"kind,time\n{name},5".encode(encoding)
    assert lives(content) == [(5, 5, 1)]
    with pytest.raises(InputError, match=r"line 2: kind .* --encoding"):
        read(content, by="kind")
    assert [*read(content, by="kind", encoding=encoding).groups] == [name]


def test_groups_ignore_case_spaces_and_how_accents_are_stored():
    groups = read("kind,time\nCafé,1\n cafe\u0301 ,2\n,3", by="kind").groups
    assert {name: list(part.low) for name, part in groups.items()} == {
        "Café": [1, 2],
        "(blank)": [3],
    }


@pytest.mark.parametrize(
    ("caller", "option"),
    [
        ("command", "--decimal point or --decimal comma"),
        ("python", 'decimal="point" or decimal="comma"'),
        ("scenario", 'decimal = "point" or decimal = "comma" beside'),
    ],
)
def test_an_ambiguous_number_names_the_callers_option(caller, option):
    with pytest.raises(InputError, match=f'line 3: time is "1,234", .*{option}'):
        read("time;failed\n50;1\n1,234;1", caller)


@pytest.mark.parametrize(
    ("content", "options", "time"),
    [
        ("time;failed\n1,234;1", {"decimal": "point"}, 1234),
        ("time;failed\n1,234;1", {"decimal": ","}, 1.234),
        ("time;failed\n1,234;1\n0,500;1", {}, 1.234),
        ("time;failed\n1.234;1\n2,5;1", {}, 1234),
        ("time,failed\n1.234,1", {}, 1.234),
        ("time\n12,5", {}, 12.5),
    ],
)
def test_an_option_or_another_cell_settles_the_decimal_mark(content, options, time):
    assert lives(content, **options)[0][0] == time


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-03-04", "2024-05-16"),
        ("2024/3/4", "2024/5/16"),
        ("20240304", "20240516"),
        ("04/03/2024", "16/05/2024"),
        ("3/4/2024", "5/16/2024"),
        ("04.03.24", "16.05.24"),
        ("4-Mar-24", "16-May-24"),
        ("March 4th, 2024", "Thu 16 May 2024"),
        ("4. März 2024", "16 мая 2024 г."),
        ("2024年3月4日", "2024年5月16日"),
        ("2024-03-04 00:30:00", "5/16/2024 12:30 AM"),
        ("3/4/2024 2:30 PM", "5/16/2024 14:30"),
        ("2024-03-04T01:00+01:00", "2024-05-16T00:00Z"),
        (date(2024, 3, 4), datetime(2024, 5, 16)),
    ],
    ids=str,
)
def test_dates_in_any_spelling_are_73_days_apart(start, end):
    text = f"Start date;End date\n{start};{end}"
    content = text if isinstance(start, str) else workbook(log=[["start", "end"], [start, end]])
    assert lives(content) == [(73, 73, 1)]
    assert lives(content, time_unit="hours")[0][0] == 73 * 24


def test_an_option_settles_the_order_of_dates():
    content = "start,end\n03/04/2025,04/04/2025"
    with pytest.raises(InputError, match=r'"03/04/2025", .* day-first or --dates month-first'):
        read(content)
    assert lives(content, dates="day-first")[0][0] == 1
    assert lives(content, dates="month-first")[0][0] == 31
    assert lives("start,end\n45355,2024-05-16", dates="serial")[0][0] == 73


def test_units_without_an_end_have_run_until_the_given_date():
    content = "start,end\n2025-01-01,2025-01-11\n2025-01-01,"
    assert lives(content, until=date(2025, 2, 1)) == [(10, 10, 1), (31, INF, 1)]


def test_hidden_failures_lie_between_inspections_by_age_or_by_date():
    expected = [(10, 20, 1), (0, 5, 1), (30, INF, 1)]
    assert lives("last ok,found failed\n10,20\n,5\n30,") == expected
    dated = "2025-01-01,2025-01-11,2025-01-21\n2025-01-01,,2025-01-06\n2025-01-01,2025-01-31,"
    assert lives("start,last_ok,found_failed\n" + dated) == expected
    assert lives("time,last_ok,found_failed\n7,,\n,1,2") == [(7, 7, 1), (1, 2, 1)]


def test_own_headings_and_sheets_can_be_named():
    own = {"time": "Наработка", "failed": "отказ"}
    assert lives("time;Наработка;Отказ\n12:00;5;нет", columns=own) == [(5, INF, 1)]
    assert lives(workbook(a=ROWS[:2], b=ROWS), sheet="B") == LIVES


def test_what_is_passed_over_is_said(caplog):
    read("Log\ntime,Ausfall\n5,0")
    assert "took line 2 as the headings" in caplog.text
    assert 'each row that ends is a failure. If one of ["Ausfall"]' in caplog.text


REFUSALS = [
    ("", "the table is empty"),
    ("time\n", "no rows under the headings"),
    ("hours,ok\n5,1", r'among "hours, ok".* --column time=HEADING'),
    ("start,failed\n2025-01-01,1", "end is missing"),
    ("time,Time\n1,2", "both stand for"),
    ("time,faild\n1,0", 'did you mean "failed"'),
    ("time,failed\n5,1\n\nn/a,1", 'line 4: time is "n/a", but must be a finite number'),
    ("time\nNaN", "must be a finite number"),
    ("time\n1e999", "must be a finite number"),
    ("time\n10³", "must be a finite number"),
    ("time\n1e200", "must lie between"),
    ("time\n-1\n-2", r"line 2: .* at least 0 \(2 rows are like this\)"),
    ("time\n0", "failed at age 0"),
    ("time,failed\n,1", "time is empty"),
    ("time,failed\n5,", "failed is empty"),
    ("time,failed\n5,2", "must be 1 or 0"),
    ("time,failed\n5,S\n6,N", 'failed is "S"'),
    ("time,failed\n5,F\n6,T", 'failed is "T"'),
    ("time,failed,censored\n5,1,1", "contradicts"),
    ("time,count\n5,1.5", "must be a whole number"),
    ("time,failed\n12,5,1", "more cells than the 2 headings"),
    ("time;failed\n1,5;1\n2.5;1", "write all numbers alike"),
    ('time;failed\n1.234;1\n"5";1', "--decimal"),
    ('time,note\n1,"open\n2,x\n3,y', "line 2 cannot be split"),
    ("id,time\na,1\nb,2\nTotal,3", "line 4, .* totals"),
    ("start,end\n2025-02-01,2025-01-01", "before its start"),
    ("start,end\n2025-01-01,2025-02-30", "must be a date"),
    ("start,end\n13/01/2025,01/14/2025", "write all dates alike"),
    ("start,end\n25/01/13,25/02/14", "--dates day-first or --dates year-first"),
    ("start,end\n45000,45100", "--dates serial"),
    ("start,end\n2025-01-01,", "--until"),
    ("last_ok,found_failed\n5,4", "after found_failed"),
    (workbook(a=ROWS, b=ROWS), "--sheet a or --sheet b"),
    (workbook(a=[["time"], [5], ["=A2*2"]]), "row 3: .* never calculated"),
    (workbook(a=ROWS)[:-30], "no xlsx workbook that can be read"),
    (b"\xd0\xcf\x11\xe0 an old workbook", "save it as xlsx or CSV"),
]


@pytest.mark.parametrize(("content", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_a_bad_table_is_explained(content, words):
    with pytest.raises(InputError, match=f"^log: .*{words}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "knd"}, 'did you mean "kind"'),
        ({"by": "failed"}, "group by another column"),
        ({"columns": {"tme": "kind"}}, 'no column can stand for "tme"'),
        ({"columns": {"count": "n"}}, 'no heading "n"'),
        ({"encoding": "base64"}, "not known"),
        ({"encoding": "ascii"}, "not text in ascii"),
        ({"time_unit": "h"}, "their own unit is not known"),
    ],
)
def test_a_bad_option_is_explained(options, words):
    with pytest.raises(InputError, match=words):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MAX_ROWS", 3), ("MAX_CELLS", 11), ("MAX_TABLE_BYTES", 50), ("MAX_GROUPS", 1)],
)
def test_a_table_over_a_limit_is_refused(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="the limit of"):
        read(CLEAN, by="kind")


def test_a_workbook_that_unpacks_to_too_much_is_refused():
    buffer = io.BytesIO(workbook(log=ROWS))
    with (
        zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/more.xml", "w") as part,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // limits.MEGABYTE + 1):
            part.write(bytes(limits.MEGABYTE))
    with pytest.raises(InputError, match="unpacks to 251 MB"):
        read(buffer.getvalue())
