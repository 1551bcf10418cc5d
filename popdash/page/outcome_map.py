"""The map of outcomes over two parameters, filled in over a chain of requests.

A cell's outcome is one number, its code: survivors * len(MOTIONS) + motion, where `survivors` has one bit for
each species. The browser holds the codes found so far, as four hex digits each, and sends them back for more.
"""

import hashlib
import time
from typing import NamedTuple

import numpy as np

from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.outlook.outcomes import (
    CHAOTIC,
    COLLAPSE,
    CYCLING,
    MOTIONS,
    STEADY,
    UNBOUNDED,
    UNDECIDED,
    outcomes,
    parameter_rows,
)
from popdash.errors import PopdashError
from popdash.figures.style import Look
from popdash.models.model import Model
from popdash.page import budgets, fields
from popdash.page.bifurcation import sweep_of
from popdash.page.fields import Json
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.lanes import LANES, Integers
from popdash.solvers.problem import Problem
from popdash.wording import listing

MAP_SIZE = 100  # cells along each side
_CELLS = MAP_SIZE**2
_STORED_AS = ">u2"  # two bytes, the high one first
_DIGITS_PER_CELL = 4
_NOT_YET = -1
_OUT_OF_TIME = 0xFFFF  # the largest code, which no outcome has

# Cells are solved in batches. A large one has less overhead, and a small one cannot overrun the piece by much.
_SMALLEST_BATCH = 4 * LANES
_LARGEST_BATCH = 128
_QUICK_BATCH_SECONDS = 0.15  # twice this still fits in a piece

_HAVE_SURVIVORS = (STEADY, CYCLING, CHAOTIC)
_OTHER_TITLES = {UNDECIDED: "Undecided", UNBOUNDED: "Grows without bound, or cannot go on", COLLAPSE: "Collapses"}


class MapPiece(NamedTuple):
    """The map so far."""

    sweeps: tuple[Sweep, Sweep]
    grid: Integers
    titles: dict[int, str]  # for each code in the grid
    progress: float
    job: Json | None  # what to send back for the next piece; None when the map is full


def map_key(state: PageState, look: Look) -> str:
    """Changes whenever the map would."""
    fixed = {name: value for name, value in state.params.items() if name not in (state.sweep, state.map)}
    inputs = state.model.text, fixed, state.start, state.t_end, state.sweep, state.map, state.spans, look
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def _title(model: Model, code: int) -> str:
    if code == _OUT_OF_TIME:
        return "Undecided within the time limit"
    survivors, motion = divmod(code, len(MOTIONS))
    if motion not in _HAVE_SURVIVORS:
        return _OTHER_TITLES[motion]
    labels = [model.label(name) for bit, name in enumerate(model.species) if survivors >> bit & 1]
    if not labels:
        return "All die out"
    if len(labels) == len(model.species):
        return f"All, {MOTIONS[motion]}"
    return f"{listing(labels)} only, {MOTIONS[motion]}"


def _codes_of(problem: Problem, values: dict[str, Floats]) -> Integers:
    with limited() as work:
        found = outcomes(problem, parameter_rows(problem, values))
    bits = 2 ** np.arange(len(problem.start))
    survivors = np.where(np.isin(found.motions, _HAVE_SURVIVORS), found.persists @ bits, 0)
    codes = survivors * len(MOTIONS) + found.motions
    if work.cut_short:
        codes[found.motions == UNDECIDED] = _OUT_OF_TIME
    return codes


def _codes_so_far(state: PageState, job: Json) -> Integers:
    digits = fields.text(job.get("cells", ""))
    cells, left_over = divmod(len(digits), _DIGITS_PER_CELL)
    is_hex = not digits.strip("0123456789abcdef")
    if not state.map or left_over or cells >= _CELLS or not is_hex:
        raise PopdashError("The map cannot be continued. Choose its parameters again.")
    return np.frombuffer(bytes.fromhex(digits), _STORED_AS).astype(np.int64)


def map_piece(state: PageState, job: Json) -> MapPiece:
    """Some more cells, row by row."""
    codes = _codes_so_far(state, job)
    problem = state.problem()
    sweeps = (sweep_of(state, state.sweep), sweep_of(state, state.map))
    across, up = np.meshgrid(sweeps[0].values(MAP_SIZE), sweeps[1].values(MAP_SIZE))

    batch = _SMALLEST_BATCH
    deadline = time.thread_time() + budgets.MAP_PIECE_SECONDS
    while len(codes) < _CELLS and time.thread_time() < deadline:
        began = time.thread_time()
        cells = slice(len(codes), len(codes) + batch)
        values = {state.sweep: across.ravel()[cells], state.map: up.ravel()[cells]}
        codes = np.concatenate([codes, _codes_of(problem, values)])
        if time.thread_time() - began < _QUICK_BATCH_SECONDS:
            batch = min(2 * batch, _LARGEST_BATCH)
        else:
            batch = max(batch // 2, _SMALLEST_BATCH)

    grid = np.full(_CELLS, _NOT_YET)
    grid[: len(codes)] = codes
    titles = {code: _title(state.model, code) for code in np.unique(codes).tolist()}
    following = None
    if len(codes) < _CELLS:
        following = {"cells": codes.astype(_STORED_AS).tobytes().hex()}
    return MapPiece(sweeps, grid.reshape(MAP_SIZE, MAP_SIZE), titles, len(codes) / _CELLS, following)
