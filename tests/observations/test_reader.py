import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from popdash import PopdashError
from popdash.observations.reader import read_table
from popdash.observations.table import Reading

YEARS, HARE, LYNX = [1900, 1901, 1902, 1903], [30.5, 1047.2, 70, 77.4], [4, 6.1, np.nan, 35.2]


def assert_clean(counts, names=("Hare", "Lynx")):
    assert counts.t.tolist() == YEARS and set(counts.columns) == set(names)
    np.testing.assert_array_equal([counts.columns[name] for name in names], [HARE, LYNX])


CLEAN = "Year,Hare,Lynx\n1900,30.5,4\n1901,1047.2,6.1\n1902,70,\n1903,77.4,35.2\n"
FORMS = {
    "clean": CLEAN,
    "comments": "# Pelts, 1900, 1903\n# 2 species, 4 years\n" + CLEAN.replace(",", ", ") + "# end",
    "titles": "Pelts,,\nCounted in,1904\n,,\n" + CLEAN.replace("Lynx\n", "Lynx\n,(thousands),(thousands)\n,,\n"),
    "units": CLEAN.replace("Lynx\n", "Lynx\nAD,pelts/1000,pelts/km2\n"),
    "footer": CLEAN + "Total,1225.1,45.3\nSource: a ledger",
    "semicolons": '"Year";"Lynx";"Hare"\r\n1900;4;30,5\r\n1901;6,1;1.047,2\r\n1902;NA;70\r\n1903;35,2;77,4',
    "thousands": CLEAN.replace("1047.2", '"1,047.2"'),
    "thin spaces": CLEAN.replace(",", "\t").replace("1047.2", "1\u202f047.2"),
    "header in a comment": "# Year\tHare\tLynx\n1900\t305e-1\t4\n1901\t1047.2\t6.1\n1902\t70\tN/A\n1903\t77.4\t35.2",
    "spaces": " Hare  Lynx Year\n 30.5 4 1900\n1047.2  6.1 1901 \n70 - 1902\n77.4 35.2 1903",
    "row numbers": '"","Year","Hare","Lynx"\n"1",1900,30.5,4\n"2",1901,1047.2,6.1\n"3",1902,70,NA\n"4",1903,77.4,35.2',
    "row names": '"Year" "Hare" "Lynx"\n"1" 1900 30.5 4\n"2" 1901 1047.2 6.1\n"3" 1902 70 NA\n"4" 1903 77.4 35.2',
    "unsorted": "Year,Hare,Lynx\n1903,77.4,35.2\n1901,1047.2,6.1\n1900,30.5,4\n1902,70,",
    "seasons": "Winter,Hare,Lynx\n1900/01,30.5,4\n1901/02,1047.2,6.1\n1902/03,70,\n1903/04,77.4,35.2",
    "across": "Year,1900,1901,1902,1903\nHare,30.5,1047.2,70,77.4\nLynx,4,6.1,,35.2",
    "long": "Site,Kind,Year,N\n"
    + "".join(
        f"A,{name},{year},{n}\n"
        for name, own in (("Lynx", LYNX), ("Hare", HARE))
        for year, n in zip(YEARS, own, strict=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"])
def test_encodings(read, encoding):
    assert_clean(read(CLEAN.replace("Hare", "Lièvre").encode(encoding)), ("Lièvre", "Lynx"))


def test_without_a_header_the_first_row_is_data_and_time_may_come_second(read):
    assert_clean(read(CLEAN.partition("\n")[2]), ("Column 2", "Column 3"))
    counts = read(" 948 1\n 942 2\n 1911 3\n 858 4")
    assert (counts.t.tolist(), counts.columns["Column 1"][0]) == ([1, 2, 3, 4], 948)


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_workbooks_and_their_sheets(read, kind):
    rows = [
        ["Pelts"],
        [],
        ["Year", "Hare", "Lynx"],
        *([y, h, "NA" if np.isnan(n) else n] for y, h, n in zip(YEARS, HARE, LYNX, strict=True)),
    ]
    sheets, saved = {"Notes": [["Read me"]], "Counts": rows, "Other": [["t", "a"], [0, 1], [1, 5]]}, io.BytesIO()
    book = openpyxl.Workbook() if kind == "xlsx" else xlwt.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name) if kind == "xlsx" else book.add_sheet(name)
        for row, column, value in ((r, c, v) for r, line in enumerate(cells) for c, v in enumerate(line)):
            sheet.cell(row + 1, column + 2, value) if kind == "xlsx" else sheet.write(row, column + 1, value)
    book.save(saved)
    assert_clean(read(saved.getvalue()))
    assert read(saved.getvalue(), sheet="Other").columns["a"].tolist() == [1, 5]


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-01-30", "2020-02-01T00:00:00Z", "2020-03-01"),
        ("30/01/2020", "01/02/2020", "01/03/2020"),
        ("1/30/2020", "2/1/2020", "3/1/2020"),
        ("20200130", "20200201", "20200301"),
        ("43860", "43862", "43891"),
        ("30.01.2020", "1.2.2020", "1.3.2020"),
        ("30 Jan 2020", "1-Feb-2020", "March 1, 2020"),
    ],
)
def test_dates_become_days(read, dates):
    counts = read("Date;N\n" + "".join(f"{date};{n}\n" for date, n in zip(dates, (5, 9, 7), strict=True)))
    assert counts.t.tolist() == [0, 2, 31] and counts.origin == datetime(2020, 1, 30)


