"""Surveillance weeks, instrument exports and printed tables. A bar stands for the end of a line."""

from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popdash import PopdashError
from popdash.observations.reader import read_table
from popdash.observations.table import Reading
from popdash.observations.weeks import first_days

GAP = np.nan
WEEKLY = [0, 7, 14]
BOTH = {"hare": [10, 20, 40], "lynx": [5, 8, 6]}


def table(text, encoding="utf-8", **answers):
    return read_table(text.replace("|", "\n").encode(encoding), Reading(answers))


def check(counts, t, columns):
    assert counts.t == pytest.approx(t)
    assert list(counts.columns) == list(columns)
    for name, values in columns.items():
        np.testing.assert_array_equal(counts.columns[name], values)


TIMES = [
    ("week", "2020-W52|2020-W53|2021-W01", WEEKLY),
    ("epiweek", "201952|202001|202002", WEEKLY),
    ("year_week", "2021-11|2021-12|2021-13", WEEKLY),
    ("MMWR Year,MMWR Week", "2014,52|2014,53|2015,1", WEEKLY),
    ("YEAR,WEEK", "2014,52|2014,53|2015,1", WEEKLY),
    ("year,biweek", "1945,1|1945,2|1945,3", [0, 14, 28]),
    ("Year,Quarter", "2001,3|2001,4|2002,1", [0, 92, 184]),
    ("Quarter", "2001 Q3|2001 Q4|2002 Q1", [0, 92, 184]),
    ("Month,Day", "May,30|May,31|June,2", [0, 1, 3]),
    ("Hour,Minute", "9,0|9,30|10,0", [9, 9.5, 10]),
    ("week", "51|52|1", [51, 52, 53]),
    ("week", "53|1|2", [53, 54, 55]),
    ("month", "11|12|2", [11, 12, 14]),
    ("doy", "350|360|5", [350, 360, 370]),
    ("date (yymmdd)", "200130|200131|200202", [0, 1, 3]),
    ("日期", "2020年1月30日|2020年1月31日|2020年2月2日", [0, 1, 3]),
    ("Timepoint", "Day 0|Day 2|Day 10", [0, 2, 10]),
    ("Time", "0s|900s|1800s", [0, 900, 1800]),
    ("Time", "0 min|30 min|1 h 30 min", [0, 0.5, 1.5]),
    ("elapsed", "0 days 00:00:00|0 days 12:00:00|1 days 00:00:00", [0, 12, 24]),
    ("Time", "22:00:00|23:00:00|1.01:00:00", [22, 23, 25]),
]


@pytest.mark.parametrize(("name", "times", "t"), TIMES)
def test_times(name, times, t):
    rows = [f"{time},{count}" for time, count in zip(times.split("|"), BOTH["hare"], strict=True)]
    check(table("|".join([f"{name},hare", *rows])), t, {"hare": BOTH["hare"]})


LAYOUTS = [
    ("     time hare lynx|[1,]    0 10 5|[2,]    2 20 8|[3,]    4 40 6", [0, 2, 4]),
    ("   day hare lynx|1:   0 10 5|2:   2 20 8|3:   4 40 6", [0, 2, 4]),
    ("##   day hare lynx|## 1   0 10 5|## 2   2 20 8|## 3   4 40 6", [0, 2, 4]),
    ("Time Series:|Start = 1821|     hare lynx|1821   10 5|1822   20 8|1823   40 6", [1821, 1822, 1823]),
    ("      hare  lynx|year|1900    10     5|1901    20     8|1902    40     6", [1900, 1901, 1902]),
    ("Time (h) hare lynx|0 10 5|2 20 8|4 40 6", [0, 2, 4]),
    ("Days in culture   hare   lynx|0 10 5|2 20 8|4 40 6", [0, 2, 4]),
    ("day,hare,lynx|0,10,5|1,20,8||day,lynx,hare|2,6,40", [0, 1, 2]),
    ("day,hare,lynx|0,10,5||day,lynx,hare|1,8,20|day,hare,lynx|2,40,6", [0, 1, 2]),
    ("day,species,n|0,hare,10|,lynx,5|1,hare,20|,lynx,8|2,hare,40|,lynx,6", [0, 1, 2]),
    ("Name,Code,1960,1961,1962,Total|hare,H,10,20,40,70|lynx,L,5,8,6,19", [1960, 1961, 1962]),
    ("State,Name,Lat,1/22/20,1/23/20,1/24/20|,hare,41.8,10,20,40|,lynx,40.4,5,8,6", [0, 1, 2]),
    ("species,X1960,X1961,X1962|hare,10,20,40|lynx,5,8,6", [1960, 1961, 1962]),
    ("Cage,Day 0,Day 2,Day 7|hare,10,20,40|lynx,5,8,6", [0, 2, 7]),
    ("Wavelength,,600,nm|Time [s],0,900,1800|hare,10,20,40|lynx,5,8,6", [0, 900, 1800]),
    ("Time,hare,lynx|0:00:00,10,5|9:00:00,20,8|18:00:00,40,6|0:00:00,,|0:00:00,,", [0, 9, 18]),
    ("day,hare,lynx|0,1 x 10^1,5|1,2×10¹,8|2,4.0x10^1,6", [0, 1, 2]),
    ("Sampling day,Time,hare,lynx|0,30 min,10,5|3,45 min,20,8|7,20 min,40,6", [0, 3, 7]),
    ('day,hare,lynx,notes|0,10,5,"traps|3, 4, 5, 6"|1,20,8,|2,40,6,', [0, 1, 2]),
]


