"""Tables as they are kept in the field and the lab. A bar stands for the end of a line. Expected times are by hand."""

import io
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from popdash import PopdashError
from popdash.observations.reader import read_table
from popdash.observations.table import Ambiguous, Reading
from popdash.page.uploads import packed_counts, unpacked_counts
from popdash.web.panels.uploads import read_upload

GAP = np.nan
TWICE_A_DAY = [0, 7 / 24, 1, 31 / 24, 2]
CELLS = {"cells": [5, 9, 20, 31, 50]}


def twice_a_day(header, morning, evening):
    clocks = [morning, evening] * 3
    return header + "".join(f"|2024-03-0{1 + k // 2},{clocks[k]},t{k},{n}" for k, n in enumerate(CELLS["cells"]))


def dated(*dates):
    return "Date;N" + "".join(f"|{date};{n}" for date, n in zip(dates, (5, 9, 7, 12), strict=False))


# Each has the text, its times, its counts, and words from its notes.
UNASKED = {
    "two time columns": (
        "days,per ml,days,per ml|time,prey,time,predator|0,10,0,4|1,20,3,6|2,35,6,9|3,50,9,14",
        [0, 1, 2, 3, 6, 9],
        {"prey": [10, 20, 35, 50, GAP, GAP], "predator": [4, GAP, GAP, 6, 9, 14]},
        "its own times",
    ),
    "dated blocks of unequal length": (
        "Date,Voles,,Date,Owls|2020-05-03,4,,2020-05-01,1|2020-05-05,6,,2020-05-05,2|2020-05-09,5,,,",
        [0, 2, 4, 8],
        {"Voles": [GAP, 4, 6, 5], "Owls": [1, GAP, 2, GAP]},
        "since 2020-05-01",
    ),
    "counts before their times": (
        "Prey,Prey day,Mites,Mite day|7,0,2,1|9,2,3,3",
        [0, 1, 2, 3],
        {"Prey": [7, GAP, 9, GAP], "Mites": [GAP, 2, GAP, 3]},
        "its own times",
    ),
    "date and clock": (twice_a_day("date,time,label,cells", "10:00", "17:00"), TWICE_A_DAY, CELLS, "03-01 10:00"),
    "date and hour": (twice_a_day("date,time,label,cells", 10, 17), TWICE_A_DAY, CELLS, "no counts: label"),
    "date and pm": (twice_a_day("date,at,label,cells", "10:00 AM", "5:00 PM"), TWICE_A_DAY, CELLS, "time of day"),
    "date and 1700": (twice_a_day("date,time,label,cells", 1000, 1700), TWICE_A_DAY, CELLS, "time of day"),
    "date written once": (
        "Date,Time,N|2024-03-01,06:00,1|,18:00,4|2024-03-02,06:00,3",
        [0, 0.5, 1],
        {"N": [1, 4, 3]},
        "the one above",
    ),
    "day and clock": ("Day,Time,N|1,06:00,1|1,18:00,4|2,06:00,3", [1.25, 1.75, 2.25], {"N": [1, 4, 3]}, "joined"),
    "hours of effort": (
        "Date,Hours,N|2024-03-01,3,1|2024-03-02,2,4|2024-03-04,5,3",
        [0, 1, 3],
        {"Hours": [3, 2, 5], "N": [1, 4, 3]},
        "days since",
    ),
    "hours since the start": (
        "Date,Hours,N|2024-03-01,0,1|2024-03-01,7,4|2024-03-02,24,3|2024-03-02,31,8",
        [0, 7, 24, 31],
        {"N": [1, 4, 3, 8]},
        "more rows apart",
    ),
    "a night's watch": ("Time,Bats|22:00,3|23:30,9|1:00,4", [22, 23.5, 25], {"Bats": [3, 9, 4]}, "new day"),
    "constant date": (
        "Sampled,Day,Count|2024-04-05,1,5|2024-04-05,2,9|2024-04-05,3,16|2024-04-05,4,27",
        [1, 2, 3, 4],
        {"Count": [5, 9, 16, 27]},
        "Sampled",
    ),
    "time spent searching": (
        "Time,Year,N|45,2001,3|30,2002,8|50,2003,6|35,2004,7",
        [2001, 2002, 2003, 2004],
        {"Time": [45, 30, 50, 35], "N": [3, 8, 6, 7]},
        "not in order",
    ),
    "months by name": ("Year,Month,N|2001,Nov,4|,Dec,6|2002,Jan,3", [0, 30, 61], {"N": [4, 6, 3]}, "the one above"),
    "day of the year": ("Year,DOY,N|2001,300,4|2001,360,6|2002,5,3", [0, 60, 70], {"N": [4, 6, 3]}, "2001-10-27"),
    "year beside the date": (
        "Year,Date,N|2003,1 May,4|2004,1 May,6",
        [0, 366],
        {"Year": [2003, 2004], "N": [4, 6]},
        "in their row",
    ),
    "years of two digits": ("Year,N|98,4|99,6|00,3", [1998, 1999, 2000], {"N": [4, 6, 3]}, "two digits"),
    "numbered visits": (
        "Visit,A,B|Day 1,4,2|Day 3,6,1|Day 8,9,5",
        [1, 3, 8],
        {"A": [4, 6, 9], "B": [2, 1, 5]},
        "",
    ),
    "a ratio is no date": ("Year,Ill,N|2001,3/10,4|2002,4/11,6", [2001, 2002], {"N": [4, 6]}, "no counts: Ill"),
    "short header": (
        "year;hare;lynx;;|1900;30;4;5.1;6.2|1901;47;6;5.2;6.1",
        [1900, 1901],
        {"hare": [30, 47], "lynx": [4, 6], "Column 4": [5.1, 5.2], "Column 5": [6.2, 6.1]},
        "ends after 3 of 5",
    ),
    "side block": (
        "Year,Hares,Lynx,,H0,30|1900,30,4,,L0,4|1901,47,6,,a,0.5|1902,70,10,,,|1903,77,35,,,",
        [1900, 1901, 1902, 1903],
        {"Hares": [30, 47, 70, 77], "Lynx": [4, 6, 10, 35]},
        "begins with “H0”",
    ),
    "side block on the left": (
        "Parameter,Value,,Day,N|r,0.5,,0,3|K,80,,1,5|,,,2,9",
        [0, 1, 2],
        {"N": [3, 5, 9]},
        "“Parameter”",
    ),
    "a spacer is no side block": ("t,A,,B|0,3,,1|1,5,,|2,9,,", [0, 1, 2], {"A": [3, 5, 9], "B": [1, GAP, GAP]}, ""),
    "sentinels": (
        "year,hare,lynx|1900,30,4|1901,47,-99.9|1902,-999,10",
        [1900, 1901, 1902],
        {"hare": [30, 47, GAP], "lynx": [4, GAP, 10]},
        "-999 in hare and -99.9 in lynx",
    ),
    "doses as names": ("Day,0,10|0,3,4|1,5,2", [0, 1], {"0": [3, 5], "10": [4, 2]}, ""),
    "a rare species, across": (
        "Year,1900,1901,1902|Hare,3,4,5|Fox,,1,",
        [1900, 1901, 1902],
        {"Hare": [3, 4, 5], "Fox": [GAP, 1, GAP]},
        "across",
    ),
    "two notebooks": ("Day,N,By|3,4,AB|4,6,AB|1,8,CD|2,9,CD", [1, 2, 3, 4], {"N": [8, 9, 4, 6]}, "in order"),
    "a true 999": ("t,N|0,400|1,999|2,1500", [0, 1, 2], {"N": [400, 999, 1500]}, ""),
    "small counts are no experiments": (
        "t,A,B|0,1,0|0,2,0|1,2,1|1,2,0|2,1,1|2,3,1",
        [0, 0, 1, 1, 2, 2],
        {"A": [1, 2, 2, 2, 1, 3], "B": [0, 0, 1, 0, 1, 1]},
        "more than once",
    ),
    "species written once": (
        "Species,Day,N|Vole,0,4|,2,6|Owl,1,1|,2,2",
        [0, 1, 2],
        {"Vole": [4, GAP, 6], "Owl": [GAP, 1, 2]},
        "the one above",
    ),
}


