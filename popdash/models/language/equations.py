"""A parsed system of equations, and what follows from its trees alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popdash.models.language import calculus
from popdash.models.language.expression import Node, evaluate, names_in, walk
from popdash.models.language.helpers import Helper
from popdash.models.language.notices import Notice


@dataclass(frozen=True, eq=False)
class Equations:
    """`written` is each right-hand side as typed; `rates` is the same with helpers written out."""

    text: str
    species: tuple[str, ...]
    params: Mapping[str, float]
    start: Mapping[str, float]
    written: tuple[Node, ...]
    helpers: tuple[Helper, ...]
    rates: tuple[Node, ...]
    notices: tuple[Notice, ...]
    unset: tuple[str, ...]  # parameters and species that the text gives no value

    @cached_property
    def per_capita(self) -> tuple[Node | None, ...]:
        """For each species the g of x' = x g, where its equation has that form."""
        return tuple(map(calculus.per_capita, self.rates, self.species))

    @cached_property
    def conditions(self) -> tuple[Node, ...]:
        """What is zero when a species that is present rests: its per-capita rate if it has one, else its rate."""
        return tuple(growth or rate for growth, rate in zip(self.per_capita, self.rates, strict=True))

    @cached_property
    def jacobian(self) -> tuple[Node, ...]:
        return tuple(calculus.jacobian(self.rates, self.species))

    @cached_property
    def depends_on_time(self) -> bool:
        return "t" in names_in(self.rates)

    @cached_property
    def size(self) -> int:
        """Operations in the rates."""
        return len(walk(self.rates))

    @cached_property
    def signed(self) -> frozenset[str]:
        return self.signed_with(self.params, self.start)

    def signed_with(self, params: Mapping[str, float], start: Mapping[str, float]) -> frozenset[str]:
        """Variables that start negative, or that the equations can push through zero."""
        random = np.random.default_rng(0)
        sizes = 10 ** random.uniform(-4, 4, (len(self.species) + 1, 400))
        signs = random.choice([-1.0, 1.0], sizes.shape)
        signed = {name for name, value in start.items() if value < 0}
        for _ in self.species:
            values: dict[str, object] = {**params, "t": sizes[-1]}
            for index, name in enumerate(self.species):
                values[name] = sizes[index] * (signs[index] if name in signed else 1)
            crossing = {
                name
                for name, rate, factored in zip(self.species, self.rates, self.per_capita, strict=True)
                if not factored and np.any(evaluate([rate], {**values, name: 0.0})[0] < 0)
            }
            if crossing <= signed:
                break
            signed |= crossing
        return frozenset(signed)