@pytest.mark.parametrize(("text", "t"), LAYOUTS)
def test_layouts(text, t):
    check(table(text), t, BOTH)


def test_a_table_below_another_keeps_its_own_names():
    check(
        table("day,hare|0,10|1,20||day,lynx|2,5|3,8"),
        [0, 1, 2, 3],
        {"hare": [10, 20, GAP, GAP], "lynx": [GAP, GAP, 5, 8]},
    )


def test_worded_times_need_no_header():
    check(table("Day 0,10|Day 2,20|Day 5,40"), [0, 2, 5], {"Column 2": [10, 20, 40]})


def test_tanks_are_not_times_running_across():
    counts = table("Who,Sampling day,T1,T2,T3|Ann,0,1,2,3|Bo,3,5,4,6|Cy,7,9,8,7")
    check(counts, [0, 3, 7], {"T1": [1, 5, 9], "T2": [2, 4, 8], "T3": [3, 6, 7]})


def test_counts_are_not_taken_for_the_time():
    check(table("T,V,dpi|100,10,0|90,20,1|70,40,3"), [0, 1, 3], {"T": [100, 90, 70], "V": [10, 20, 40]})
    check(table("0,6|1,5|2,8|3,7"), [0, 1, 2, 3], {"Column 2": [6, 5, 8, 7]})


def test_weeks_begin_on_the_days_of_their_calendar():
    weeks = [(year, week) for year in range(1990, 2030) for week in (1, 26, 52)]
    assert [day.date() for day in first_days(weeks, "week", Reading({}))] == [
        date.fromisocalendar(year, week, 1) for year, week in weeks
    ]
    # 4 January 2015 was a Sunday, so MMWR week 1 began then, and 2014 had a week 53.
    assert first_days([(2014, 53), (2015, 1)], "week", Reading({})) == [datetime(2014, 12, 28), datetime(2015, 1, 4)]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间,数量", "gbk"),
        ("天,兔", "gbk"),
        ("時間,數量", "big5"),
        ("時間,個体数", "cp932"),
        ("시간,개체수", "cp949"),
        ("Dzień,Łoś", "cp1250"),
        ("Έτος,Λαγός", "cp1253"),
    ],
)
def test_a_short_header_in_an_old_code_page(header, encoding):
    counts = table(f"{header}|0,10|1,20|3,40", encoding)
    assert [counts.time_name, *counts.columns] == header.split(",")
    assert any("encoding" in note for note in counts.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("day\tN|0\t900|1\t1.200|2\t12.400", "could also mark thousands"),
        ("Time (mm:ss),N|00:00,1|00:30,5|01:00,9", "counted in minutes"),
        ("week,N|51,1|52,5|1,9", "New Year"),
    ],
)
def test_what_is_assumed_is_noted(text, words):
    assert words in " ".join(table(text).notes)


def test_one_visit_a_day_is_joined_with_its_clock_and_says_so():
    text = "Date,Time,N|2020-05-01,06:00,10|2020-05-02,12:00,20|2020-05-03,09:00,40"
    assert table(text).t == pytest.approx([0, 1.25, 2.125])
    assert "Time was read as the time of day, and joined with Date." in table(text).notes
    assert list(table(text, time="Date").t) == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('day,N,notes|0,10,"|1,20,ok|2,40,"|3,80,', "quotation mark"),
        ("id,onset,age,sex|1,2020-03-01,34,F|2,2020-03-01,51,M|3,2020-03-02,8,F", "Count the cases"),
        ("<html><table><tr><td>Day</td></tr></table></html>", "web page"),
    ],
)
def test_what_would_be_misread_is_refused(text, words):
    with pytest.raises(PopdashError, match=words):
        table(text)


SEEDS = [text for text, _ in LAYOUTS] + [f"{name},N|{times.replace('|', ',5|')},7" for name, times, _ in TIMES]
SLIPS = ["", ",", "|", " ", '"', "0", "9999", "NA", "nan", "-", "day", "#", "1e99", ".5"]


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 90), st.integers(0, 6), st.sampled_from(SLIPS))))
def test_a_damaged_table_is_read_or_refused(text, slips):
    for place, length, slip in slips[:3]:
        text = text[:place] + slip + text[place + length :]
    try:
        counts = table(text)
    except PopdashError:
        return
    assert np.isfinite(counts.t).all() and (np.diff(counts.t) >= 0).all()
    assert {len(values) for values in counts.columns.values()} == {len(counts.t)}