@pytest.mark.parametrize("name", UNASKED)
def test_a_table_is_read_and_what_was_assumed_is_said(read, name):
    text, times, columns, words = UNASKED[name]
    counts = read(text.replace("|", "\n"))
    assert counts.t.tolist() == pytest.approx(times)
    np.testing.assert_equal({name: values.tolist() for name, values in counts.columns.items()}, columns)
    assert words in " ".join(counts.notes)


@pytest.mark.parametrize(
    ("dates", "times"),
    [
        (("May 10", "May 15", "May 20"), [0, 5, 10]),
        (("28-Dec", "4-Jan", "11-Jan"), [0, 7, 14]),
        (("28 Feb", "29 Feb", "1 Mar"), [0, 1, 2]),
        (("30.5.", "2.6.", "9.6."), [0, 3, 10]),
        (("5/30", "6/2", "6/9"), [0, 3, 10]),
        (("Nov-20", "Dec-20", "Jan-21"), [0, 30, 61]),
        (("30.v.1998", "2.VI.1998", "Tue 9th June 1998"), [0, 3, 10]),
        (("15/01/68", "15/01/76", "15/01/85"), [1968 + 14 / 366, 1976 + 14 / 366, 1985 + 14 / 365]),
        (("31/12/99", "01/01/00", "02/01/00"), [0, 1, 2]),
        (("98-01-02", "98-02-01", "98-03-01"), [0, 30, 58]),
        (("15/01/20", "15/02/20", "15/03/20"), [0, 31, 60]),
        (("98/99", "99/00", "00/01"), [1998, 1999, 2000]),
    ],
)
def test_dates_that_leave_something_out(read, dates, times):
    counts = read(dated(*dates).replace("|", "\n"))
    assert counts.t.tolist() == pytest.approx(times, abs=1e-9)
    assert counts.columns["N"].tolist() == [5, 9, 7]


