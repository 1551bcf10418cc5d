"""Guesses which column is which species: from names, never from order."""

from collections.abc import Collection

import numpy as np

from popdash.analysis.equilibria import typical_sizes
from popdash.models.model import Model
from popdash.observations.times import words_in
from popdash.solvers.native import jacobians
from popdash.solvers.simulate import pose

_EATERS = """predator pred lynx wolf wolve fox foxe owl didinium shark stoat weasel mink coyote lion parasitoid ladybird
    rotifer consumer luchs luchse fuchs füchse wölfe räuber loup renard prédateur lobo lince zorro depredador"""
_EATEN = """prey hare rabbit moose vole lemming mouse mice deer elk paramecium muskrat aphid algae host resource
    hase hasen kaninchen elch beute lièvre lapin proie liebre conejo presa"""


def _stems(name: str) -> set[str]:
    return {word.removesuffix("s") for word in words_in(name)}


def _roles(model: Model) -> dict[str, set[str]]:
    """The words that suit a species which only eats another, or is only eaten."""
    problem = pose(model)
    effects = jacobians(model.equations, 0.0, typical_sizes(problem), problem.param_array)
    eats = (effects > 0) & (effects.T < 0)
    kinds = np.select(
        [eats.any(axis=1) & ~eats.any(axis=0), eats.any(axis=0) & ~eats.any(axis=1)], [_EATERS, _EATEN], ""
    )
    return {name: _stems(kind) for name, kind in zip(model.species, kinds, strict=True)}


def guess_columns(model: Model, columns: Collection[str]) -> dict[str, str]:
    """Species that no name points to are left out, unless just one species and one column remain."""
    roles, chosen = _roles(model), dict[str, str]()
    for clue in ("symbol", "label", "role"):
        matches = {}
        for name in (name for name in model.species if name not in chosen):
            words = roles[name] if clue == "role" else _stems(model.label(name))
            free = [column for column in columns if column not in chosen.values()]
            fitting = [
                c
                for c in free
                if (
                    c == name
                    if clue == "symbol"
                    else words & _stems(c)
                    if clue == "role"
                    else words and words <= _stems(c)
                )
            ]
            # Of "wolves" and "wolves killed", the plain one; of two alike, neither.
            plainest = [c for c in fitting if len(words_in(c)) == min(len(words_in(other)) for other in fitting)]
            if len(plainest) == 1:
                matches[name] = plainest[0]
        chosen |= {name: column for name, column in matches.items() if list(matches.values()).count(column) == 1}
    left = [name for name in model.species if name not in chosen], [c for c in columns if c not in chosen.values()]
    if len(left[0]) == len(left[1]) == 1 and not _stems(left[1][0]) & (
        _stems(f"{_EATERS} {_EATEN}") - roles[left[0][0]] if roles[left[0][0]] else set()
    ):
        chosen[left[0][0]] = left[1][0]
    return {name: chosen[name] for name in model.species if name in chosen}
