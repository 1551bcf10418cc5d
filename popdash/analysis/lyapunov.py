"""The largest Lyapunov exponent, from the growth of a tangent vector along the orbit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from popdash.errors import PopdashError
from popdash.models.language.calculus import divide, multiply, subtract, total
from popdash.models.language.equations import Equations
from popdash.models.language.expression import symbol, walk
from popdash.models.model import Model
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, System, from_logarithms, solver_system
from popdash.solvers.ode.driver import Tuning, run_tableau
from popdash.solvers.ode.loops import NOT_FINITE, STEP_TOO_SMALL
from popdash.solvers.ode.pulses import forcing_times, sharp_parts
from popdash.solvers.simulate import pose, solve, with_method
from popdash.solvers.trajectory import Problem, Run
from popdash.wording import number

STEPS = 600_000
_LARGEST_JACOBIAN = 4000  # operations
_BLOCKS = 16
_TRANSIENT = 0.2
_LONGEST = 1e4  # in units of the problem's end time


@dataclass(frozen=True)
class Lyapunov:
    """`uncertainty` is about a 95 % interval's half-width; `duration` is the time averaged over."""

    exponent: float
    uncertainty: float
    duration: float

    @property
    def chaotic(self) -> bool:
        return self.exponent > 2 * self.uncertainty


@lru_cache(maxsize=CACHE_SIZE)
def _tangent_system(equations: Equations, logged: tuple[bool, ...]) -> System:
    """The rates, then those of a tangent vector v kept at unit length, then that of ln |v|.

    The vector is measured in units of each species' own size, given as extra parameters.
    """
    if len(walk(equations.jacobian)) > _LARGEST_JACOBIAN:
        raise PopdashError("The equations are too large for a Lyapunov exponent. Simplify them.")
    n = len(logged)
    tangent, sizes = ([symbol(f"#{kind}{i}") for i in range(n)] for kind in ("v", "size"))
    entries = from_logarithms(equations, logged, equations.jacobian)
    plain = list(map(multiply, tangent, sizes))
    pushed = [divide(total(map(multiply, entries[i * n : (i + 1) * n], plain)), sizes[i]) for i in range(n)]
    growth = divide(total(map(multiply, tangent, pushed)), total(map(multiply, tangent, tangent)))
    turning = [subtract(push, multiply(growth, part)) for push, part in zip(pushed, tangent, strict=True)]
    states = [*equations.species, *(part.value for part in tangent), "#growth"]
    params = [*equations.params, *(size.value for size in sizes)]
    return System((*solver_system(equations, logged).rates, *turning, growth), tuple(states), tuple(params))


def tangent_problem(problem: Problem, sizes: Floats) -> tuple[System, Floats, list[float]]:
    """The tangent system, its extra parameters and the start values of its extra variables."""
    n = len(sizes)
    direction = np.sqrt(np.arange(1, n + 1)) * (-1) ** np.arange(n)
    usable = np.where((sizes > 1e-100) & (sizes < 1e100), sizes, 1.0)
    return (
        _tangent_system(problem.model.equations, problem.logged),
        usable,
        [*(direction / np.linalg.norm(direction)), 0.0],
    )


def _tangent_run(problem: Problem, steps: int) -> Run:
    """A long run whose last variable is ln |v|."""
    trial = solve(with_method(problem, "rk45", rtol=1e-7, max_steps=steps // 4))
    if trial.stop and trial.stop.cause not in ("budget", "stiff"):
        raise PopdashError(f"The run has no Lyapunov exponent, since it cannot go on. {trial.stop.message}")
    system, sizes, further = tangent_problem(trial.problem, np.abs(trial.y).max(axis=0))
    equations, t_end = problem.model.equations, problem.t_end * _LONGEST
    if sharp_parts(equations)[0]:
        t_end = problem.t_end * 30  # every switch in time has to be located first
    long = trial.problem.with_params({f"#size{i}": size for i, size in enumerate(sizes)})
    tuning = Tuning(forcing_times(equations, problem.params, t_end))
    run, status, _ = run_tableau(long._replace(t_end=t_end, max_steps=steps), tuning, (system, further))
    largest = np.abs(run.values_of(run.variables[-1:].copy())[0, : len(sizes)]).max()
    if status in (NOT_FINITE, STEP_TOO_SMALL) or len(run.t) < 3 or not largest < 1e30 * sizes.max():
        raise PopdashError(
            f"The orbit grows without bound or cannot be followed past t = {number(run.t[-1])}, so it has no "
            "Lyapunov exponent. Choose values at which the populations stay finite."
        )
    return run


def exponent_of(problem: Problem, steps: int = STEPS) -> Lyapunov:
    run = _tangent_run(problem, steps)
    t, growth = run.t, run.variables[:, -1]
    edges = np.linspace(_TRANSIENT * t[-1], t[-1], _BLOCKS + 1)
    duration = edges[-1] - edges[0]
    rates = np.diff(np.interp(edges, t, growth)) / np.diff(edges)
    exponent = float(rates.mean())
    # Beside the scatter of the blocks: |v| swings within each cycle, and even on a neutral orbit
    # it grows in proportion to time, which adds ln(1 / _TRANSIENT) to ln |v|.
    late = t >= edges[0]
    recent = t >= edges[-1] - duration / _BLOCKS / 4
    swing = np.ptp((growth - exponent * t)[recent if recent.sum() > 50 else late])
    scatter = 2 * rates.std(ddof=1) / np.sqrt(_BLOCKS)
    uncertainty = float(scatter + (swing - np.log(_TRANSIENT)) / duration)
    # A vanishingly rare species that is on its way back will undo the average so far.
    rising = run.rows[-1, 1 + len(run.logged) : 1 + 2 * len(run.logged)] > 0
    if exponent < 0 and (rising & run.logged & (run.variables[-1] < run.variables[0] - 100)).any():
        uncertainty += abs(exponent)
    return Lyapunov(exponent, uncertainty, float(duration))


def lyapunov(
    model: Model, params: Mapping[str, float] | None = None, start: Mapping[str, float] | None = None
) -> Lyapunov:
    """The largest Lyapunov exponent of the orbit from `start`: above zero, neighbouring orbits part."""
    return exponent_of(pose(model, params, start))


def is_chaotic(problem: Problem) -> bool:
    """A quick test. Chaos needs three dimensions, of which time may be one."""
    if len(problem.start) + problem.model.equations.depends_on_time < 3:
        return False
    try:
        return exponent_of(problem, STEPS // 12).chaotic
    except PopdashError:
        return False
