"""Cells that hold no count: text such as <5, and numbers such as -999 that stand for a missing one."""

import re

import numpy as np

from popdash.observations.cells import cell_text
from popdash.observations.columns import Columns, known
from popdash.observations.table import Floats, Reading, first_few
from popdash.wording import exact, quoted

_UNREADABLE = "Cells that are not numbers"
_AS_MISSING = {"missing": "Count them as missing"}
_FEW_COLUMNS = 6  # in a wider sheet most columns are not wanted, and one bad cell should not hold up the rest
_NINES = re.compile(r"-99+(\.9+)?|999+(\.9+)?")
_SMALL_CODES = (-1.0, -9.0)
_FAR_OUTSIDE = 10  # times the size of every other value in the column


def readable_names(columns: Columns, rows_of: dict[str, list[int]], reading: Reading) -> list[str]:
    """The columns of counts to keep, given the rows that each is used in. "<5" is never taken as missing unasked."""
    kept, dropped = [], []
    for name, rows in rows_of.items():
        bad_rows = set(columns.unreadable[name]).intersection(rows)
        if bad_rows and len(rows_of) > _FEW_COLUMNS and not reading.answers.get("unreadable"):
            dropped.append(name)
            continue
        if bad_rows:
            row = min(bad_rows)
            cell = quoted(cell_text(columns.grid.columns[name][row]))
            cause = f"Line {columns.grid.lines[row]}: {cell} in {name} is not a number."
            reading.ask("unreadable", _UNREADABLE, _AS_MISSING, None, f"{cause} Correct it, or go on without it.")
            reading.note(f"{cause} Such cells count as missing.")
        kept.append(name)
    if dropped:
        reading.note(f"Left out for having cells that are not numbers: {'; '.join(dropped)}.")
        reading.ask("unreadable", _UNREADABLE, {"": "Leave their columns out", **_AS_MISSING}, "")
    return kept


def _sentinels(values: Floats) -> dict[float, str | None]:
    """The numbers in a column that may mean "missing", each with what to do unasked, or None if one must ask."""
    distinct = np.unique(known(values))
    nines = [value for value in distinct[np.abs(distinct) >= 99].tolist() if _NINES.fullmatch(exact(value))]
    others = np.setdiff1d(distinct, nines)
    size = np.abs(others).max(initial=0)
    found: dict[float, str | None] = {}
    for value in nines:
        is_far = abs(value) > _FAR_OUTSIDE * size
        if value < 0 and (is_far or (others >= 0).all()):
            found[value] = "missing"
        elif value < 0 and value < others.min():
            found[value] = "keep"
        elif is_far and len(others) > 1:
            found[value] = None  # an outbreak may really reach 999
    negatives = others[others < 0].tolist()
    if len(negatives) == 1 and negatives[0] in _SMALL_CODES and not (others % 1).any():
        found[negatives[0]] = "keep"  # it may as well be a frost
    return found


def without_sentinels(counts: dict[str, Floats], reading: Reading) -> dict[str, Floats]:
    found = {(name, value): usual for name, values in counts.items() for value, usual in _sentinels(values).items()}
    if not found:
        return counts
    places = {(name, value): f"{exact(value)} in {name}" for name, value in found}
    doubtful = [places[key] for key, usual in found.items() if usual is None]
    guess: str | None = "missing" if "missing" in found.values() else "keep"
    if doubtful:
        guess = None
    answers = {**_AS_MISSING, "keep": "Keep them as numbers"}
    cause = f"{first_few(doubtful)} could be a count, or stand for a missing one."
    reading.ask("sentinels", "Codes such as -999", answers, guess, cause)

    left_out = [key for key, usual in found.items() if reading.answers.get("sentinels", usual) == "missing"]
    if left_out:
        reading.note(f"Left out as standing for a missing count: {first_few(places[key] for key in left_out)}.")
    if kept := [place for key, place in places.items() if key not in left_out]:
        reading.note(f"Kept as a number, though it may stand for a missing count: {first_few(kept)}.")
    counts = dict(counts)
    for name, value in left_out:
        counts[name] = np.where(counts[name] == value, np.nan, counts[name])
    return counts
