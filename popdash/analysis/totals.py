"""The weighted sums of species that never change, such as S + I in an SIS epidemic.

With the changes f, the sum w·x stays put if w·f = 0. That is shown by multiplying the equations out and seeing every
term cancel, never by trying states. So a total that is reported holds, though an oddly written one can be missed.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from popdash.analysis.dynamics import Dynamics, dynamics_of
from popdash.analysis.weights import are_independent, cancelling_weights
from popdash.models.language.equations import Equations
from popdash.models.language.expansion import CANCELLED, Expander, combination, number_term
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, compile_outputs, jacobians
from popdash.solvers.problem import Problem

# Guesses are all proved afterwards, so these only decide what is worth trying.
_ROUGHLY = 1e-7  # a double eigenvalue is computed to about half the digits
_MOST_SPECIES_GUESSED = 12  # the work of guessing weights grows as the fourth power of the number of species
_TYPED_DIGITS = 5  # a guessed weight is also tried as the short number, or the inverse of one, that it is near


@dataclass(frozen=True, eq=False)
class Total:
    """`weights @ state` equals `value` for the whole run. The first weight that is not zero is 1."""

    weights: Floats
    value: float
    everywhere: bool  # whether it is conserved from any start, or only because this start has this value


class _Finder:
    """The totals of one model at one set of parameter values."""

    def __init__(self, dynamics: Dynamics, equations: Equations, params: tuple[float, ...]) -> None:
        self._equations = equations
        self._params = np.array(params, dtype=float)
        self._changes = dynamics.changes(equations)
        self._named_params = dict(zip(equations.params, params, strict=True))
        self._expander = Expander(self._named_params)
        self._terms = self._expander.expand(self._changes)
        self._conserved = cancelling_weights(self._terms, CANCELLED)

    def totals(self, start: Floats) -> tuple[Total, ...]:
        found = [Total(weights, float(weights @ start), True) for weights in self._conserved]
        for weights in self._guesses(start):
            if not are_independent([*(each.weights for each in found), weights], _ROUGHLY):
                continue
            value = float(weights @ start)
            if self._holds_everywhere(weights):
                found.append(Total(weights, value, True))
            elif value > 0 and self._holds_at(weights, value):
                found.append(Total(weights, value, False))
        for each in found:
            each.weights.flags.writeable = False  # they are cached
        return tuple(found)

    def _holds_everywhere(self, weights: Floats) -> bool:
        """This also sees terms that cancel only over a common denominator."""
        return self._expander.is_zero(combination(zip(weights.tolist(), self._terms, strict=True)))

    def _holds_at(self, weights: Floats, value: float) -> bool:
        """Whether w·f cancels once the first member is written as the value less the other members."""
        species = self._equations.species
        expander = Expander(self._named_params)  # a new one, since threads share this finder
        first, *others = np.flatnonzero(weights)
        parts = [(-float(weights[index]), expander.variable(species[index])) for index in others]
        remainder = combination([(1, number_term(value)), *parts])
        terms = expander.expand(self._changes, {species[first]: remainder})
        return expander.is_zero(combination(zip(weights.tolist(), terms, strict=True)))

    def _guesses(self, start: Floats) -> list[Floats]:
        """Sums of two species or more that do not change at the start. A symmetry such as x - y = 0 is no total."""
        changes = compile_outputs(self._equations, self._changes)(0.0, start, self._params)
        slopes = jacobians(self._equations, 0.0, start, self._params)
        sizes = np.abs(changes) + np.abs(np.where(np.isfinite(slopes), slopes, 0)) @ np.abs(start)
        guesses = [np.ones(len(start))]
        if len(start) <= _MOST_SPECIES_GUESSED and np.isfinite(slopes).all() and np.isfinite(changes).all():
            for weights in _left_eigenvectors(slopes, changes, sizes):
                guesses += [np.array([_as_typed(weight) for weight in weights]), weights]
        return [
            weights
            for weights in guesses
            if weights.min() >= 0
            and np.count_nonzero(weights) > 1
            and abs(weights @ changes) <= _ROUGHLY * (weights @ sizes)
        ]


def _left_eigenvectors(slopes: Floats, changes: Floats, sizes: Floats) -> list[Floats]:
    """Those of the Jacobian J at the start that may be the weights of a total.

    If w·f is zero all over the plane w·x = c, its gradient wJ points straight out of that plane. So wJ = k w.
    """
    eigenvalues, vectors = np.linalg.eig(slopes.T)
    is_still = np.abs(changes @ vectors) <= _ROUGHLY * (sizes @ np.abs(vectors))
    error = _ROUGHLY * np.abs(eigenvalues).max()
    is_repeated = (np.abs(eigenvalues[:, None] - eigenvalues) <= error).sum(axis=1) > 1
    is_real = np.abs(eigenvalues.imag) <= error
    rates = set(eigenvalues.real[is_real & (is_still | is_repeated)].tolist())
    if any(abs(rate) <= error for rate in rates):
        rates.add(0.0)

    found = []
    moving = np.where(np.abs(changes) > CANCELLED * sizes, changes, 0)
    for rate in sorted(rates):
        shifted = slopes - rate * np.eye(len(slopes))
        shifted[np.abs(shifted) <= CANCELLED * np.abs(slopes)] = 0
        table = np.c_[shifted, moving].tolist()
        found += cancelling_weights([dict(enumerate(row)) for row in table], _ROUGHLY)
    return found


def _as_typed(weight: float) -> float:
    if not weight:
        return 0.0
    short = float(f"{weight:.{_TYPED_DIGITS}g}")
    inverse_of_short = 1 / float(f"{1 / weight:.{_TYPED_DIGITS}g}")
    return min(short, inverse_of_short, key=lambda near: abs(near - weight))


_finder = lru_cache(maxsize=CACHE_SIZE)(_Finder)


@lru_cache(maxsize=CACHE_SIZE)
def _totals(finder: _Finder, start: tuple[float, ...]) -> tuple[Total, ...]:
    with np.errstate(all="ignore"):
        return finder.totals(np.array(start, dtype=float))


def totals_of(problem: Problem) -> tuple[Total, ...]:
    """Independent totals at the problem's parameter values, with the values that its start gives them."""
    finder = _finder(dynamics_of(problem.model), problem.model.equations, tuple(problem.params.values()))
    return _totals(finder, tuple(problem.start.values()))
