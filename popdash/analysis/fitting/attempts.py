"""What each numbered attempt of the search does. They differ in where they begin, and how they approach the counts."""

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.fitting.approach import Approach, pulled
from popdash.analysis.fitting.descent import Effort, minimised, refined
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.limits import DEPTH
from popdash.analysis.fitting.matching import SlopeMisses, can_match
from popdash.analysis.fitting.runs import ROUGH
from popdash.analysis.fitting.shapes import cycles_in, is_good
from popdash.analysis.fitting.timing import retimings, window
from popdash.solvers.codegen.native import Floats

_QUICK = Effort(tolerance=1e-4, steps=40, care=ROUGH)
_POLISH = Effort(tolerance=1e-4, steps=15, care=ROUGH)

# The order of the attempts. Those not named here begin from the data.
_FROM_GIVEN = 1
_FIRST_LIMITS = range(3, 6)
_OPENING = 8  # after so many, they come in rounds
_ROUND = 4
_LIMIT_TURN = 1
_REVIVAL_TURN = 3
_MATCHING_EVERY = 3

_POOL = 30  # guesses, of which an attempt follows the most promising
_FIRST_SPREAD = 0.7  # powers of e between the terms of a guess
_WIDENING = 0.025  # more with each attempt
# Small counts may be the best evidence or mere noise. Pairs of attempts in turn play down those below these shares.
_QUIET = (0.01, 0.0, 0.1)

# Shares of the time, to be fitted in turn. Short ones suit cycles, and long ones a slow start that is lost in noise.
_SHORT_STRETCHES = (0.15, 0.3, 0.55, 1.0)
_LONG_STRETCHES = (0.4, 1.0)
_LONG_EVERY = 5
_JUDGED_ON = 0.4  # the share on which guesses for the short stretches are compared
_FEWEST_CYCLES = 2
_WINDOW = 1.5  # cycles

_RELEASED = 3.0  # powers of e: a term that comes back from a limit begins at 5 % of the others
_REVIVED = 3.0  # powers of e from a balance, within which a parameter has an effect
_SHAKE = 0.3


def is_revival(number: int) -> bool:
    """Such an attempt begins from the best fit so far, so its agreeing with that fit is no evidence."""
    return number >= _OPENING and number % _ROUND == _REVIVAL_TURN


