"""A file as rows of cells: delimited text, or a sheet of a workbook."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

from popdash.errors import PopdashError
from popdash.files import decode
from popdash.observations.cells import DATE, MISSING, NUMBER, TEXT, Cell, kind_of
from popdash.observations.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Reading

_DELIMITERS = "\t;,| "
_MAX_UNPACKED = 20_000_000
_MOST_LINES = MAX_ROWS + 200
_COMMENT = re.compile(r"""\s*(?:#(?!N/A)|%|//)+\s?""")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad")) | {ord("−"): "-"}


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    comment: bool = False


def too_large(what: str) -> PopdashError:
    limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS} columns and {MAX_CELLS:,} cells"
    return PopdashError(f"The table has too many {what}: the limits are {limits}. Keep only the part that is needed.")


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
        plain = unicodedata.normalize("NFKC", text).strip()
        text = plain if kind_of(plain) != TEXT and not re.search("[¹²³⁰-₉]", text) else text
    text = " ".join(text.split())
    # Spreadsheets protect a value with a leading apostrophe, or as ="value".
    return text.strip("'“”").removeprefix('="').removesuffix('"') if text[:1] in "'“=" else text


def _bounded(rows: Iterable[Row]) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        cells += len(row.cells)
        kept += [row] * bool(row.cells)
        if len(kept) > _MOST_LINES or len(row.cells) > MAX_COLUMNS or cells > MAX_CELLS:
            raise too_large(
                "rows" if len(kept) > _MOST_LINES else "columns" if len(row.cells) > MAX_COLUMNS else "cells"
            )
    return kept


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    comments: set[int] = set()

    def prepared() -> Iterator[str]:
        for number, line in enumerate(lines, start=1):
            if mark := _COMMENT.match(line):
                comments.add(number)
                line = line[mark.end() :].replace('"', "")
            yield (line.replace("\t", " ").strip() if delimiter == " " else line) + "\n"

    reader = csv.reader(prepared(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.count("\n") > 4 for cell in cells):
                raise csv.Error
            yield Row(reader.line_num, list(map(_cell, cells[: MAX_COLUMNS + 1])), reader.line_num in comments)
    except csv.Error:
        raise PopdashError(
            f"Before line {reader.line_num} a quotation mark is never closed. Close or remove it."
        ) from None


def _fitness(rows: Iterable[Row]) -> tuple[int, float]:
    """How many rows hold at least two values, and how little else they hold."""
    count, purity = 0, 0.0
    for row in rows:
        kinds = [kind for kind in map(kind_of, row.cells) if kind != MISSING]
        values = sum(kind in (NUMBER, DATE) for kind in kinds)
        if values >= 2 and not row.comment:
            count, purity = count + 1, purity + values / len(kinds)
    return count, purity


def _has_matching_header(rows: list[Row]) -> bool:
    header, *body = [row.cells for row in rows if row.cells and not row.comment] or [[]]
    alike = [cells for cells in body if len(cells) == len(header) and {NUMBER, DATE} & set(map(kind_of, cells))]
    return len(header) > 1 and all(kind_of(cell) == TEXT for cell in header) and len(alike) > 0.9 * len(body)


def _text_rows(text: str) -> tuple[list[Row], str]:
    lines = text.split("\n", 4 * _MOST_LINES)
    if len(lines) > 4 * _MOST_LINES:
        raise too_large("rows")

    def sample(delimiter: str) -> list[Row] | None:
        try:
            return list(_split(lines[:400], delimiter))
        except PopdashError:
            return None

    samples = {delimiter: sample(delimiter) for delimiter in _DELIMITERS}
    scores = {delimiter: 0.5 if rows is None else sum(_fitness(rows)) for delimiter, rows in samples.items()}
    # Spaces also occur inside cells, so they must be clearly better, and never beat a header that fits its rows.
    headed = [delimiter for delimiter in _DELIMITERS[:-1] if _has_matching_header(samples[delimiter] or [])]
    scores[" "] *= 0.75
    delimiter = max(headed or _DELIMITERS, key=scores.__getitem__)
    return _bounded(_split(lines, delimiter)), delimiter


def _xlsx_sheets(content: bytes) -> dict[str, Iterable[Iterable[Any]]]:
    import openpyxl

    # openpyxl warns of styles and extensions that it skips, and of bad dates, which reach us as #VALUE! anyway.
    # This filter stays in place. `catch_warnings` would swap the filters of the whole process for a while: that
    # silences every other thread, and two readers that overlap put back each other's filters.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
            raise PopdashError("Unpacked, the workbook is over the limit of 20 MB. Save the sheet you need as CSV.")
    sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # the stated size is often wrong
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in sheets}


def _xls_sheets(content: bytes) -> dict[str, Iterable[Iterable[Any]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return {sheet.name: (map(value, row) for row in sheet.get_rows()) for sheet in book.sheets()}


def _workbook_rows(content: bytes, reading: Reading) -> list[Row]:
    sheets = (_xlsx_sheets if content.startswith(b"PK") else _xls_sheets)(content)
    streams = {
        name: (Row(line, list(map(_cell, islice(cells, MAX_COLUMNS + 1)))) for line, cells in enumerate(rows, start=1))
        for name, rows in sheets.items()
    }
    heads = {name: list(islice(stream, 100)) for name, stream in streams.items()}
    tables = [name for name, head in heads.items() if _fitness(head)[0] >= 2] or list(heads)
    name = tables[0]
    if len(heads) > 1 or "sheet" in reading.answers:
        name = reading.ask("sheet", "Sheet", {name: name for name in heads}, name)
    if len(tables) > 1 and "sheet" not in reading.answers:
        reading.notes.append(f"Several sheets hold a table, and the first, {name}, was read.")
    return _bounded(row for part in (heads[name], islice(streams[name], 4 * _MOST_LINES)) for row in part)


def read_rows(content: bytes, reading: Reading) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter if the file is text."""
    if not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _text_rows(decode(content))
    try:
        return _workbook_rows(content, reading), ""
    except PopdashError:
        raise
    except Exception:  # a damaged workbook can fail anywhere inside the libraries
        raise PopdashError("The file is not a readable xlsx or xls workbook. Save it again, or as CSV.") from None
