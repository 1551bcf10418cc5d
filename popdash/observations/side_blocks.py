"""Removes what a spreadsheet keeps beside its table, beyond an empty column: parameters, totals, a key."""

from itertools import groupby

from popdash.observations.cells import cell_text, is_text
from popdash.observations.names import is_time_name
from popdash.observations.rows import Row, trimmed
from popdash.observations.table import Reading
from popdash.wording import quoted


def _blocks(rows: list[Row]) -> list[slice]:
    """Stretches of columns between empty ones. A title, alone in its row, may stand in an empty column."""
    used: set[int] = set()
    for row in rows:
        if row.filled_count() > 1:
            used.update(index for index, cell in enumerate(row.cells) if cell != "")
    blocks = []
    for is_used, indices in groupby(range(max(used, default=-1) + 1), key=used.__contains__):
        columns = list(indices)
        if is_used:
            blocks.append(slice(columns[0], columns[-1] + 1))
    return blocks


def _filled(rows: list[Row], block: slice) -> dict[int, Row]:
    """The block's part of each row in which it has anything, by the row's place."""
    parts = {place: Row(row.line, row.cells[block]) for place, row in enumerate(rows)}
    return {place: part for place, part in parts.items() if part.filled_count()}


def _is_beside(block: dict[int, Row], body: list[int]) -> bool:
    """Whether a block is no part of the table whose counts are in the rows `body`."""
    above = [row for place, row in block.items() if place < body[0]]
    alongside = [place for place in block if place >= body[0]]
    with_values = [row for row in block.values() if row.value_count()]
    if not with_values:
        return False
    is_short = len(alongside) < len(body)
    is_unbroken = max(block) - min(block) < len(block)
    names_its_values = all(is_text(row.cells[0]) for row in with_values)
    if any(row.value_count() for row in above):
        return is_short or names_its_values
    if any(is_time_name(cell_text(cell)) for row in above for cell in row.cells):
        return False  # a series with its own times
    if names_its_values and is_short and is_unbroken:
        return True
    lacks_the_header = body[0] > 0 and not above
    return lacks_the_header and (is_short or any(map(is_text, block[min(block)].cells)))


def without_side_blocks(rows: list[Row], reading: Reading) -> list[Row]:
    plain = [row for row in rows if not row.comment]
    blocks = _blocks(plain)
    if len(blocks) < 2:
        return rows
    contents = [_filled(plain, block) for block in blocks]
    bodies = [[place for place, row in content.items() if row.value_count() >= 2] for content in contents]
    body = max(bodies, key=len)
    if len(body) < 2:
        return rows
    dropped: set[int] = set()
    for block, content, own_body in zip(blocks, contents, bodies, strict=True):
        if own_body is not body and _is_beside(content, body):
            first = content[min(content)]
            corner = next(cell_text(cell) for cell in first.cells if cell != "")
            reading.note(
                f"Left out: the block beside the table that begins with {quoted(corner)} on line {first.line}."
            )
            dropped.update(range(block.start, block.stop))
    if not dropped:
        return rows
    kept = []
    for row in rows:
        cells = ["" if index in dropped else cell for index, cell in enumerate(row.cells)]
        kept.append(trimmed(row._replace(cells=cells)))
    return [row for row in kept if row.cells]
