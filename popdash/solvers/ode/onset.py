"""Takes a run across the moment at which a supply reaches a population that has faded.

From x = 1e-22, a supply of 1 makes ln x rise at the rate 1e22, which no step can follow. But x itself then rises in
a straight line. So one very short step of the implicit Euler method is taken in x, and is worked out in logarithms.
It is right at any depth, and after it ln x rises slowly enough for the run to go on in the same form.
"""

from functools import lru_cache

import numpy as np

from popdash.solvers.codegen.native import CACHE_SIZE, Floats, Native, System, solver_system
from popdash.solvers.ode.dense import Steps
from popdash.solvers.problem import Problem

# The step's length as a share of the time so far. Its error goes as the square of that. The longer is tried first,
# as it leaves less of the rise to steps so short that the round-off in t would disturb them.
_LENGTHS = (1e-9, 1e-11)
_SAME_SWITCH = 1e-13  # as a share of the run: landings so close ahead belong to the switch that is being crossed
_SLIGHT = 1e-4  # the relative change allowed to a variable that is not lifted by a supply
_SOLVED = 1e-12  # relative: the implicit equation is solved when a round changes no more than this
_MOST_ROUNDS = 1000  # a round passes a supply one link down a chain, or lifts a population by up to e^600
_FALLING_OFF = 1.01  # a supply that is so much larger in the middle of the step than at its end is no plain onset


@lru_cache(maxsize=CACHE_SIZE)
def _compiled(system: System) -> Native:
    return Native(*system)


class Onset:
    """For a leg that failed at `time`. Only the `faded` species, which are logged, can take a supply."""

    def __init__(self, leg: Problem, time: float, variables: Floats, faded: tuple[bool, ...]) -> None:
        self._leg, self._time, self._old = leg, time, variables
        self._rates = _compiled(solver_system(leg.model.equations, leg.logged))
        self._params, self._faded = leg.param_array, np.array(faded)

    def _implicit_step(self, end: float) -> Floats | None:
        """Solves new = old + h f(end, new) by repeated substitution. That fails near a blow-up, as it should."""
        new = self._old
        for _ in range(_MOST_ROUNDS):
            change = (end - self._time) * self._rates(end, new, self._params)
            # For a logarithm, `change` is the gain as a share of the new size.
            lifted = np.logaddexp(self._old, new + np.log(change))
            earlier, new = new, np.where(self._faded & (change > 0), lifted, self._old + change)
            if not np.isfinite(new).all():
                return None
            if (np.abs(new - earlier) <= _SOLVED * np.maximum(np.abs(new), self._leg.logged)).all():
                return new
        return None

    def _is_an_onset(self, end: float, new: Floats, peaks: Floats) -> bool:
        """Whether some population is lifted by a supply that lasts, while all else hardly moves."""
        change = new - self._old
        lifted = self._faded & (change > _SLIGHT)
        sizes = np.where(self._leg.logged, 1.0, peaks)
        calm = (np.abs(change) <= _SLIGHT * sizes) | (sizes == 0)
        midway, at_end = (self._rates(time, new, self._params) for time in ((self._time + end) / 2, end))
        return bool(lifted.any() and (lifted | calm).all() and (midway <= _FALLING_OFF * at_end)[lifted].all())

    def step(self, peaks: Floats, stops: Floats) -> Steps | None:
        """None if the failure has another cause. The step ends short of the next of `stops`, to miss no pulse."""
        t_end = self._leg.t_end
        later = stops[stops > self._time + _SAME_SWITCH * t_end]
        latest = (self._time + later[0]) / 2 if len(later) else t_end
        for length in _LENGTHS:
            end = min(self._time * (1 + length), latest)
            with np.errstate(all="ignore"):
                new = self._implicit_step(end)
                if new is None or not self._is_an_onset(end, new, peaks):
                    continue
            slopes, bulges = (new - self._old) / (end - self._time), np.zeros(len(new))
            rows = np.array([[self._time, *self._old, *slopes, *bulges], [end, *new, *slopes, *bulges]])
            return Steps(rows, self._leg.logged, straight=True)
        return None
