"""The largest Lyapunov exponent, from the growth of a tangent vector along the orbit.

A small difference v between two orbits obeys v' = J v, where J is the Jacobian. It would soon overflow, so its
direction u and the logarithm of its length are followed apart:

    (ln |v|)' = u·Ju / u·u        u' = Ju - (ln |v|)' u

The exponent is the long-run mean of the first.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from popdash.analysis.recurrence import TRANSIENT, recurrence_of
from popdash.errors import PopdashError
from popdash.models.language.calculus import divide, multiply, subtract, total
from popdash.models.language.equations import Equations
from popdash.models.language.expression import symbol, walk
from popdash.models.model import Model
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, System, from_logarithms, solver_system
from popdash.solvers.ode.pulses import sharp_parts
from popdash.solvers.problem import Companions, Problem, Tuning
from popdash.solvers.simulate import pose, solve, with_usual_method
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number

STEPS = 600_000  # gives about two digits, in a fraction of a second
_QUICK_STEPS = STEPS // 12  # enough to tell the sign
_RTOL = 1e-7
_LARGEST_JACOBIAN = 4000  # operations; compiling more would take seconds
_BLOCKS = 16  # stretches of time, whose scatter gives the uncertainty
# How long to run, in end times. Every switch in time has to be located first, so with those it is less.
_LONGEST, _LONGEST_WITH_SWITCHES = 1e4, 30
_USABLE_SIZES = 1e-100, 1e100  # beyond these, squares leave the range of a float
_UNBOUNDED = 1e30  # times the peak of the trial run
_STEPS_IN_A_SWING = 50  # with fewer, a stretch is too short to show how |v| swings
_VANISHINGLY_RARE = 100  # e-folds below the start
_DIMENSIONS_FOR_CHAOS = 3  # in a plane, an orbit that cannot cross itself can only settle or cycle


@dataclass(frozen=True)
class Lyapunov:
    """`uncertainty` is about a 95 % interval's half-width; `duration` is the time averaged over."""

    exponent: float
    uncertainty: float
    duration: float
    cut_short: bool = field(default=False, repr=False)  # by a server's limit on time or memory
    waits_at_saddles: bool = field(
        default=False, repr=False
    )  # a positive exponent, but the run does not keep returning

    @property
    def chaotic(self) -> bool:
        return self.exponent > 2 * self.uncertainty


@lru_cache(maxsize=CACHE_SIZE)
def _tangent_system(equations: Equations, logged: tuple[bool, ...]) -> System:
    """The rates, then those of u, then that of ln |v|.

    The vector is measured in units of each species' own size, given as extra parameters.
    """
    if len(walk(equations.jacobian)) > _LARGEST_JACOBIAN:
        raise PopdashError("The equations are too large for a Lyapunov exponent. Simplify them.")
    n = len(logged)
    direction = [symbol(f"#v{i}") for i in range(n)]
    sizes = [symbol(f"#size{i}") for i in range(n)]
    entries = from_logarithms(equations, logged, equations.jacobian)
    in_own_units = list(map(multiply, direction, sizes))
    pushed = [divide(total(map(multiply, entries[i * n : (i + 1) * n], in_own_units)), sizes[i]) for i in range(n)]
    growth = divide(total(map(multiply, direction, pushed)), total(map(multiply, direction, direction)))
    turning = [subtract(push, multiply(growth, part)) for push, part in zip(pushed, direction, strict=True)]
    states = [*equations.species, *(part.value for part in direction), "#growth"]
    params = [*equations.params, *(size.value for size in sizes)]
    return System((*solver_system(equations, logged).rates, *turning, growth), tuple(states), tuple(params))


def tangent_vector(problem: Problem, sizes: Floats) -> Companions:
    """Its first direction is irregular, so that no symmetry of the model can keep it from the fastest one."""
    n = len(sizes)
    direction = np.sqrt(np.arange(1, n + 1)) * (-1) ** np.arange(n)
    usable = np.where((sizes > _USABLE_SIZES[0]) & (sizes < _USABLE_SIZES[1]), sizes, 1.0)
    system = _tangent_system(problem.model.equations, problem.logged)
    return Companions(system, [*(direction / np.linalg.norm(direction)), 0.0], usable)


