"""The geometry of a phase plane: nullclines, and the curves that enter and leave saddles."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator

from popdash.analysis.equilibria.conditions import Mask, conditions_of
from popdash.analysis.equilibria.held import Held
from popdash.analysis.equilibria.search import Equilibrium
from popdash.solvers.codegen.native import Floats, compile_outputs
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.trajectory import Trajectory

_GAP = np.full((1, 2), np.nan)  # a row that breaks a drawn line

# A point of a contour is compared with its four neighbours, which are far enough to lie in other cells of the grid.
_NEIGHBOURS = 1.5 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
_CLEARLY_SMALLER = 0.3  # beside the neighbours' mean size; at a jump the ratio is about 1, and at a pole above it

# Distances are relative to the size of the view.
_FIRST_NUDGE = 1e-5  # too small to see, and small enough for a mode's direction to lie along the curve
_ON_AXIS = 1e-13  # zero but for round-off
_E_FOLDS_TO_LEAVE = 14  # e^14 is about a million, which takes the nudge out of the view
_E_FOLDS_TO_ARRIVE = 10  # more time, at the pace of the saddle's slower mode, to get where the curve leads
_TOLERANCE = 1e-8  # well below the nudge
_MOST_STEPS = 400  # a curve that winds on to a cycle would never end


def _is_true_zero(condition: Callable[[Floats], Floats], points: Floats, cell: Floats) -> Mask:
    """A sign also changes across a pole or a switch. Only at a zero is the value smaller than nearby."""
    neighbours = points + (_NEIGHBOURS * cell)[:, None]
    nearby = np.abs(condition(neighbours.reshape(-1, 2))).reshape(len(_NEIGHBOURS), -1)
    usual_size = np.nan_to_num(nearby, posinf=0).mean(axis=0)
    return np.asarray(np.abs(condition(points)) <= _CLEARLY_SMALLER * usual_size)


def _zero_contour(condition: Callable[[Floats], Floats], across: Floats, up: Floats) -> Floats:
    """The curves on which a function of the plane is zero, with NaN between them."""
    grid = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
    values = condition(grid).reshape(len(up), len(across))
    parts = [_GAP]
    for line in contour_generator(across, up, np.ma.masked_invalid(values)).lines(0.0):
        parts += [np.asarray(line), _GAP]
    points = np.concatenate(parts)
    cell = np.array([across[1] - across[0], up[1] - up[0]])
    points[~_is_true_zero(condition, points, cell)] = np.nan
    return points


def nullclines(
    problem: Problem, shown: list[int], across: Floats, up: Floats, to_states: Callable[[Floats], Floats]
) -> list[Floats]:
    """For each species that is `shown` the curves on which it rests, as points of the grid with NaN between branches.

    `to_states` turns points of the grid into states, which differ on a log axis.
    For x' = x g these are the zeros of g: the line x = 0 is a nullcline too, and is left to the caller.
    """
    conditions = compile_outputs(problem.model.equations, conditions_of(problem.model).expressions)

    def condition_of(species: int) -> Callable[[Floats], Floats]:
        return lambda points: conditions(0.0, to_states(points), problem.param_array)[:, species]

    return [_zero_contour(condition_of(species), across, up) for species in shown]


def _run_from(problem: Problem, start: Floats, duration: float, backwards: bool) -> Trajectory:
    leaving = with_usual_method(problem, rtol=_TOLERANCE, t_end=duration, max_steps=_MOST_STEPS)
    return solve(leaving.starting_at(start), Tuning(backwards=backwards, diagnose=False))


def separatrices(problem: Problem, saddle: Equilibrium, sizes: Floats, held: Held) -> list[Trajectory]:
    """Runs out of a saddle of differential equations. `sizes` is the size of each species in the view.

    They go forwards in time along the mode that grows, and backwards along the one that dies away.
    Those that lie along an axis, or have a negative population, are left out.
    """
    conditions = conditions_of(problem.model)
    jacobian = held.within(conditions.jacobian(saddle.state, problem.param_array), saddle.state)
    eigenvalues, directions = conditions.dynamics.modes(jacobian)
    _, moves = held.moves(saddle.state)
    margins = conditions.dynamics.margins(eigenvalues)
    populations = np.array(problem.model.populations)
    runs = []
    for margin, direction in zip(margins, (moves @ directions.real).T, strict=True):
        nudge = _FIRST_NUDGE * direction / np.abs(direction / sizes).max()
        for start in (saddle.state + nudge, saddle.state - nudge):
            on_axis = (np.abs(start) < _ON_AXIS * sizes) & conditions.factored
            if on_axis.any() or (start[populations] < 0).any():
                continue
            duration = _E_FOLDS_TO_LEAVE / abs(margin) + _E_FOLDS_TO_ARRIVE / np.abs(margins).min()
            runs.append(_run_from(problem, start, duration, backwards=margin <= 0))
    return runs
