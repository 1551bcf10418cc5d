"""A file as rows of cells: a sheet of a workbook, or else delimited text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from popdash.errors import PopdashError
from popdash.files import decode, is_guessed
from popdash.observations.cells import Cell
from popdash.observations.delimited import text_rows
from popdash.observations.names import ALL_TIME_WORDS
from popdash.observations.rows import MOST_LINES, Row, bounded, cleaned, purities
from popdash.observations.table import MAX_COLUMNS, Reading

Sheet = Iterable[Iterable[Any]]

_XLSX_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED = 20_000_000
_ROWS_SAMPLED = 100
# A workbook keeps dates and durations alike, as days since 1900. More days than this are a date, however it is shown.
_LONGEST_DURATION = 4000


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    if isinstance(value, timedelta):
        minutes, milliseconds = divmod(round(value / timedelta(milliseconds=1)), 60_000)
        return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return cleaned(str(value))


@lru_cache(maxsize=64)
def _shows_only_a_clock(number_format: str) -> bool:
    """Such as h:mm or [h]:mm:ss. Quoted text, colours and locales are no part of the pattern."""
    pattern = re.sub(r'"[^"]*"|\\.|\[[^\]\[hms][^\]\[]*\]', "", number_format.lower())
    return bool(re.search("[hs]", pattern)) and not re.search("[dy]", pattern)


def _is_duration(days: float, number_format: str) -> bool:
    return days < _LONGEST_DURATION and _shows_only_a_clock(number_format)


def _xlsx_sheets(content: bytes) -> dict[str, Sheet]:
    import openpyxl
    from openpyxl.utils.datetime import to_excel

    # openpyxl warns of styles and extensions that it skips, and of bad dates, which reach us as #VALUE! anyway.
    # This filter stays in place. `catch_warnings` would swap the filters of the whole process for a while: that
    # silences every other thread, and two readers that overlap put back each other's filters.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
            raise PopdashError("Unpacked, the workbook is over the limit of 20 MB. Save the sheet you need as CSV.")
        if "content.xml" in archive.namelist():
            raise PopdashError("OpenDocument sheets (.ods) cannot be read. Save the sheet as xlsx or CSV.")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def value(cell: Any) -> Any:
        if isinstance(cell.value, datetime):
            days = to_excel(cell.value, book.epoch)
            if _is_duration(days, cell.number_format):
                return timedelta(days=days)
        return cell.value

    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated size is often wrong
    return {sheet.title: (map(value, row) for row in sheet.iter_rows()) for sheet in book.worksheets}


def _xls_sheets(content: bytes) -> dict[str, Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if _is_duration(cell.value, number_format or ""):
                return timedelta(days=cell.value)
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    return {sheet.name: (map(value, row) for row in sheet.get_rows()) for sheet in book.sheets()}


def _rows_of(sheet: Sheet) -> Iterator[Row]:
    for line, values in enumerate(islice(sheet, MOST_LINES), start=1):
        yield Row(line, [_cell(value) for value in islice(values, MAX_COLUMNS + 1)])


def _chosen_rows(sheets: dict[str, Sheet], reading: Reading) -> list[Row]:
    streams = {name: _rows_of(sheet) for name, sheet in sheets.items()}
    heads = {name: list(islice(stream, _ROWS_SAMPLED)) for name, stream in streams.items()}
    tables = [name for name, head in heads.items() if len(purities(head)) >= 2] or list(heads)
    name = tables[0]
    if len(heads) > 1 or "sheet" in reading.answers:
        name = reading.ask("sheet", "Sheet", {name: name for name in heads}, name)
    if len(tables) > 1 and "sheet" not in reading.answers:
        reading.note(f"Several sheets hold a table, and the first, {name}, was read.")
    return bounded(chain(heads[name], streams[name]))


def read_rows(content: bytes, reading: Reading) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter if the file is text."""
    if not content.startswith((_XLSX_START, _XLS_START)):
        text = decode(content, ALL_TIME_WORDS)
        if is_guessed(content):
            reading.note("The file's encoding had to be guessed. If names look wrong, save it as CSV UTF-8.")
        return text_rows(text)
    sheets_in = _xlsx_sheets if content.startswith(_XLSX_START) else _xls_sheets
    try:
        return _chosen_rows(sheets_in(content), reading), ""
    except PopdashError:
        raise
    except Exception:  # a damaged workbook can fail anywhere inside the libraries
        raise PopdashError("The file is not a readable xlsx or xls workbook. Save it again, or as CSV.") from None
