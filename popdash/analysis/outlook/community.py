"""A group of species under study, and the smaller groups that can be studied on their own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.forcing import Forcing, forcing_of
from popdash.analysis.outlook.rates import Rates, rates_of
from popdash.models.language.calculus import simplified
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, names_in
from popdash.models.model import Model, Units
from popdash.solvers.codegen.native import CACHE_SIZE, Floats
from popdash.solvers.problem import Problem


@lru_cache(maxsize=CACHE_SIZE)
def _model_with(
    equations: Equations, units: Units, rates: tuple[tuple[str, Node], ...], added_params: tuple[str, ...]
) -> Model:
    """Cached, since the machine code of a model is kept for as long as the very same model is asked for."""
    trees = tuple(rate for _, rate in rates)
    changed = replace(
        equations,
        species=tuple(name for name, _ in rates),
        params={**equations.params, **dict.fromkeys(added_params, 1.0)},
        start={name: equations.start[name] for name, _ in rates},
        written=trees,
        helpers=(),
        quantities={},
        shown={},
        rates=trees,
    )
    return Model(changed, units=units)


@lru_cache(maxsize=CACHE_SIZE)
def _influences(equations: Equations) -> dict[str, frozenset[str]]:
    """For each species, itself and all that bear on it, directly or through others."""
    species = frozenset(equations.species)
    reach = {
        name: species & {name, *names_in([rate])} for name, rate in zip(equations.species, equations.rates, strict=True)
    }
    for through in species:  # Warshall's algorithm
        for name in species:
            if through in reach[name]:
                reach[name] |= reach[through]
    return reach


_simplified = lru_cache(maxsize=CACHE_SIZE)(lambda rates, pairs: tuple(simplified(rates, dict(pairs))))


@dataclass(frozen=True, eq=False)
class Community:
    """A problem whose long run is in question. `populations` are the species that cannot be negative."""

    problem: Problem
    populations: frozenset[str]

    @property
    def equations(self) -> Equations:
        return self.problem.model.equations

    @property
    def species(self) -> tuple[str, ...]:
        return self.problem.model.species

    @cached_property
    def never_negative(self) -> Mask:
        return np.array([name in self.populations for name in self.species])

    @cached_property
    def params(self) -> Floats:
        return self.problem.param_array

    @cached_property
    def rates(self) -> Rates:
        return rates_of(self.equations)

    @cached_property
    def forcing(self) -> Forcing:
        return forcing_of(self.equations, self.problem.params)

    def influences_on(self, name: str) -> frozenset[str]:
        return _influences(self.equations)[name]

    def starting_at(self, values: Floats) -> "Community":
        return Community(self.problem.starting_at(values), self.populations)

    def with_rates(self, rates: Mapping[str, Node], added: Mapping[str, float] | None = None) -> "Community":
        """The species in `rates`, with those rates.

        Numbers that differ from run to run are passed as `added` parameters, so that the machine code serves again.
        """
        problem, added = self.problem, added or {}
        if tuple(rates.items()) == tuple(zip(self.species, self.equations.rates, strict=True)):
            return self
        new_names = tuple(name for name in added if name not in problem.params)
        model = _model_with(self.equations, problem.model.units, tuple(rates.items()), new_names)
        start = {name: problem.start[name] for name in rates}
        return Community(
            problem._replace(model=model, params={**problem.params, **added}, start=start), self.populations
        )

    def replacing(self, replacements: Mapping[Node, Node], added: Mapping[str, float] | None = None) -> "Community":
        """With parts of the rates replaced. A species that is replaced leaves the community."""
        gone = {part.value for part in replacements if part.op == "name"} - {"t"}
        rates = _simplified(self.equations.rates, tuple(replacements.items()))
        kept = {name: rate for name, rate in zip(self.species, rates, strict=True) if name not in gone}
        return self.with_rates(kept, added)

    def only(self, names: Collection[str]) -> "Community":
        """`names` must include everything that bears on them."""
        pairs = zip(self.species, self.equations.rates, strict=True)
        return self.with_rates({name: rate for name, rate in pairs if name in names})
