"""A 100 x 100 map in vector lanes, against a loop over odeint that is no more accurate."""

from typing import Any

import numpy as np
from scipy.integrate import odeint

import popdash
from benchmarks.harness import report, side_by_side
from popdash.analysis.batches import batch_of, parameter_rows
from popdash.solvers.simulate import pose

T_END, SAMPLE = 1600.0, 100


def _rates(state: Any, t: float, r: float, K: float, a: float, h: float, e: float, m: float) -> list[float]:
    x, y = state.tolist()
    eaten = a * x / (1 + a * h * x) * y
    return [r * x * (1 - x / K) - eaten, e * eaten - m * y]


def main() -> None:
    problem = pose(popdash.get_model("rosenzweig-macarthur"))
    capacity, death = np.meshgrid(np.linspace(0.02, 0.25, 100), np.linspace(0.04, 0.15, 100))
    rows = parameter_rows(problem, {"K": capacity.ravel(), "m": death.ravel()})
    # odeint's time is taken on a random sample of the cells and scaled up.
    sample = rows[np.random.default_rng(0).choice(len(rows), SAMPLE, replace=False)]

    def loop(rtol: float = 1e-6, atol: float = 1e-12) -> Any:
        start = list(problem.start.values())
        return np.array(
            [
                odeint(_rates, start, [0, T_END], tuple(row), rtol=rtol, atol=atol, mxstep=10**6)[-1]
                for row in sample.tolist()
            ]
        )

    truth = loop(1e-12, 1e-18)

    def error(final: Any) -> float:
        return float(np.sqrt((((final - truth) / truth.max(axis=0)) ** 2).mean()))

    theirs, rtol = error(loop()), 1e-4
    while (ours := error(np.exp(batch_of(problem, sample, T_END, rtol).final))) > theirs:
        rtol /= 1.15
    seconds = side_by_side({"odeint": loop, "lanes": lambda: batch_of(problem, rows, T_END, rtol)}, rounds=5)
    whole = seconds["odeint"] * len(rows) / SAMPLE
    detail = f"{seconds['lanes']:.2f} s (error {ours:.1e}) against {whole:.0f} s (error {theirs:.1e})"
    report("Map of 10,000 runs: times faster than odeint", whole / seconds["lanes"], detail, least=100)
