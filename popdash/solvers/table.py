"""A run as CSV, on an even grid of times."""

import math
from collections.abc import Iterator

import numpy as np

from popdash.solvers.trajectory import Run
from popdash.wording import exact

POINTS = 1001


def _cell(value: float, log10: float) -> str:
    """Beyond the range of a float the number is written from its logarithm."""
    if not 300 < abs(log10) < 1e15:
        return exact(value)
    return f"{10 ** (log10 % 1):.12g}e{math.floor(log10)}"


def csv_lines(run: Run, points: int = POINTS) -> Iterator[str]:
    times = np.linspace(0, run.t[-1], points if run.t[-1] else 1)
    yield ",".join(["t", *run.model.species]) + "\n"
    for t, values, logs in zip(times, run.at(times), run.log10_at(times), strict=True):
        yield ",".join([exact(t), *map(_cell, values, logs)]) + "\n"