def _tangent_run(trial: Trajectory, t_end: float, steps: int) -> Trajectory:
    """A long run whose last variable is ln |v|. The shorter `trial` gives the species' sizes."""
    tangent = tangent_vector(trial.problem, np.abs(trial.y).max(axis=0))
    long = with_usual_method(trial.problem, rtol=_RTOL, t_end=t_end, max_steps=steps)
    run = solve(long, Tuning(companions=tangent, diagnose=False))
    failed = run.stop is not None and not run.stop.cause.spent_budget
    final = run.states.rows(slice(-1, None)).values()[0, : len(long.start)]
    if failed or len(run.t) < 3 or not np.abs(final).max() < _UNBOUNDED * tangent.params.max():
        raise PopdashError(
            f"The orbit grows without bound or cannot be followed past t = {number(run.t[-1])}, so it has no "
            "Lyapunov exponent. Choose values at which the populations stay finite."
        )
    return run


def _rare_species_is_returning(run: Trajectory) -> bool:
    variables, logged = run.states
    rare = np.array(logged) & (variables[-1] < variables[0] - _VANISHINGLY_RARE)
    return bool((rare & (run.slopes[-1] > 0)).any())


def exponent_until(trial: Trajectory, t_end: float, steps: int) -> tuple[Lyapunov, Trajectory]:
    """The exponent from the start of `trial`, and the run that it was measured on."""
    run = _tangent_run(trial, t_end, steps)
    t, growth = run.t, run.states.variables[:, -1]
    edges = np.linspace(TRANSIENT * t[-1], t[-1], _BLOCKS + 1)
    duration = edges[-1] - edges[0]
    rates = np.diff(np.interp(edges, t, growth)) / np.diff(edges)
    exponent = float(rates.mean())

    # The uncertainty has three parts. The first is twice the standard error of the blocks.
    scatter = 2 * rates.std(ddof=1) / np.sqrt(_BLOCKS)
    # |v| also swings within each cycle, so it matters where the average begins and ends.
    recent = t >= edges[-1] - duration / _BLOCKS / 4
    if recent.sum() <= _STEPS_IN_A_SWING:
        recent = t >= edges[0]
    swing = np.ptp((growth - exponent * t)[recent])
    # And even on a neutral orbit |v| grows in proportion to time.
    neutral_gain = -np.log(TRANSIENT)
    uncertainty = float(scatter + (swing + neutral_gain) / duration)
    if exponent < 0 and _rare_species_is_returning(run):
        uncertainty += abs(exponent)  # its return will undo the average so far
    waits_at_saddles = exponent > uncertainty and not recurrence_of(run).returning.any()
    if waits_at_saddles:
        uncertainty += exponent  # it is only the eigenvalue of wherever the run happens to be
    return Lyapunov(exponent, uncertainty, float(duration), run.cut_short, waits_at_saddles), run


def exponent_of(problem: Problem, steps: int = STEPS) -> Lyapunov:
    trial = solve(with_usual_method(problem, rtol=_RTOL, max_steps=steps // 4))
    if trial.stop and trial.stop.cause.in_equations:
        raise PopdashError(f"The run has no Lyapunov exponent, since it cannot go on. {trial.stop.message}")
    longest = _LONGEST_WITH_SWITCHES if sharp_parts(problem.model.equations).forcing else _LONGEST
    return exponent_until(trial, longest * problem.t_end, steps)[0]


def lyapunov(
    model: Model, params: Mapping[str, float] | None = None, start: Mapping[str, float] | None = None
) -> Lyapunov:
    """The largest Lyapunov exponent of the orbit from `start`: above zero, neighbouring orbits part."""
    return exponent_of(pose(model, params, start))


def is_chaotic(problem: Problem) -> bool:
    """A quick test. Time counts as a dimension where the rates depend on it."""
    if len(problem.start) + problem.model.equations.depends_on_time < _DIMENSIONS_FOR_CHAOS:
        return False
    try:
        return exponent_of(problem, _QUICK_STEPS).chaotic
    except PopdashError:
        return False
