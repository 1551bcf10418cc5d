"""What becomes of each species, found by running on far past the end time."""

from dataclasses import dataclass

import numpy as np

from popdash.analysis.accuracy.reference import reference_run
from popdash.analysis.biology import collapse_time
from popdash.analysis.lyapunov import is_chaotic
from popdash.analysis.outlook.cycles import Cycle, final_cycle, takes_turns
from popdash.models.language.expression import ZERO, names_in
from popdash.solvers.budget import limited, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.methods import STIFF
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.pulses import sharp_parts
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.stops import StopCause
from popdash.solvers.trajectory import Trajectory

# How far to run on, in end times, and the steps to spend on it.
_ATTEMPTS = ((3, 6000), (30, 6000), (1000, 30_000))
_SETTLED = 1e-4


@dataclass(frozen=True)
class LongRun:
    """`motion` is "steady", "cycle", "turns", "chaos", "collapse", "stops" or "undecided".

    A fate is "absent", "dies", "grows" (without bound), "persists" or "unknown".
    """

    motion: str
    fates: tuple[str, ...]
    run: Trajectory
    cycle: Cycle | None = None

    def having(self, fate: str) -> list[int]:
        return [index for index, own in enumerate(self.fates) if own == fate]

    @property
    def final(self) -> Floats:
        return np.where([fate == "dies" for fate in self.fates], 0.0, self.run.y[-1])


def _trend(run: Trajectory, index: int) -> str:
    """A fate read from the highs and lows of the last three quarters of the time."""
    level, logged = run.states.variables[:, index], run.states.logged[index]
    if not level.any() and not logged:
        return "absent"
    marks = run.t[-1] * np.array([0.25, 0.5, 0.75, 1])
    rows, ends = np.searchsorted(run.t, marks), run.states_at(marks).variables[:, index]
    quarters = [np.r_[level[rows[k] : rows[k + 1]], ends[k : k + 2]] for k in range(3)]
    with np.errstate(divide="ignore"):
        highs = np.array([part.max() if logged else np.log(np.abs(part).max()) for part in quarters])
        early = np.r_[level[: rows[0]], ends[0]]
        peak, first = (early.max(), level[0]) if logged else np.log([np.abs(early).max(), abs(level[0]) or 1])
    population = run.model.populations[index]
    falling = highs[2] < highs[1] - 0.15 and highs[1] < highs[0] - 0.15 and highs[2] < peak - 7
    if falling or (not logged and highs[2] < peak - 16):
        return "dies" if population else "zero"
    rising = highs[2] > highs[1] + 0.15 and highs[1] > highs[0] + 0.15 and highs[0] > peak
    if rising and highs[2] > first + (28 if logged and _feeds_back(run, index) else 5):
        return "grows"
    swings = [np.ptp(part) / (1 if logged else np.abs(part).max()) for part in quarters]
    return "persists" if swings[2] < _SETTLED and swings[2] <= max(0.7 * swings[1], 1e-7) else "unknown"


def _feeds_back(run: Trajectory, index: int) -> bool:
    """Whether a growing species could yet slow itself down, directly or through the others."""
    equations, n = run.model.equations, len(run.model.species)
    own = equations.per_capita[index] or equations.rates[index]
    others = [equations.jacobian[row * n + index] for row in range(n) if row != index]
    return equations.species[index] in names_in([own]) or any(entry is not ZERO for entry in others)


def _on_cycle(run: Trajectory, cycle: Cycle, index: int, trend: str) -> str:
    drift = cycle.drift[index]
    if trend == "absent" or drift == 0:
        return trend if trend in ("absent", "dies") else "persists"
    if run.states.logged[index] and drift < 0:
        return "dies"
    return "grows" if trend == "grows" or not _feeds_back(run, index) else "unknown"


def _read(run: Trajectory, last_chance: bool) -> LongRun | None:
    unknown = ("unknown",) * len(run.model.species)
    if collapse_time(run):
        return LongRun("collapse", unknown, run)
    overflowed = run.stop is not None and run.stop.cause == StopCause.OVERFLOW
    if len(run.t) < 2 or (run.stop and run.stop.cause.in_equations and not overflowed):
        return LongRun("stops", unknown, run)
    trends = tuple(_trend(run, index) for index in range(len(run.model.species)))
    if takes_turns(run):
        return LongRun("turns", tuple("absent" if trend == "absent" else "persists" for trend in trends), run)
    if cycle := final_cycle(run):
        fates = tuple(_on_cycle(run, cycle, index, trend) for index, trend in enumerate(trends))
        return None if "unknown" in fates else LongRun("cycle", fates, run, cycle)
    # A long pause can look like an end, so only the longest run may call it one.
    slopes = run.slopes[-1]
    recovering = any(
        trend == "dies" and slope > 0 and log
        for trend, slope, log in zip(trends, slopes, run.states.logged, strict=True)
    )
    if last_chance and "unknown" not in trends and not recovering:
        return LongRun("steady", tuple("persists" if trend == "zero" else trend for trend in trends), run)
    if last_chance and is_chaotic(run.problem):
        return LongRun(
            "chaos", tuple(trend if trend in ("absent", "dies", "grows") else "persists" for trend in trends), run
        )
    return LongRun("undecided", unknown, run) if last_chance else None


def long_run(problem: Problem) -> LongRun:
    for attempt, (factor, steps) in enumerate(_ATTEMPTS, start=1):
        extended = with_usual_method(problem, rtol=1e-9, t_end=factor * problem.t_end, max_steps=steps)
        if any(part.op not in ("sin", "cos") for part in sharp_parts(problem.model.equations).all):
            with limited(steps=steps):
                run = reference_run(extended, 1e-9, jitter=0)
        else:
            run = solve(extended)
        if is_stiff(run) and run.t[-1] < 10 * problem.t_end:
            run = solve(extended._replace(method=STIFF, rtol=1e-7, max_steps=2000))
        # Nothing is concluded from less time than the page shows.
        enough = run.t[-1] >= problem.t_end or (run.stop is not None and run.stop.cause.in_equations)
        found = _read(run, attempt == len(_ATTEMPTS) and (enough or len(run.t) > steps))
        if found or out_of_time():
            break
    return found or LongRun("undecided", ("unknown",) * len(run.model.species), run)
