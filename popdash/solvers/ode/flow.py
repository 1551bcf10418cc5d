"""Solves differential equations by any method: in one go where nothing can happen, and otherwise in legs."""

import math

from popdash.solvers.codegen.native import Floats
from popdash.solvers.methods import usual_method
from popdash.solvers.ode.crossings import first_fade, has_dip
from popdash.solvers.ode.forms import Options, Species, options_of
from popdash.solvers.ode.legs import Legs
from popdash.solvers.ode.rest import may_rest, resting_species
from popdash.solvers.ode.watch import LAST_INSTANT
from popdash.solvers.problem import Leg, Problem, Tuning
from popdash.solvers.trajectory import Trajectory

_CAREFUL_RTOL, _CAREFUL_STEPS = 1e-8, 200_000
# Fixed steps get to zero early or late. If the true run takes more than twice as long, the step took them there.
_AS_LATE_AGAIN = 2


def _exposed(problem: Problem) -> Species:
    """The species that may get to zero from above."""
    starts = [*problem.start.values()]
    return frozenset(index for index in options_of(problem.model.equations).exposed if starts[index] >= 0)


def _stays_above_zero(problem: Problem, options: Options) -> bool:
    if not options.exposed:
        return True
    return options.never_zero and min(0, *problem.params.values(), *problem.start.values()) >= 0


def _unless_near_zero(problem: Problem, tuning: Tuning, options: Options) -> Trajectory | None:
    """Most runs stay well above zero. A plain run that gives up if it does not is much quicker than legs."""
    exposed = _exposed(problem)
    peaks = dict.fromkeys(options.supplies, 0.0)
    near_zero, seen = False, 0

    def look(rows: Floats, _status: int, _failed_at: float) -> bool:
        nonlocal near_zero, seen
        new_rows, seen = rows[seen:], len(rows) - 1
        for index in exposed:
            near_zero |= has_dip(new_rows, index)
        for index, peak in peaks.items():
            step, peaks[index] = first_fade(new_rows, index, peak, 0.0)
            near_zero |= step >= 0
        return near_zero

    run = problem.method.solve(problem._replace(leg=Leg(0.0, problem.logged, problem.start.values(), look)), tuning)
    run.problem = problem
    return None if near_zero else run


def _ends_in_a_plunge(run: Trajectory) -> bool:
    """A per-capita rate such as -H/x can take a population to zero too."""
    if not run.stop or not run.stop.cause.failed:
        return False
    return bool(((run.slopes[-1] < -1 / LAST_INSTANT / max(run.t.item(-1), 1e-200)) & run.steps.logged).any())


def _truly_lost(run: Trajectory) -> Species:
    """Of the species that fixed steps took below zero, those that the equations take to zero as well."""
    problem, exposed = run.problem, _exposed(run.problem)
    if _stays_above_zero(problem, options_of(problem.model.equations)):
        return frozenset()
    negative = run.states.negative()
    troubles = {index: float(run.t[negative[:, index].argmax()]) for index in exposed if negative[:, index].any()}
    if run.stop and run.stop.cause.failed:
        troubles = dict.fromkeys(exposed, run.t[-1] + problem.step) | troubles
    if not troubles:
        return frozenset()
    t_end = _AS_LATE_AGAIN * max(troubles.values())
    careful = problem.with_method(usual_method(problem.model), rtol=_CAREFUL_RTOL, t_end=t_end)
    events = solve_flow(careful._replace(max_steps=_CAREFUL_STEPS), Tuning(diagnose=False)).events
    lost = [event.species for event in events if event.time <= _AS_LATE_AGAIN * troubles.get(event.species, math.inf)]
    return exposed.intersection(lost)


def _needs_legs(run: Trajectory, tuning: Tuning) -> bool:
    if run.stop and _ends_in_a_plunge(run):
        return True
    return may_rest(run) and bool(resting_species(run.problem, tuning))


def _by_fixed_steps(problem: Problem, tuning: Tuning) -> Trajectory:
    run = problem.method.solve(problem, tuning)
    lost = _truly_lost(run)
    if lost or _needs_legs(run, tuning):
        return Legs(problem, tuning, lost).run()
    return run


def solve_flow(problem: Problem, tuning: Tuning) -> Trajectory:
    if tuning.companions or tuning.backwards:
        return problem.method.solve(problem, tuning)
    if problem.method.fixed_step or tuning.equal_steps:
        return _by_fixed_steps(problem, tuning)
    options = options_of(problem.model.equations)
    run: Trajectory | None
    if options.roots or options.ceilings or options.rates_below_zero:
        run = None
    elif not options.supplies and _stays_above_zero(problem, options):
        run = problem.method.solve(problem, tuning)
    else:
        run = _unless_near_zero(problem, tuning, options)
    if run is None or _needs_legs(run, tuning):
        return Legs(problem, tuning, _exposed(problem)).run()
    return run
