"""Solves differential equations by any method: in one go where nothing can happen, and otherwise in legs."""

import math

from popdash.solvers.methods import usual_method
from popdash.solvers.ode.forms import Species, options_of
from popdash.solvers.ode.legs import Legs
from popdash.solvers.ode.rest import may_rest, resting_species
from popdash.solvers.ode.watch import LAST_INSTANT
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.trajectory import Trajectory

_CAREFUL_RTOL, _CAREFUL_STEPS = 1e-8, 200_000
# Fixed steps get to zero early or late. If the true run takes more than twice as long, the step took them there.
_AS_LATE_AGAIN = 2


def _exposed(problem: Problem) -> Species:
    """The species that may get to zero from above."""
    starts = problem.start_array
    return frozenset(index for index in options_of(problem.model.equations).exposed if starts[index] >= 0)


def _is_uneventful(problem: Problem) -> bool:
    options = options_of(problem.model.equations)
    if options.uneventful and options.exposed:
        return min(problem.params.values(), default=1) > 0 and min(problem.start.values()) >= 0
    return options.uneventful


def _ends_in_a_plunge(run: Trajectory) -> bool:
    """A per-capita rate such as -H/x can take a population to zero too."""
    if not run.stop or not run.stop.cause.failed:
        return False
    return bool(((run.slopes[-1] < -1 / LAST_INSTANT / max(run.t.item(-1), 1e-200)) & run.steps.logged).any())


def _truly_lost(run: Trajectory) -> Species:
    """Of the species that fixed steps took below zero, those that the equations take to zero as well."""
    problem, exposed = run.problem, _exposed(run.problem)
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


def solve_flow(problem: Problem, tuning: Tuning) -> Trajectory:
    if tuning.companions or tuning.backwards:
        return problem.method.solve(problem, tuning)
    uneventful = _is_uneventful(problem)
    fixed_step = problem.method.fixed_step or tuning.equal_steps
    if not (uneventful or fixed_step):
        return Legs(problem, tuning, _exposed(problem)).run()

    run = problem.method.solve(problem, tuning)
    lost = frozenset() if uneventful else _truly_lost(run)
    if lost or _ends_in_a_plunge(run) or (may_rest(run) and resting_species(problem, tuning)):
        return Legs(problem, tuning, lost).run()
    return run