SETS = "day,count,set|0,10,1|1,20,1|2,40,1|0,500,2|1,400,2|2,300,2"
DOSES = "day,dose,count|0,0.5,10|0,2.0,11|1,0.5,20|1,2.0,14|2,0.5,40|2,2.0,17|3,0.5,70"
# Each has the text, the answer, and the times and counts that follow from it.
ASKED = [
    (SETS, {"where": {"set": "1"}}, [0, 1, 2], [10, 20, 40]),
    (DOSES, {"where": {"dose": 2}}, [0, 1, 2], [11, 14, 17]),
    ("day,count,pond|0,10,1|4,20,1|1,7,2|5,8,2", {"where": {"pond": "2"}}, [1, 5], [7, 8]),
    ("Site,t,N|A,0,1|A,1,2|B,0,3|B,1,4", {"where": {"Site": "*"}}, [0, 0, 1, 1], [1, 3, 2, 4]),
    (
        "Site,Date,Time,N|A,2024-03-01,6:00,1|B,2024-03-01,9:00,7|A,2024-03-02,6:00,2|B,2024-03-02,12:00,8",
        {"where": {"Site": "b"}},
        [3 / 24, 30 / 24],
        [7, 8],
    ),
    (dated("20-01-15", "20-02-15", "20-03-15", "21-01-15"), {"date_order": "year"}, [0, 31, 60, 366], [5, 9, 7, 12]),
    (dated("May-10", "May-15", "May-20"), {"date_order": "month"}, [0, 5, 10], [5, 9, 7]),
    ("t,N|0,4|1,9999|2,7", {"sentinels": "missing"}, [0, 1, 2], [4, GAP, 7]),
    ("Time,N|6:00,1|18:00,2|6:00,3|18:00,4", {"time": "Time over several days"}, [6, 18, 30, 42], [1, 2, 3, 4]),
]


@pytest.mark.parametrize(("text", "options", "times", "values"), ASKED)
def test_two_readings_raise_a_question(read, text, options, times, values):
    text = text.replace("|", "\n")
    with pytest.raises(Ambiguous, match=f"{next(iter(options))}="):
        read(text)
    counts = read(text, **options)
    assert counts.t.tolist() == pytest.approx(times)
    np.testing.assert_array_equal(list(counts.columns.values()), [values])


def test_one_impossible_date_does_not_put_the_year_first(read):
    text = dated("15/01/20", "16/01/20", "31/02/20", "18/03/20").replace("|", "\n")
    with pytest.raises(Ambiguous):
        read(text)
    with pytest.raises(PopdashError, match="Line 4: “31/02/20” is not a time"):
        read(text, date_order="day")


def test_counts_do_not_stand_in_for_a_time_that_never_changes(read):
    with pytest.raises(Ambiguous, match="Date is the same in every row"):
        read("Date,A,B\n2020-01-01,4,9\n2020-01-01,7,3\n2020-01-01,20,5")
    with pytest.raises(Ambiguous, match="Year is the same in every row"):
        read("Year,A,B\n,4,9\n,7,3\n,20,5")


