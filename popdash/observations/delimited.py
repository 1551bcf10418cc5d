"""Text as rows of cells, split at whichever delimiter makes the best table."""

import csv
import re
from collections.abc import Iterator

from popdash.errors import PopdashError
from popdash.observations.cells import Cell, is_text, is_value
from popdash.observations.rows import MOST_LINES, Row, bounded, cleaned, purities
from popdash.observations.table import MAX_COLUMNS, too_large

_DELIMITERS = "\t;,| "
_COMMENT = re.compile(r"""\s*(?:#(?!N/A)|%|//)+\s?""")
_KNITTED = ("##", "#>")  # R Markdown puts one of these before each line of output
_LINES_SAMPLED = 400
_MOST_BREAKS_IN_A_CELL = 4  # with more, a stray quotation mark has swallowed the rows below it
_SPACE_HANDICAP = 0.75  # spaces also occur inside cells, so they must be clearly better
_SCORE_OF_OPEN_QUOTE = 0.5  # under that of one good row, yet over nothing, so that the quotation mark is reported
_MOST_ROWS = 0.9


def _has_swallowed_rows(text: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines comes of stray quotation marks, such as those for inches or for "ditto"."""
    further = [line.split(delimiter) for line in text.split("\n")[1:]]
    if len(further) > _MOST_BREAKS_IN_A_CELL:
        return True
    return any(len(cells) >= width and sum(map(is_value, cells)) >= 2 for cells in further)


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    comments: set[int] = set()

    def prepared() -> Iterator[str]:
        for number, line in enumerate(lines, start=1):
            if mark := _COMMENT.match(line):
                comments.add(number)
                line = line[mark.end() :].replace('"', "")
            if delimiter == " ":
                line = line.replace("\t", " ").strip()
            yield line + "\n"

    reader = csv.reader(prepared(), delimiter=delimiter, skipinitialspace=True)
    last_line = 0
    try:
        for texts in reader:
            is_one_line = reader.line_num == last_line + 1
            last_line = reader.line_num
            if not is_one_line and any(_has_swallowed_rows(text, delimiter, len(texts)) for text in texts):
                raise csv.Error
            cells: list[Cell] = [cleaned(text) for text in texts[: MAX_COLUMNS + 1]]
            spaced = lines[last_line - 1] if delimiter == " " else ""
            yield Row(last_line, cells, last_line in comments, 0, spaced)
    except csv.Error:
        raise PopdashError(
            f"Before line {reader.line_num} a quotation mark is never closed. Close or remove it."
        ) from None


def _has_matching_header(rows: list[Row]) -> bool:
    filled = [row for row in rows if row.cells and not row.comment]
    if not filled:
        return False
    header, body = filled[0].cells, filled[1:]
    alike = [row for row in body if len(row.cells) == len(header) and row.value_count()]
    return len(header) > 1 and all(map(is_text, header)) and len(alike) > _MOST_ROWS * len(body)


def _best_delimiter(lines: list[str]) -> str:
    scores, headed = {}, []
    for delimiter in _DELIMITERS:
        try:
            rows = list(_split(lines, delimiter))
        except PopdashError:
            scores[delimiter] = _SCORE_OF_OPEN_QUOTE
            continue
        shares = purities(rows)
        scores[delimiter] = len(shares) + sum(shares)
        if delimiter != " " and _has_matching_header(rows):
            headed.append(delimiter)
    scores[" "] *= _SPACE_HANDICAP
    return max(headed or _DELIMITERS, key=lambda delimiter: (scores[delimiter], delimiter in lines[0]))


def text_rows(text: str) -> tuple[list[Row], str]:
    """The rows, and the delimiter."""
    lines = text.split("\n", MOST_LINES)
    if len(lines) > MOST_LINES:
        raise too_large("rows")
    if all(line.startswith(_KNITTED) for line in lines if line.strip()):
        lines = [line[len(_KNITTED[0]) :] for line in lines]
    delimiter = _best_delimiter(lines[:_LINES_SAMPLED])
    return bounded(_split(lines, delimiter)), delimiter