class Attempt:
    """All its chance comes from its number."""

    def __init__(self, guesses: Guesses, number: int) -> None:
        self._guesses = guesses
        self._objective = guesses.objective
        self._number = number
        self._random = np.random.default_rng(number)
        self._approach = Approach(self._objective, quiet=_QUIET[number // 2 % len(_QUIET)])
        self._cycles = cycles_in(self._objective.target)
        self._stretches = _LONG_STRETCHES if number and number % _LONG_EVERY == 0 else _SHORT_STRETCHES

    def made(self, best: Floats) -> Floats:
        """The point at which it ends. `best` is the best of the earlier attempts."""
        if self._number == _FROM_GIVEN:
            return self._from_given()
        if is_revival(self._number):
            return self._revived(best)
        limit = self._limit(best)
        if limit is not None:
            return self._from_limit(limit)
        return self._from_data(np.zeros(len(self._objective.names)))

    def _cheaper(self, *points: Floats) -> Floats:
        return min(points, key=self._objective.cost)

    def _from_given(self) -> Floats:
        objective = self._objective
        # Somebody may have fitted the values by hand, and the approach would then only lead away from them.
        as_they_are = refined(objective, objective.point(objective.given), _POLISH)
        return self._cheaper(self._descended(objective.point(self._guesses.given())), as_they_are)

    def _guess(self, limit: Floats, moving: Mask | None = None) -> Floats:
        """A point from the data, for the model in this limit."""
        objective, guesses = self._objective, self._guesses
        factors = np.exp(DEPTH * limit)
        spread = _FIRST_SPREAD + _WIDENING * self._number
        if can_match(objective) and self._number % _MATCHING_EVERY == 0:
            values = guesses.balanced[0] if self._number < _FIRST_LIMITS.stop else guesses.drawn(self._random, spread)
            point = objective.point(values * factors)
            return minimised(objective, pulled(SlopeMisses(objective), point), point, _QUICK, moving)

        pool = [guesses.drawn(self._random, spread) for _ in range(_POOL)]
        if self._number < _FIRST_LIMITS.start:
            pool.append(guesses.rescaled())
        if self._number % _ROUND == 2:  # once a round, the model's own values have a say
            pool += [guesses.near_rescaled(self._random, spread) for _ in range(_POOL // 3)]
        share = _JUDGED_ON if self._stretches is _SHORT_STRETCHES else 1.0
        if self._cycles >= _FEWEST_CYCLES:
            share = min(share, 1 / self._cycles)  # over more, a flat line beats any cycle that is out of step
        return self._approach.nearest([objective.point(values * factors) for values in pool], share)

    def _descended(self, guess: Floats, moving: Mask | None = None) -> Floats:
        return refined(self._objective, self._approach.followed(guess, self._stretches, moving), _QUICK, moving)

    def _from_data(self, limit: Floats, moving: Mask | None = None) -> Floats:
        objective = self._objective
        point = self._descended(self._guess(limit, moving), moving)
        if self._cycles < _FEWEST_CYCLES or is_good(objective.target, objective.misses(point, ROUGH)):
            return point
        # Real cycles keep time badly, and the first may be unlike the rest. A fit that has fallen out of step does
        # best by flattening out, and is then stuck. So take the shape from some one cycle, and then look for the
        # period and the phase that suit them all.
        part = window(objective, _WINDOW / self._cycles, self._random)
        within = Attempt(Guesses(part), self._number)
        shape = within._approach.followed(within._guess(limit, moving), _LONG_STRETCHES, moving)
        in_step = self._approach.nearest(retimings(objective, objective.point(part.values(shape)), self._cycles), 1.0)
        return self._cheaper(point, refined(objective, in_step, _QUICK, moving))

    def _towards(self, point: Floats, limit: Floats, depth: float) -> Floats:
        return self._objective.point(self._objective.values(point) * np.exp(depth * limit))

    def _limit(self, best: Floats) -> Floats | None:
        """The simpler model that this attempt fits first, if any."""
        number = self._number
        if number in _FIRST_LIMITS:
            refinements = self._guesses.limits.refinements
            place = _FIRST_LIMITS.index(number)
            return refinements[place] if place < len(refinements) else None
        if number < _OPENING or number % _ROUND != _LIMIT_TURN:
            return None
        # The simplest model has every other turn. The rest go by how little the best fit would lose in them.
        refinements, others = self._guesses.limits
        turn = (number - _OPENING) // _ROUND
        if refinements and turn % 2 == 0:
            return refinements[0]
        rest = [*refinements[1:], *others]
        rest.sort(key=lambda limit: self._objective.cost(self._towards(best, limit, DEPTH), ROUGH))
        place = turn // 2 if refinements else turn
        return rest[place] if place < len(rest) else None

    def _from_limit(self, limit: Floats) -> Floats:
        """The simpler model's own fit, or a better one that grows from it."""
        objective = self._objective
        # Holding one value keeps the model in the limit. Any that went with it have a ratio to it to be fitted.
        held = np.arange(len(limit)) == np.flatnonzero(limit)[0]
        moving = ~held[objective.free]
        if moving.any():
            simple = self._from_data(limit, moving)
        else:
            simple = objective.point(self._guesses.balanced[0] * np.exp(DEPTH * limit))
        return self._cheaper(refined(objective, self._towards(simple, limit, _RELEASED - DEPTH), _QUICK), simple)

    def _revived(self, best: Floats) -> Floats:
        """A logarithm that has run far out has no slope to bring it back. This gives its term another chance."""
        objective = self._objective
        balanced = objective.point(self._guesses.balanced[0])
        point = np.where(objective.rates, best.clip(balanced - _REVIVED, balanced + _REVIVED), best)
        shaken = objective.within_bounds(point + self._random.normal(0, _SHAKE, len(point)))
        return refined(objective, self._approach.followed(shaken, _LONG_STRETCHES, None), _QUICK)
