"""The map of outcomes over two parameters, filled in over a chain of requests.

Cells are worked out coarse to fine, so that the whole picture shows early and then sharpens. A cell's outcome is one
number, its code: members * len(_FATES) + fate, where `members` has one bit for each species that it speaks of. The
browser holds the codes found so far, as four hex digits each, and sends them back for more.
"""

import hashlib
import time
from typing import NamedTuple

import numpy as np

from popdash.analysis.batches import parameter_rows
from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.outlook.fates import Fate, Futures
from popdash.analysis.outlook.survey import survey
from popdash.errors import PopdashError
from popdash.figures.outcome_map import UNKNOWN
from popdash.figures.style import Look
from popdash.models.model import Model
from popdash.page import budgets, fields
from popdash.page.bifurcation import sweep_of
from popdash.page.fields import Json
from popdash.page.state import PageState
from popdash.solvers.budget import cuts_so_far
from popdash.solvers.ode.lanes import Integers
from popdash.wording import listing

MAP_SIZE = 100  # cells along each side
_CELLS = MAP_SIZE**2
_STORED_AS = ">u2"  # two bytes, the high one first
_DIGITS_PER_CELL = 4
_NOT_YET = -1
_OUT_OF_TIME = 0xFFFF  # the largest code, which no outcome has
_BATCH = 128  # cells that share a pass of the vector lanes
_STRIDES = (8, 4, 2, 1)  # every eighth cell each way comes first

# A cell is named by the first of these fates that any species has, and by the species that persist.
_FATES = (Fate.UNKNOWN, Fate.GROWS, Fate.CHAOTIC, Fate.TURNS, Fate.QUASIPERIODIC, Fate.CYCLES, Fate.SETTLES, Fate.DIES)
_WORDS = {Fate.TURNS: "taking turns", Fate.CYCLES: "cycling", Fate.SETTLES: "settling"}


class MapPiece(NamedTuple):
    """The map so far."""

    sweeps: tuple[Sweep, Sweep]
    grid: Integers
    titles: dict[int, str]  # for each code in the grid
    progress: float
    job: Json | None  # what to send back for the next piece; None when the map is full


def _coarse_to_fine() -> Integers:
    rows, columns = np.indices((MAP_SIZE, MAP_SIZE)).reshape(2, -1)
    on_grid = [(rows % stride == 0) & (columns % stride == 0) for stride in _STRIDES]
    return np.argsort(np.argmax(on_grid, axis=0), kind="stable")


_ORDER = _coarse_to_fine()


def map_key(state: PageState, look: Look) -> str:
    """Changes whenever the map would."""
    fixed = {name: value for name, value in state.params.items() if name not in (state.sweep, state.map)}
    inputs = state.model.text, fixed, state.start, state.t_end, state.sweep, state.map, state.spans, look
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def _code(futures: Futures) -> int:
    fates = [future.fate for future in futures.values()]
    # A species that blows up leaves the others no fate, and is the thing to say.
    leading = Fate.GROWS if Fate.GROWS in fates else next((fate for fate in _FATES if fate in fates), Fate.DIES)
    if leading == Fate.UNKNOWN:
        return _FATES.index(leading)
    spoken_of = [fate == Fate.GROWS if leading == Fate.GROWS else fate.persists for fate in fates]
    members = sum(2**bit for bit, is_member in enumerate(spoken_of) if is_member)
    return members * len(_FATES) + _FATES.index(leading)


def _title(model: Model, code: int) -> str:
    if code == _OUT_OF_TIME:
        return f"{UNKNOWN} within the time limit"
    members, index = divmod(code, len(_FATES))
    fate = _FATES[index]
    labels = [model.label(name) for bit, name in enumerate(model.species) if members >> bit & 1]
    if fate == Fate.UNKNOWN:
        return UNKNOWN
    if fate == Fate.DIES:
        return "All die out"
    if fate == Fate.GROWS:
        return f"{listing(labels)}, growing without bound"
    who = "All" if len(labels) == len(model.species) else f"{listing(labels)} only"
    return f"{who}, {_WORDS.get(fate, fate)}"


def _codes_so_far(state: PageState, job: Json) -> list[int]:
    digits = fields.text(job.get("cells", ""))
    cells, left_over = divmod(len(digits), _DIGITS_PER_CELL)
    is_hex = not digits.strip("0123456789abcdef")
    if not state.map or left_over or cells >= _CELLS or not is_hex:
        raise PopdashError("The map cannot be continued. Choose its parameters again.")
    return np.frombuffer(bytes.fromhex(digits), _STORED_AS).tolist()


def _grid(codes: list[int]) -> Integers:
    """Until its turn comes, a cell shows the coarser one that it lies in."""
    found = np.full((MAP_SIZE, MAP_SIZE), _NOT_YET)
    found.flat[_ORDER[: len(codes)]] = codes
    grid = found.copy()
    for stride in reversed(_STRIDES):
        corners = np.arange(MAP_SIZE) // stride * stride
        grid = np.where(grid == _NOT_YET, found[np.ix_(corners, corners)], grid)
    return grid


def map_piece(state: PageState, job: Json) -> MapPiece:
    """Some more cells, and at least one."""
    codes = _codes_so_far(state, job)
    problem = state.problem()
    sweeps = (sweep_of(state, state.sweep), sweep_of(state, state.map))
    across, up = (each.ravel() for each in np.meshgrid(sweeps[0].values(MAP_SIZE), sweeps[1].values(MAP_SIZE)))

    deadline = time.thread_time() + budgets.MAP_PIECE_SECONDS
    has_time = True
    while len(codes) < _CELLS and has_time:
        cells = _ORDER[len(codes) : len(codes) + _BATCH]
        cuts = cuts_so_far()
        for futures in survey(problem, parameter_rows(problem, {state.sweep: across[cells], state.map: up[cells]})):
            hurried = cuts_so_far() > cuts and not all(future.known for future in futures.values())
            codes.append(_OUT_OF_TIME if hurried else _code(futures))
            has_time = time.thread_time() < deadline and not hurried
            if not has_time:
                break

    titles = {code: _title(state.model, code) for code in set(codes)}
    following = None
    if len(codes) < _CELLS:
        following = {"cells": np.array(codes, _STORED_AS).tobytes().hex()}
    return MapPiece(sweeps, _grid(codes), titles, len(codes) / _CELLS, following)
