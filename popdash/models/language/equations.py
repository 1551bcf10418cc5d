"""A parsed system of equations, and what follows from its trees alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popdash.models.language import calculus
from popdash.models.language.expression import Node, depending_on, evaluate, names_in, walk
from popdash.models.language.helpers import Helper
from popdash.models.language.notices import Notice

# To see whether a variable can cross zero, its rate there is tried at random states and times.
_TRIALS = 400
_DECADES = 4  # sizes from 1e-4 to 1e4, which takes in both densities and head counts
_SEED = 0  # fixed, so that a model always gets the same answer


@dataclass(frozen=True, eq=False)
class Equations:
    """Everything that a model's text says. Tuples of trees are in the order of `species`."""

    text: str
    species: tuple[str, ...]
    params: Mapping[str, float]
    start: Mapping[str, float]
    written: tuple[Node, ...]  # each right-hand side as it was typed
    helpers: tuple[Helper, ...]  # each after those it uses
    rates: tuple[Node, ...]  # each right-hand side with its helpers written out
    quantities: Mapping[str, Node]  # each helper without arguments, written out, in the order of the text
    shown: Mapping[str, Node]  # those of them that no equation uses: they are there to be looked at
    notices: tuple[Notice, ...]
    unset: tuple[str, ...]  # parameters and species that the text gives no value

    @cached_property
    def per_capita(self) -> tuple[Node | None, ...]:
        """For each species the g of x' = x g, where its equation has that form."""
        return tuple(map(calculus.per_capita, self.rates, self.species))

    @cached_property
    def conditions(self) -> tuple[Node, ...]:
        """What is zero when a species that is present rests: its per-capita rate if it has one, else its rate.

        x' = x g is zero at x = 0 whatever g is. Solving g = 0 leaves that root out.
        """
        return tuple(growth or rate for growth, rate in zip(self.per_capita, self.rates, strict=True))

    @cached_property
    def jacobian(self) -> tuple[Node, ...]:
        """The derivative of each rate with respect to each species, row by row."""
        return tuple(calculus.jacobian(self.rates, self.species))

    @cached_property
    def depends_on_time(self) -> bool:
        return "t" in names_in(self.rates)

    @cached_property
    def moving(self) -> frozenset[str]:
        """The `quantities` that can change during a run. The others depend on parameters alone."""
        changing = depending_on(self.quantities.values(), [*self.species, "t"])
        return frozenset(name for name, tree in self.quantities.items() if tree in changing)

    @cached_property
    def size(self) -> int:
        """Operations in the rates."""
        return len(walk(self.rates))

    @cached_property
    def signed(self) -> frozenset[str]:
        """The variables that can be negative, with the text's own values."""
        return self.signed_with(self.params, self.start)

    def signed_with(self, params: Mapping[str, float], start: Mapping[str, float]) -> frozenset[str]:
        """Variables that start negative, or that the equations can push through zero.

        A variable leaves through zero only if its rate is negative there. With x' = x g that never happens.
        Other rates are tried at random states, so one that is negative only in a narrow range can be missed.
        """
        random = np.random.default_rng(_SEED)
        # A row for each species, and a last one for time.
        sizes = 10 ** random.uniform(-_DECADES, _DECADES, (len(self.species) + 1, _TRIALS))
        signs = random.choice([-1.0, 1.0], sizes.shape)
        times = sizes[-1]

        signed = {name for name, value in start.items() if value < 0}
        # A variable that goes negative can take others with it, so look again until no new one turns up.
        for _ in self.species:
            trials: dict[str, object] = {**params, "t": times}
            for row, name in enumerate(self.species):
                trials[name] = sizes[row]
                if name in signed:
                    trials[name] = sizes[row] * signs[row]
            falling = self._falling_at_zero(trials)
            if falling <= signed:
                break
            signed |= falling
        return frozenset(signed)

    def _falling_at_zero(self, trials: Mapping[str, object]) -> set[str]:
        """The variables whose rate is negative in any trial, once they themselves are set to zero."""
        falling = set()
        for name, rate, growth in zip(self.species, self.rates, self.per_capita, strict=True):
            if growth is None:
                [rate_at_zero] = evaluate([rate], {**trials, name: 0.0})
                if np.any(rate_at_zero < 0):
                    falling.add(name)
        return falling
