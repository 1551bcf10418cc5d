"""Thins an orbit to the points that can be seen, so that a thousand laps cost no more to draw than one.

The orbit is cut into stretches that are as good as straight, and each is drawn as its chord: the line between its ends.
A fine grid records where the orbit has been. A stretch that enters no new cell would only retrace a line, and is
left out. Positions and lengths are shares of the axes, so the plot runs from 0 to 1 each way.
"""

import math

import numpy as np
from numpy.typing import NDArray

from popdash.figures.sampling import Indices
from popdash.figures.style import Range
from popdash.solvers.codegen.jit import compiled, inlined
from popdash.solvers.codegen.native import Floats

_MOST_POINTS = 4000  # keeps the reply small; a chaotic orbit would go on finding new cells for ever
_MOST_POINTS_OF_A_STRETCH = 3  # a gap, its start and its end
_LARGEST_STRAY = 7e-4  # how far the orbit may be from its chord: about half a pixel
_GAP = -1  # in place of an index, where the pen is lifted

_CELLS = 640  # along each axis, which makes a cell about a pixel wide
_RIM = 0.002  # whatever is further than this outside the plot counts as being at its rim
_RIM_CELLS = 2  # added, so that the cells of the lower rim are not numbered below zero
_CELLS_IN_A_ROW = 647  # room for the plot and both rims
_LONGEST_TRACED = 2.0  # a longer step is mostly outside the plot, and is looked at in no more places than this one
# Each cell is one bit. A 3-D grid has more cells than there are bits, so some share one.
# The number is a prime, so that those which share lie scattered and not along a line.
_GRID_BYTES = 262_147


def thin_orbit(levels: Floats, axes: tuple[int, ...], ranges: list[Range]) -> tuple[Floats, int]:
    """The points to draw, with a column for each of `axes`, where NaN marks a gap.

    Also returns the index reached, which is short of the last if the orbit is too tangled to draw whole.
    """
    positions = np.empty((len(levels), len(axes)))
    with np.errstate(all="ignore"):
        for column, species, (low, high) in zip(positions.T, axes, ranges, strict=True):
            # (level - low) / (high - low), worked out in place because a run may be long.
            np.subtract(levels[:, species], low, out=column)
            column /= high - low
    kept, reached = _visible_points(positions, _MOST_POINTS)
    points = levels[kept][:, axes]
    points[kept == _GAP] = np.nan
    return points, reached


@inlined
def _visit_cells(visited: NDArray[np.uint8], positions: Floats, index: int, step: float) -> bool:
    """Marks the cells crossed by the step that ends at point `index`. True if any of them is new."""
    found_new = False
    parts = int(min(step, _LONGEST_TRACED) * _CELLS) + 1
    for part in range(1, parts + 1):
        cell = 0  # cells are numbered row by row
        for axis in range(positions.shape[1]):
            before = positions[index - 1, axis]
            position = before + (positions[index, axis] - before) * (part / parts)
            position = min(max(position, -_RIM), 1 + _RIM)
            cell = cell * _CELLS_IN_A_ROW + int(position * _CELLS + _RIM_CELLS)
        # A byte holds eight cells. These are cell // 8 and cell % 8, in their quickest form.
        byte = (cell >> 3) % _GRID_BYTES
        bit = np.uint8(1 << (cell & 7))
        found_new |= not visited[byte] & bit
        visited[byte] |= bit
    return found_new


@inlined
def _is_straight(length: float, chord_squared: float) -> bool:
    """Whether a stretch of this length must stay near its chord. False for NaN, so a stretch ends at a gap.

    A string with fixed ends reaches furthest from its chord when it is pulled taut at its middle.
    By Pythagoras it is then sqrt(length² - chord²) / 2 away.
    """
    return length**2 - chord_squared <= (2 * _LARGEST_STRAY) ** 2


@compiled
def _visible_points(positions: Floats, most: int) -> tuple[Indices, int]:
    """The indices to draw, with `_GAP` between unjoined ones, and the index reached. Stops once it has `most`."""
    last = len(positions) - 1
    visited = np.zeros(_GRID_BYTES, dtype=np.uint8)
    kept = np.zeros(most + _MOST_POINTS_OF_A_STRETCH, dtype=np.int64)
    count = 1  # the first point, whose index is 0, is already there

    # The stretch that is being followed.
    start = 0
    length = 0.0
    found_new = False

    # One turn more than there are points, to finish the last stretch.
    for index in range(1, last + 2):
        is_past_end = index > last
        step_squared = 0.0
        chord_squared = 0.0
        if not is_past_end:
            for axis in range(positions.shape[1]):
                step_squared += (positions[index, axis] - positions[index - 1, axis]) ** 2
                chord_squared += (positions[index, axis] - positions[start, axis]) ** 2
        step = math.sqrt(step_squared)

        # If this point would bend the stretch, it ends at the point before, where the next one starts.
        end = index - 1
        must_end = is_past_end or not _is_straight(length + step, chord_squared)
        if must_end and end > start:
            if found_new:
                if kept[count - 1] != start:  # the stretch before was left out
                    kept[count] = _GAP
                    kept[count + 1] = start
                    count += 2
                kept[count] = end
                count += 1
                if count >= most:
                    return kept[:count], end
            start = end
            length = 0.0
            found_new = False

        if not is_past_end and math.isfinite(step):
            found_new |= _visit_cells(visited, positions, index, step)
        length += step
    return kept[:count], last