def test_two_time_columns_that_may_differ_in_unit_raise_a_question(read):
    text = "days,A,time,B\n0,1,0,4\n1,2,5,3"
    with pytest.raises(Ambiguous, match="time='each its own'"):
        read(text)
    np.testing.assert_array_equal(read(text, time="each its own").columns["B"], [4, GAP, 3])


def test_a_guess_can_be_overruled(read):
    assert read("t,N\n0,4\n1,-99\n2,7", sentinels="keep").columns["N"].tolist() == [4, -99, 7]
    assert read(dated("15/01/20", "15/01/21").replace("|", "\n"), date_order="year").origin == datetime(2015, 1, 20)


def test_an_answer_stored_by_the_first_release_gives_the_same_table(read):
    counts = read("Day,A,,Day,B\n0,1,,0,4\n1,2,,5,3\n2,4,,10,1", time="Day")
    assert (counts.t.tolist(), counts.columns["B"].tolist()) == ([0, 1, 2], [4, 3, 1])
    assert "not those in Day (again)" in " ".join(counts.notes)


def test_a_stored_answer_that_the_file_no_longer_offers_is_passed_over():
    content = b"year;hare;;\n1900;30;4;5.1\n1901;47;6;5.2"
    assert read_upload(content, "pelts.csv", {"time": "Column 1"})["table"]["time_name"] == "year"


def test_a_table_that_an_older_page_sends_opens(read):
    packed = packed_counts(read("Date,N\n2001-01-01,4\n2004-07-02,5"))
    assert unpacked_counts(packed).dates_as_years
    del packed["dates_as_years"]
    assert unpacked_counts(packed).t.tolist() == [2001, 2004.5]


def workbook(kind, days, number_format):
    saved = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        sheet, style = book.add_sheet("Counts"), xlwt.easyxf(num_format_str=number_format)
        sheet.write(0, 0, "Time")
        sheet.write(0, 1, "N")
        for row, day in enumerate(days, start=1):
            sheet.write(row, 0, day, style)
            sheet.write(row, 1, 3 * row)
    else:
        book = openpyxl.Workbook()
        book.active.append(["Time", "N"])
        for row, day in enumerate(days, start=1):
            book.active.append([day, 3 * row])
            book.active.cell(row + 1, 1).number_format = number_format
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("kind", ["xls", "xlsx"])
@pytest.mark.parametrize("number_format", ["h:mm", "h:mm:ss", "[h]:mm", "[$-409]h:mm AM/PM"])
def test_clock_cells_are_hours(read, kind, number_format):
    hours = [0, 2, 4, 24, 26.5, 2000]
    assert read(workbook(kind, [hour / 24 for hour in hours], number_format)).t.tolist() == hours


@pytest.mark.parametrize("kind", ["xls", "xlsx"])
def test_a_date_shown_as_a_clock_is_still_a_date(read, kind):
    counts = read(workbook(kind, [43860.5, 43861.25], "h:mm"))
    assert (counts.t.tolist(), counts.origin) == ([0, 0.75], datetime(2020, 1, 30, 12))


STRAY = ["", "NA", "0", "-999", "1e99", "x", "Day", "Time", "Year", "Month", "Site", "24:00", "99:59", "May 10", "3/4"]
STRAY += ["00-00-00", "31/02/20", "0001-01-01", "9999-12-31", "29 Feb", "1.5", "99", "2020/21", "Day 3", "Jan"]


@settings(max_examples=400)
@given(st.sampled_from([case[0] for case in (*UNASKED.values(), *ASKED)]), st.data())
def test_a_spoiled_table_is_read_or_refused_whatever_the_answers(text, data):
    rows = [line.replace(";", ",").split(",") for line in text.split("|")]
    for _ in range(data.draw(st.integers(1, 5))):
        row = data.draw(st.sampled_from(rows))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(st.sampled_from(STRAY))
    content, answers = "\n".join(map(",".join, rows)).encode(), {}
    for _ in range(4):
        reading = Reading(answers)
        try:
            counts = read_table(content, reading)
        except PopdashError as error:
            assert str(error).endswith(".")
        else:
            assert np.isfinite(counts.t).all() and (np.diff(counts.t) >= 0).all()
            assert {len(column) for column in counts.columns.values()} == {len(counts.t)}
        if reading.questions:
            question = data.draw(st.sampled_from(reading.questions))
            answers[question.key] = data.draw(st.sampled_from(list(question.answers)))
