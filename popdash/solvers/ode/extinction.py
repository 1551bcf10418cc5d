"""Tells a population that really gets to zero from one that is only very small, or below zero by a solver's error."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.calculus import derivatives
from popdash.models.language.expression import evaluate, names_in
from popdash.solvers.codegen.native import Floats, compile_outputs
from popdash.solvers.ode.forms import options_of
from popdash.solvers.problem import Problem

Mask = NDArray[np.bool_]

# Sizes at which the per-capita rate of a very rare population is tried. Each is the same factor below the last.
_RARE = (1e-80, 1e-160, 1e-240)
_ROUND_OFF = 1e-9  # relative: a smaller change in that rate is not believed
_AS_AT_ZERO = 0.5  # a rate that keeps this share of its size from the first of those to the last does not vanish


class Zero:
    """What the equations of one problem do at zero. `values` has a row for each of the `times`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._params = problem, problem.param_array
        self._equations = problem.model.equations
        self._rates_at_zero = options_of(self._equations).rates_at_zero
        self._rates_below = options_of(self._equations).rates_below_zero

    @cached_property
    def _signed(self) -> frozenset[str]:
        if self._problem.model.units:
            return frozenset()
        return self._equations.signed_with(self._problem.params, self._problem.start)

    def _cleaned(self, values: Floats) -> Floats:
        """Where a variable that cannot be negative is so, that is the solver's error. It must push no other down."""
        return np.where([name in self._signed for name in self._equations.species], values, np.maximum(values, 0))

    def _rate_at_size(self, index: int, size: float, times: Floats, values: Floats) -> Floats:
        points = self._cleaned(values)
        points[:, index] = size
        return compile_outputs(self._equations, self._equations.rates)(times, points, self._params)[:, index]

    def rate(self, index: int, times: Floats, values: Floats) -> Floats:
        """A species' rate if it were at zero."""
        rates = compile_outputs(self._equations, self._rates_at_zero)
        return rates(times, self._cleaned(values), self._params)[:, index]

    def has_switch(self, index: int) -> bool:
        """Whether its rate jumps at zero, as that of a harvest written H heav(x) does."""
        return index in self._rates_below

    def is_floor(self, index: int, times: Floats, values: Floats) -> Mask:
        """Whether such a switch leaves nothing to take it further down."""
        if not self.has_switch(index):
            return np.zeros(len(times), dtype=bool)
        rate_below = compile_outputs(self._equations, (self._rates_below[index],))
        return np.asarray(rate_below(times, self._cleaned(values), self._params)[:, 0] >= 0)

    def can_change(self, index: int) -> bool:
        """Whether its rate at zero depends on time or on other species."""
        return not set(names_in([self._rates_at_zero[index]])) <= set(self._problem.params)

    def in_reach(self, index: int, times: Floats, values: Floats) -> Mask:
        """Whether a very rare population gets to zero in a finite time.

        With x' = -x^m it takes x^(1 - m) / (1 - m), which is finite only for m < 1. The per-capita loss then grows
        by ever more as x falls by equal factors. In an exponential tail it stays the same.
        """
        with np.errstate(all="ignore"):
            first, second, third = (-self._rate_at_size(index, size, times, values) / size for size in _RARE)
            grows = second - first > _ROUND_OFF * np.abs(first)
            return np.asarray((third > 0) & grows & (third - second > (1 + _ROUND_OFF) * (second - first)))

    def is_gone_within(self, index: int, duration: float, times: Floats, values: Floats) -> bool:
        """Whether its present loss would use a population up in so short a time."""
        size = max(float(values[0, index]), _RARE[-1])
        return bool(size < -duration * self._rate_at_size(index, size, times, values)[0])

    def is_a_solution(self, index: int, times: Floats, values: Floats) -> Mask:
        """Whether the rate vanishes as the population does."""
        rare, rarest = (self._rate_at_size(index, size, times, values) for size in (_RARE[0], _RARE[-1]))
        return np.asarray(np.abs(rarest) < _AS_AT_ZERO * np.abs(rare))

    def looks_like_a_population(self, index: int) -> bool:
        """For typed equations, which do not say. A harvested stock does, and a voltage or a temperature does not."""
        name, rate = self._equations.species[index], self._equations.rates[index]
        if not self._signed.isdisjoint(names_in([self._rates_at_zero[index]])):
            return False
        slopes = {other: derivatives([rate], other)[0] for other in self._equations.species}
        if not set(names_in(slopes.values())) <= set(self._problem.params):
            return True
        # The rate is linear. Unless the variable feeds its own growth, it only falls or relaxes to a lower level.
        [own_slope] = evaluate([slopes[name]], self._problem.params)
        return bool(own_slope > 0)
