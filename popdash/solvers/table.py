"""A run as CSV, on an even grid of times."""

import math
from collections.abc import Iterator

import numpy as np

from popdash.solvers.trajectory import Trajectory
from popdash.wording import exact

POINTS = 1001
_FLOAT_DECADES = 300  # a float holds all its digits between about 1e-300 and 1e300
_MOST_DECADES = 1e15  # beyond this the logarithm has no fraction left to give digits


def _cell(value: float, log10: float) -> str:
    """Beyond the range of a float the number is written from its logarithm."""
    if _FLOAT_DECADES < abs(log10) < _MOST_DECADES:
        mantissa = 10 ** (log10 % 1)
        return f"{mantissa:.12g}e{math.floor(log10)}"
    return exact(value)


def csv_lines(run: Trajectory, points: int = POINTS) -> Iterator[str]:
    if run.t[-1] == 0:
        points = 1
    times = np.linspace(0, run.t[-1], points)
    yield ",".join(["t", *run.model.species]) + "\n"
    for t, values, logs in zip(times, run.at(times), run.log10_at(times), strict=True):
        yield ",".join([exact(t), *map(_cell, values, logs)]) + "\n"
