"""Reading a workbook keeps openpyxl quiet, and leaves every other warning alone."""

import io
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from popdash.observations.sheets import read_rows
from popdash.observations.table import Reading


def workbook_with_an_impossible_date():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["t", "N"], [0, 1], [1, 1e12]):
        book.active.append(row)
    book.active["B3"].number_format = "yyyy-mm-dd"
    book.save(saved)
    return saved.getvalue()


def test_the_remarks_of_openpyxl_are_not_shown():
    content = workbook_with_an_impossible_date()
    with pytest.warns(UserWarning, match="B3"):
        openpyxl.load_workbook(io.BytesIO(content))
    with warnings.catch_warnings(record=True, action="always") as shown:
        rows, _ = read_rows(content, Reading({}))
    assert len(rows) == 3
    assert shown == []


def test_another_thread_keeps_its_warnings_while_a_workbook_is_read(monkeypatch):
    reading, warned = threading.Event(), threading.Event()
    load_workbook = openpyxl.load_workbook

    def load_slowly(*args, **options):
        reading.set()
        warned.wait(timeout=30)
        return load_workbook(*args, **options)

    monkeypatch.setattr(openpyxl, "load_workbook", load_slowly)
    with warnings.catch_warnings(record=True, action="always") as shown, ThreadPoolExecutor(1) as pool:
        result = pool.submit(read_rows, workbook_with_an_impossible_date(), Reading({}))
        assert reading.wait(timeout=30)
        warnings.warn("from another thread", stacklevel=1)
        warned.set()
        rows, _ = result.result()
    assert len(rows) == 3
    assert [str(warning.message) for warning in shown] == ["from another thread"]
