"""The long runs in which evidence is looked for, and the short ones that test it."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from popdash.analysis.accuracy.reference import reference_run
from popdash.analysis.outlook.community import Community
from popdash.solvers.budget import limited, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.methods import STIFF
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.pulses import forcing_times, sharp_parts
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory

RTOL = 1e-10
# A run may go on for this many times its fastest time scale. Beyond that, round-off in the rates adds up to something.
_FURTHEST = 1e13
_STEPS_IN_A_SEASON = 8  # at least, so that no step strides over a whole one
_WORTH_SWITCHING = 3  # a step of the stiff method costs about so many others
_WAVES = ("sin", "cos")


def _time_scale(community: Community) -> float:
    """The time in which the fastest thing happens at the start. It follows the units of time, as t_end may not."""
    start = community.problem.start_array
    local = community.rates.at(start[None], community.params)
    speeds = [np.abs(local.rates[0, start != 0] / start[start != 0])]
    if np.isfinite(local.jacobian).all():
        speeds.append(np.abs(np.linalg.eigvals(local.jacobian[0])))
    fastest = np.concatenate(speeds).max(initial=0)
    return float(1 / fastest) if 0 < fastest < math.inf else community.problem.t_end


def _horizon(community: Community, steps: int) -> float:
    """Far enough that it is the steps that run out."""
    forcing = community.forcing
    if forcing.periods:
        return steps / _STEPS_IN_A_SEASON * min(forcing.periods)
    return _FURTHEST * max(_time_scale(community), community.problem.t_end / _FURTHEST)


def _landings(community: Community, t_end: float) -> Floats | None:
    """Periodic pulses are located once, and then repeated."""
    period = community.forcing.common_period
    if not period or not sharp_parts(community.equations).forcing:
        return None
    # Two periods, as a switch at the very end of a search is not seen.
    found = forcing_times(community.equations, community.problem.params, 2 * period)
    if found is None:
        return None
    one_period = found[(found > period / 2) & (found <= 1.5 * period)]
    times = np.unique(one_period + period * np.arange(-1, t_end / period + 1)[:, None])
    return times[(times > 0) & (times < t_end)]


def tuning_for(community: Community, t_end: float) -> Tuning:
    """Populations get no absolute tolerance, which could hide a trough and with it the recovery."""
    periods = community.forcing.periods
    return Tuning(
        stops=_landings(community, t_end),
        max_step=min(periods, default=math.inf) / _STEPS_IN_A_SEASON,
        relative=tuple(community.never_negative.tolist()),
        diagnose=False,
    )


def _has_switches_in_state(community: Community) -> bool:
    parts = sharp_parts(community.equations)
    return any(part not in parts.forcing and part.op not in _WAVES for part in parts.all)


def _vouched_for(community: Community, run: Trajectory) -> Trajectory:
    """Only a reference run searches its own path for pulses that it stepped over."""
    if not _has_switches_in_state(community) or run.t[-1] == 0 or has_failed(run):
        return run
    with limited(steps=2 * run.problem.max_steps):
        reference = reference_run(run.problem._replace(t_end=float(run.t[-1])), RTOL, jitter=0)
    reference.problem = reference.problem._replace(max_steps=run.problem.max_steps)
    reference.stop = reference.stop or run.stop
    return reference


def ever_longer_runs(community: Community, rounds: Iterable[int], until: float | None = None) -> Iterator[Trajectory]:
    """One for each number of steps, while more steps get further. The stiff method takes over where it does."""
    method = community.problem.method
    for steps in rounds:
        t_end = until or _horizon(community, steps)
        problem = community.problem._replace(method=method, t_end=t_end, rtol=RTOL, max_steps=steps)
        tuning = tuning_for(community, t_end)
        run = solve(problem, tuning)
        yield _vouched_for(community, run)
        if run.stop and run.stop.cause.spent_budget and is_stiff(run) and not out_of_time():
            implicit = solve(problem._replace(method=STIFF), tuning)
            if implicit.t[-1] > _WORTH_SWITCHING * run.t[-1] or not implicit.stop:
                run, method = implicit, STIFF
                yield _vouched_for(community, run)
        could_go_on = run.stop.cause.spent_budget if run.stop else community.forcing.periods and not until
        if not could_go_on or out_of_time():
            return


def follow(community: Community, steps: int) -> Trajectory:
    """The furthest run of so many steps."""
    *_, run = ever_longer_runs(community, [steps])
    return run


def has_failed(run: Trajectory) -> bool:
    return run.stop is not None and run.stop.cause.failed


def diagnosed(community: Community, run: Trajectory) -> Trajectory:
    """The same run, with the reason why it failed."""
    return solve(run.problem, tuning_for(community, run.problem.t_end)._replace(diagnose=True))


def rerun(
    community: Community, like: Problem, start: Floats, t_end: float, ln_start: Floats | None = None
) -> Trajectory:
    """By the method and tolerance of `like`. `ln_start` gives the start of populations too small for a float."""
    problem = like.starting_at(start)._replace(t_end=t_end)
    return solve(problem, tuning_for(community, t_end)._replace(ln_start=ln_start))
