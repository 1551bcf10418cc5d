"""A fit as CSV, for the command and the page alike."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from datetime import timedelta

import numpy as np

from popdash.analysis.fitting.report import Fit
from popdash.analysis.fitting.target import Target
from popdash.solvers.codegen.native import Floats
from popdash.wording import exact

_CURVE_POINTS = 201
_MOST_ROWS_KEPT = 2000  # a longer table gets the even grid alone
_SAME_TIME = 1e-9  # as a share of the whole span
_FORMULA_SIGNS = ("=", "+", "-", "@")


def _as_text(text: str) -> str:
    """A spreadsheet takes a cell that begins like a formula for one, unless an apostrophe comes first.

    Some also begin a new cell at a tab or a semicolon, so those become spaces.
    """
    plain = " ".join(text.replace(";", " ").split())
    return f"'{plain}" if plain.startswith(_FORMULA_SIGNS) else plain


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def estimates_csv(fit: Fit) -> str:
    """A row for each value, then the cost and AIC. A value that was held has no interval."""
    rows: list[Sequence[object]] = [("name", "estimate", "low", "high")]
    for name, value in (fit.params | fit.start).items():
        label = f"{name}(0)" if name in fit.start else name
        rows.append((_as_text(label), value, *fit.intervals.get(name, ("", ""))))
    return _csv([*rows, ("cost", fit.cost, "", ""), ("aic", fit.aic, "", "")])


def _curve_times(target: Target) -> Floats:
    """An even grid, and the times of the counts."""
    span = target.t[-1]
    grid = np.linspace(0, span, _CURVE_POINTS)
    counted = np.unique(target.t)
    if len(counted) > _MOST_ROWS_KEPT:
        return grid
    apart = np.abs(grid[:, None] - counted).min(axis=1) > _SAME_TIME * span
    return np.union1d(grid[apart], counted)


def _time_cell(target: Target, t: float) -> str:
    own = t + target.first_time
    if target.origin:
        return (target.origin + timedelta(days=own)).isoformat(sep=" ", timespec="seconds")
    return f"{own:.12g}"


def curve_csv(fit: Fit) -> str:
    """The fitted curve of each counted series with its 95 % band, on the table's own times or dates."""
    target = fit.uncertainty.objective.target
    times = _curve_times(target)
    band = fit.uncertainty.band(times)
    header = [target.time_name]
    columns = []
    for index in np.flatnonzero(target.used.any(axis=0)):
        name = target.names[index]
        if target.increments[index]:
            name = f"rise of {name}"
        header += [name, f"{name} low", f"{name} high"]
        columns += [curve[:, index] for curve in band]
    rows = [list(map(_as_text, header))]
    for t, values in zip(times.tolist(), np.array(columns).T.tolist(), strict=True):
        rows.append([_time_cell(target, t), *("" if math.isnan(value) else exact(value) for value in values)])
    return _csv(rows)
