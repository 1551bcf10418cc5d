"""For counts that cycle: a part of the table, and the same cycle run at other paces and from other phases."""

import numpy as np

from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.runs import ROUGH
from popdash.analysis.fitting.shapes import turns
from popdash.models.dimensions import scaling_exponents
from popdash.solvers.codegen.native import Floats

_FEWEST_TIMES = 6
_PHASES = 6
_POINTS_PER_CYCLE = 20
_PACES = 4  # to either side
_SLIP = 0.25  # of a cycle over the whole table, from one pace to the next: a descent can close half of that


def window(objective: Objective, share: float, random: np.random.Generator) -> Objective:
    """The same fit to a share of the time. It is the first share, unless a run may begin anywhere."""
    target, problem = objective.target, objective.problem
    times = np.unique(target.t[target.used.any(axis=1)])
    begin = 0.0
    if objective.free[len(problem.params) :].all() and not problem.model.equations.depends_on_time:
        begin = random.uniform(0, 1 - share) * target.t[-1]
    first = min(int(times.searchsorted(begin)), max(len(times) - _FEWEST_TIMES, 0))
    begin = times[first] if first else 0.0
    end = max(begin + share * target.t[-1], times[first : first + _FEWEST_TIMES][-1])
    part = target.between(begin, end)
    if not (part.recorded > 0).any() or end == begin:
        return objective
    return Objective(problem, part, objective.free_names, objective.bounds, objective.typical)


def retimings(objective: Objective, point: Floats, cycles: float) -> list[Floats]:
    """`point`, changed to make about as many cycles as the table holds. What is held stays as it is."""
    problem = objective.problem_at(point)
    run = objective.run(point, ROUGH)
    levels = objective.target.levels(run, np.linspace(0, run.t[-1], int(_POINTS_PER_CYCLE * cycles)))
    own_cycles = max(float(np.median([turns(series) for series in levels.T])) / 2, 1)

    starts = [problem.start_array]
    if objective.free[len(problem.params) :].all():
        starts = list(run.at(np.linspace(0, run.t[-1] / own_cycles, _PHASES, endpoint=False)))
    with_time = scaling_exponents(problem.model.equations)[:, -1]
    points = []
    for slower in np.log(own_cycles / cycles) + np.arange(-_PACES, _PACES + 1) * _SLIP / cycles:
        params = problem.param_array * np.exp(with_time * slower)
        points += [objective.point(np.nan_to_num(np.r_[params, start])) for start in starts]
    return points
