"""The geometry of a phase plane: nullclines and the curves that enter and leave saddles."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.search import Equilibrium
from popdash.solvers.codegen.native import Floats, compile_outputs, jacobians
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.trajectory import Trajectory

_GAP = np.full((1, 2), np.nan)


def nullclines(problem: Problem, across: Floats, up: Floats, to_values: Callable[[Floats], Floats]) -> list[Floats]:
    """For each of two species the curves on which it is at rest, as grid coordinates with NaN between branches.

    For x' = x g these are the zeros of g: the line x = 0 is a nullcline too, and is left to the caller.
    """
    equations = problem.model.equations
    native = compile_outputs(equations, equations.conditions)

    def at(points: Floats) -> Floats:
        return native(0.0, to_values(points), problem.param_array)

    grid = at(np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)).reshape(len(up), len(across), 2)
    around = 1.5 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]) * [across[1] - across[0], up[1] - up[0]]
    curves = []
    for index in range(2):
        lines = contour_generator(across, up, np.ma.masked_invalid(grid[..., index])).lines(0.0)
        points = np.concatenate([_GAP, *(part for line in lines for part in (line, _GAP))])
        # A sign also changes across a pole or a switch. Only at a zero is the value smaller than nearby.
        nearby = np.abs(at((points + around[:, None]).reshape(-1, 2))[:, index]).reshape(4, -1)
        points[~(np.abs(at(points)[:, index]) <= 0.3 * np.nan_to_num(nearby, posinf=0).mean(axis=0))] = np.nan
        curves.append(points)
    return curves


def separatrices(problem: Problem, saddle: Equilibrium, sizes: Floats) -> list[Trajectory]:
    """Runs out of a saddle, forwards along its unstable direction and backwards along its stable one.

    Those that lie along an axis are left out.
    """
    equations = problem.model.equations
    values, vectors = np.linalg.eig(jacobians(equations, 0.0, saddle.state, problem.param_array))
    runs = []
    for value, vector in zip(values.real, vectors.real.T, strict=True):
        for side in (1, -1):
            start = saddle.state + side * 1e-5 * vector / np.abs(vector / sizes).max()
            on_axis = (np.abs(start) < 1e-13 * sizes) & conditions_of(problem.model).factored
            if on_axis.any() or (start[np.array(problem.model.populations)] < 0).any():
                continue
            t_end = 14 / abs(value) + 10 / np.abs(values).min()
            leaving = with_usual_method(problem, rtol=1e-8, t_end=t_end, max_steps=400)
            leaving = leaving.starting_at(start)
            runs.append(solve(leaving, Tuning(backwards=not value > 0, diagnose=False)))
    return runs