def test_dates_over_many_years_become_years(read):
    assert read("Date,N\n2001-01-01,4\n2004-07-02,5").t.tolist() == [2001, 2004.5]
    assert read("Year,Month,N\n2001,1,4\n2001,2,5\n2001,3,3").t.tolist() == [0, 31, 59]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Time,OD\n0:00,0.1\n0:30,0.15\n25:15:00,0.2", [0, 0.5, 25.25]),
        ("Month,N\n202011,1\n202012,5\n202101,2", [0, 30, 61]),
        ("Year,Week,N\n2019,51,1\n2019,52,5\n2020,1,2", [0, 7, 14]),
    ],
)
def test_other_ways_to_write_time(read, text, times):
    counts = read(text)
    assert counts.t.tolist() == times and len(counts.columns) == 1


def test_a_merged_header_keeps_its_names(read):
    counts = read("Year,Hare,,Lynx,\n,mean,sd,mean,sd\n1900,30,2,4,1\n1901,47,3,6,1")
    assert list(counts.columns) == ["Hare mean", "Hare sd", "Lynx mean", "Lynx sd"]


def test_a_label_in_another_case_is_the_same_species(read):
    assert read("t,Species,N\n1,Hare,4\n1,Lynx,2\n2,HARE,5\n2,Lynx,1\n3,Hare.,6").columns["Hare"].tolist() == [4, 5, 6]


def test_repeated_times_are_all_kept(read):
    counts = read("t,N\n0,1\n1,3\n0,2\n1,4")
    assert (counts.t.tolist(), counts.columns["N"].tolist()) == ([0, 0, 1, 1], [1, 2, 3, 4])
    assert "more than once" in " ".join(counts.notes)


STACKED = "Species,Week,N,Treatment\n" + "".join(
    f"{name},{week},{n + week},{group}\n"
    for group, n in (("wet", 10), ("dry", 20))
    for name in "AB"
    for week in (1, 2, 3)
)


@pytest.mark.parametrize(
    ("text", "words", "options", "last"),
    [
        ("t\tN\n1\t950\n2\t1,234", "decimal mark or a thousands", {"decimal": "."}, (2, 1234)),
        ("t;N\n1;950\n2;1.234", "decimal mark or a thousands", {"decimal": ","}, (2, 1234)),
        ("d,N\n01/02/2020,1\n01/03/2020,2", "day or the month first", {"date_order": "month"}, (1, 2)),
        (STACKED, "several experiments, told apart by Treatment", {"where": {"Treatment": "dry"}}, (3, 23)),
        ("t,N\n1,4\n2,<5\n3,6\n4,7", "Line 3: “<5” in N is not a number", {"unreadable": "missing"}, (4, 7)),
        ("a,b\n5,1\n2,9\n11,2\n4,4", "No column looks like time", {"time": "b"}, (9, 2)),
    ],
)
def test_an_ambiguous_file_asks_and_takes_the_answer(read, text, words, options, last):
    with pytest.raises(PopdashError, match=f"{words}.*{next(iter(options))}="):
        read(text)
    counts = read(text, **options)
    assert (counts.t[-1], next(iter(counts.columns.values()))[-1]) == last


def bomb():
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 30_000_000)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "No table"),
        ("just\nwords", "No table"),
        ("Day,N\n0,10 ± 2\n1,20 ± 3\n2,40 ± 5", "line 2, “10 ± 2” is not one"),
        ("Day,A,,Week,B\n0,1,,0,4\n1,2,,5,3\n2,4,,10,1", "Day and Week are times of different kinds"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff", "not text"),
        (b"PK\x03\x04broken", "not a readable"),
        (CLEAN.replace("1047.2", "1,047.2"), "Line 3.*4 cells where 3"),
        ("t a b\n1 2 3\n2 5\n3 4 5", "Line 3.*Write NA"),
        (CLEAN.replace("1901", "19O1"), "Line 3.*not a time"),
        ("t,N\n" + "1,2\n" * 50_001, "50,000 rows"),
        (b"1" * 5_000_001, "limit of 5 MB"),
        (bomb(), "Unpacked"),
    ],
    ids=range(12),
)
def test_a_bad_file_names_its_cause(read, content, words):
    with pytest.raises(PopdashError, match=words):
        read(content)


CELLS = ["", "1", "2", "3,5", "1.234", "a", "Year", "Month", "Species", "NA", '"', "#", "1/2/2020", "1e999"]


def test_any_table_is_read_or_refused():
    accepted = set()

    @settings(max_examples=600)
    @given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=7), st.sampled_from(",; \t"), st.booleans())
    def check(rows, delimiter, under_a_table):
        # Random cells alone hardly ever make a table.
        if under_a_table:
            rows = [["Year", "a"], ["1", "2"], ["2", "1"], *rows]
        text = "\n".join(map(delimiter.join, rows))
        try:
            counts = read_table(text.encode(), Reading({}))
        except PopdashError:
            return
        accepted.add(text)
        assert (np.diff(counts.t) >= 0).all()
        assert {len(column) for column in counts.columns.values()} == {len(counts.t)}

    check()
    assert len(accepted) >= 10  # or the lines above were hardly tried
