"""The start's totals over a sweep. Their weights and values may change with the parameter, as with a yield."""

import numpy as np

from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.equilibria.held import Held
from popdash.solvers.problem import Problem

# Away from round values, at which a model often has a total that it lacks elsewhere, as when a death rate is 0.
_PROBES = (0.0007, 0.2137, 0.4567, 0.7331, 0.9993)
_SAME = 1e-12  # relative: round-off


class SweptTotals:
    """`count` is how many there are all over the range."""

    def __init__(self, problem: Problem, sweep: Sweep) -> None:
        self._problem = problem
        self._name = sweep.name
        probed = [self._found_at(sweep.value(position)) for position in _PROBES]
        self._fewest = min(probed, key=len)
        self.count = len(self._fewest)
        self.vary = bool(self.count) and not all(map(self._is_the_same, probed))

    def _found_at(self, value: float) -> Held:
        return Held.of(self._problem.with_params({self._name: value}))

    def _is_the_same(self, held: Held) -> bool:
        return (
            len(held) == self.count
            and np.allclose(held.weights, self._fewest.weights, rtol=_SAME, atol=0)
            and np.allclose(held.values, self._fewest.values, rtol=_SAME, atol=0)
        )

    def at(self, value: float) -> Held | None:
        """None where the model has another number of totals, so that no branch can be followed there."""
        if not self.vary:
            return self._fewest
        held = self._found_at(value)
        return held if len(held) == self.count else None
