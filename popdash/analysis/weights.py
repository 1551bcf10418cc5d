"""Weights under which the rows of a table sum to zero in every column.

An entry is judged only against the two numbers whose difference it is. So the units of rows and columns do not matter.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats

_MOST_PAIRS = 2000  # the non-negative sums of a large network can be too many to list


class _Sum(NamedTuple):
    """A weighted sum of the table's rows."""

    weights: dict[int, float]
    entries: dict[Hashable, float]  # those that are not zero


def _minus(left: Mapping[Any, float], factor: float, right: Mapping[Any, float], tolerance: float) -> dict[Any, float]:
    result = dict(left)
    for key, value in right.items():
        before = result.pop(key, 0.0)
        after = before - factor * value
        if not abs(after) <= tolerance * abs(before):
            result[key] = after
    return result


def _cleared(row: _Sum, pivot: _Sum, column: Hashable, tolerance: float) -> _Sum:
    """`row`, less the multiple of `pivot` that leaves nothing in the column."""
    if column not in row.entries:
        return row
    factor = row.entries[column] / pivot.entries[column]
    entries = _minus(row.entries, factor, pivot.entries, tolerance)
    entries.pop(column, None)
    return _Sum(_minus(row.weights, factor, pivot.weights, tolerance), entries)


def _any_basis(rows: list[_Sum], tolerance: float) -> list[_Sum]:
    """Gaussian elimination. A row that is left with no entries is a solution."""
    solutions = []
    while rows:
        pivot, *rows = rows
        if pivot.entries:
            column = next(iter(pivot.entries))
            rows = [_cleared(row, pivot, column, tolerance) for row in rows]
        else:
            solutions.append(pivot)
    return solutions


def _non_negative(rows: list[_Sum], tolerance: float) -> list[_Sum]:
    """The solutions without a negative weight that use the fewest rows, by Fourier-Motzkin elimination.

    Each column is cleared by adding every row that is positive there to every row that is negative.
    """
    for column in dict.fromkeys(column for row in rows for column in row.entries):
        gains = [row for row in rows if row.entries.get(column, 0) > 0]
        losses = [row for row in rows if row.entries.get(column, 0) < 0]
        if len(gains) * len(losses) > _MOST_PAIRS:
            return []
        sums = [row for row in rows if column not in row.entries]
        sums += [_cleared(gain, loss, column, tolerance) for gain in gains for loss in losses]
        rows = []
        for each in sorted(sums, key=lambda row: len(row.weights)):
            if not any(kept.weights.keys() <= each.weights.keys() for kept in rows):
                rows.append(each)
    return rows


def _as_rows(table: Sequence[Mapping[Any, float]]) -> list[_Sum]:
    """A row with an undefined entry can be in no sum."""
    return [
        _Sum({index: 1.0}, {column: value for column, value in row.items() if value})
        for index, row in enumerate(table)
        if all(map(math.isfinite, row.values()))
    ]


def are_independent(vectors: Sequence[Floats], tolerance: float) -> bool:
    return not _any_basis(_as_rows([dict(enumerate(vector.tolist())) for vector in vectors]), tolerance)


def cancelling_weights(table: Sequence[Mapping[Any, float]], tolerance: float) -> list[Floats]:
    """A basis of the solutions, with as many non-negative ones as there can be. The first weight of each is 1."""
    rows = _as_rows(table)
    basis = _any_basis(rows, tolerance)
    candidates = basis
    if any(weight < 0 for each in basis for weight in each.weights.values()):
        candidates = _non_negative(rows, tolerance) + basis

    chosen: list[Floats] = []
    for each in candidates:
        weights = np.zeros(len(table))
        weights[list(each.weights)] = list(each.weights.values())
        weights = weights / each.weights[min(each.weights)] + 0.0
        is_new = candidates is basis or are_independent([*chosen, weights], tolerance)
        if len(chosen) < len(basis) and is_new and np.isfinite(weights).all():
            chosen.append(weights)
    return sorted(chosen, key=lambda weights: tuple(weights == 0))
