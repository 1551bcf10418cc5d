"""Finds where a run lost its precision beside a set that no solution crosses, and that later repels.

The distance from such a set decides what happens next, and the least error in it is magnified. A tighter tolerance
only puts that off. Writing the equations in another way cures it.
"""

import numpy as np

from popdash.analysis.accuracy.measurement import ACCURATE, APPROXIMATE, Measurement
from popdash.analysis.equilibria.held import Held
from popdash.analysis.totals import Total, totals_of
from popdash.solvers.codegen.native import Floats, compile_outputs, jacobians
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.joined import Joined
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number

_LOOKS = 400  # evenly spaced times at which a run is examined
_MAGNIFIED = 10  # a total repels if an error in it grows by this factor
_TOLERANCES = 100  # within so many of a ceiling, the errors of a run's steps add up to its distance from it
_ROUND_OFF = 1e-12  # relative
_NEWTON_STEPS = 4  # from within a thousandth of a simple root, enough for every digit


def _slopes(run: Trajectory, times: Floats, states: Floats) -> Floats:
    return jacobians(run.model.equations, times, states, run.problem.param_array)


def _drifts_off(run: Trajectory, total: Total) -> bool:
    drifts = np.abs(run.y @ total.weights / total.value - 1)
    if not (drifts >= ACCURATE).any():
        return False
    far_off = drifts >= APPROXIMATE
    times = np.linspace(0, run.t[far_off.argmax() if far_off.any() else -1], _LOOKS)
    # On the total w J = k w, and an error in it grows at the rate k.
    rates = _slopes(run, times, run.at(times)) @ total.weights @ total.weights / (total.weights @ total.weights)
    ln_growth = np.cumsum(rates) * times[1]
    return bool((ln_growth - np.minimum.accumulate(ln_growth)).max() >= np.log(_MAGNIFIED))


def _lost_total(measured: Measurement) -> str:
    run = measured.run
    for total in totals_of(run.problem):
        if not total.everywhere and (_drifts_off(run, total) or _drifts_off(measured.reference, total)):
            equation = Held((total,)).text(run.model.species)
            return (
                f"The start fixes {equation}, but the equations magnify any error in that sum, so the run drifts off "
                "it. Write one variable as what the others leave or, in a game, divide the mean payoff by the sum."
            )
    return ""


def _ceiling_approached(measured: Measurement, index: int) -> float | None:
    """A level at which the species' rate is always zero, which it comes very near and is then driven from."""
    reference, problem = measured.reference, measured.run.problem
    rates = compile_outputs(problem.model.equations, problem.model.equations.rates)
    times = np.linspace(0, reference.t[-1], _LOOKS)
    states = reference.at(times)
    highest = int(states[times <= measured.trusted_until, index].argmax())
    peak = level = states[highest, index]
    for _ in range(_NEWTON_STEPS):
        states[:, index] = level
        slopes = _slopes(reference, times, states)[:, index, index]
        strongest = int(np.abs(slopes).argmax())
        level -= rates(times[strongest], states[strongest], problem.param_array)[index] / slopes[strongest]
    states[:, index] = level
    resolution = _ROUND_OFF if problem.method.fixed_step else min(_TOLERANCES * problem.rtol, ACCURATE)
    if not (level > 0 and abs(peak / level - 1) < resolution):
        return None
    residuals = np.abs(rates(times, states, problem.param_array)[:, index])
    is_invariant = (residuals <= _ROUND_OFF * level * np.abs(slopes).max()).all()
    first_attracts = (slopes[: highest + 1] < 0).any()
    return float(level) if is_invariant and first_attracts and (slopes[highest:] > 0).any() else None


def _lost_ceiling(measured: Measurement) -> str:
    steps = measured.run.steps
    followed = steps.pieces[0].ceilings if isinstance(steps, Joined) else {}
    for index, name in enumerate(measured.run.model.species):
        if index not in followed and (level := _ceiling_approached(measured, index)):
            return (
                f"Precision runs out as {name} comes too close to its ceiling of {number(level)} to be told from it. "
                f"Write its rate with the factor {name}*({number(level)} - {name}), and use an adaptive method."
            )
    return ""


def lost_precision(measured: Measurement) -> str:
    """Sentences on the cause, ending with a remedy. Empty if it is neither a total nor a ceiling."""
    if not isinstance(measured.run.steps, Steps | Joined):
        return ""
    with np.errstate(all="ignore"):
        return _lost_total(measured) or _lost_ceiling(measured)
