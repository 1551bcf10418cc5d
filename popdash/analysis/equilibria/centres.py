"""Whether an equilibrium of differential equations is ringed by closed orbits.

A pair of modes that turn without growing or dying away is not enough. The terms beyond the linear ones may still
wind an orbit slowly in or out, as in x' = y, y' = -x - y^3.
"""

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.trajectory import Trajectory

NEUTRAL_MARGIN = 1e-9  # a margin this small beside its eigenvalue is put down to the error in the equilibrium

# Trial orbits start this far out, relative to the species' sizes. Wide ones go first, as they show a drift best.
_RADII = (0.4, 0.1, 0.025, 0.006)
_ORBITS_NEEDED = 2  # a single closed orbit could be a limit cycle
_TOLERANCE = 1e-13  # so that the solver's own error is far below the gap of a closed orbit
_MOST_STEPS = 20_000  # many times what one smooth lap takes
_LAP = (0.7, 1.5)  # when to look for the return, in periods of the smallest orbits; wider ones differ

# The gap between an orbit's start and its return, as a share of its radius.
_CLOSED_GAP = 1e-9
_NEAR_MISS = 0.02  # it came round, and missed; a wider gap may only mean a start outside the closed orbits

# Each zoom narrows the time of the return about 30-fold, so together they reach 1e-13 of a period.
_ZOOMS = 9
_TIMES_PER_ZOOM = 60


def _species_sizes(problem: Problem, state: Floats) -> Floats:
    """The unit in which each species' distance from the equilibrium is measured."""
    largest_start = np.abs([*problem.start.values()]).max() or 1.0
    # A variable that can change sign, such as an angle, may be far from zero without having wide orbits.
    sizes = np.where(problem.model.populations, np.abs(state), np.minimum(np.abs(state), largest_start))
    return np.where(state == 0, largest_start, sizes)


def _neutral_mode(problem: Problem, state: Floats, sizes: Floats) -> tuple[Floats, float]:
    """A displacement of relative size 1 in the plane in which orbits circle, and the period of the smallest."""
    conditions = conditions_of(problem.model)
    dynamics = conditions.dynamics
    eigenvalues, directions = dynamics.modes(conditions.jacobian(state, problem.param_array))
    frequencies = dynamics.frequencies(eigenvalues)
    is_neutral = np.abs(dynamics.margins(eigenvalues)) <= NEUTRAL_MARGIN * np.abs(eigenvalues)
    circling = np.where(is_neutral, frequencies, 0).argmax()

    stays_absent = (state == 0) & conditions.factored
    direction = np.where(stays_absent, 0, directions[:, circling] / sizes)
    # The direction is complex. Dividing by its largest part picks the moment at which that species peaks.
    largest_part = direction[np.abs(direction).argmax()]
    displacement = (direction / largest_part).real * sizes
    return displacement, 2 * np.pi / frequencies[circling]


def _closest_return(run: Trajectory, start: Floats, sizes: Floats, earliest: float) -> float:
    """How near a run comes to its start from the time `earliest` on, in units of `sizes`."""
    first, last = earliest, run.t[-1]
    for _ in range(_ZOOMS):
        times = np.linspace(first, last, _TIMES_PER_ZOOM)
        distances = np.linalg.norm((run.at(times) - start) / sizes, axis=1)
        nearest = int(distances.argmin())
        first = times[max(nearest - 1, 0)]
        last = times[min(nearest + 1, len(times) - 1)]
    return float(distances.min())


def _trial_orbits_close(problem: Problem, state: Floats) -> bool:
    sizes = _species_sizes(problem, state)
    displacement, period = _neutral_mode(problem, state, sizes)
    earliest, latest = _LAP[0] * period, _LAP[1] * period
    one_lap = with_usual_method(problem, rtol=_TOLERANCE, t_end=latest, max_steps=_MOST_STEPS)
    closed = 0
    for radius in _RADII:
        start = state + radius * displacement
        run = solve(one_lap.starting_at(start))
        if run.stop:
            continue
        gap = _closest_return(run, start, sizes, earliest) / radius
        if gap < _CLOSED_GAP:
            closed += 1
        elif gap < _NEAR_MISS:
            return False
        if closed == _ORBITS_NEEDED:
            return True
    return False


def has_closed_orbits(problem: Problem, state: Floats) -> bool:
    """For an equilibrium that has one pair of neutral modes that turn."""
    conditions = conditions_of(problem.model)
    # Two species with linear per-capita rates then have a conserved quantity, whose contours are the orbits.
    # See Hofbauer and Sigmund, Evolutionary Games and Population Dynamics (1998), on two-species Lotka-Volterra.
    is_lotka_volterra = conditions.linear and conditions.factored.all()
    if is_lotka_volterra and np.count_nonzero(state) == 2:
        return True
    return _trial_orbits_close(problem, state)
