"""Guesses which column is which species: from names, never from order."""

from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from popdash.analysis.equilibria.search import typical_sizes
from popdash.models.model import Model
from popdash.observations.names import words_in
from popdash.solvers.codegen.native import jacobians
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
    # Infection has the same signs as predation, so a label that is no animal's takes no role.
    animals = _stems(f"{_EATERS} {_EATEN}")
    labels = [model.label(name) for name in model.species]
    fitting = [label in model.species or bool(_stems(label) & animals) for label in labels]
    return {name: _stems(kind * fits) for name, kind, fits in zip(model.species, kinds.tolist(), fitting, strict=True)}


def _plainest(columns: list[str]) -> str | None:
    """Of "wolves" and "wolves killed", the first; of two alike, neither."""
    lengths = [len(words_in(column)) for column in columns]
    return columns[lengths.index(min(lengths))] if columns and lengths.count(min(lengths)) == 1 else None


def guess_columns(model: Model, columns: Collection[str]) -> dict[str, str]:
    """Species that no name points to are left out, unless just one species and one column remain."""
    roles, chosen = _roles(model), dict[str, str]()
    clues: tuple[Callable[[str, str], object], ...] = (
        lambda name, column: name == column,
        lambda name, column: set() < _stems(model.label(name)) <= _stems(column),
        lambda name, column: roles[name] & _stems(column),
    )
    names, free = list(model.species), list(columns)
    for suits in clues:
        matches = {name: _plainest([column for column in free if suits(name, column)]) for name in names}
        claims = Counter(matches.values())
        chosen |= {name: column for name, column in matches.items() if column and claims[column] == 1}
        names, free = (
            [name for name in names if name not in chosen],
            [each for each in free if each not in chosen.values()],
        )
    if len(names) == len(free) == 1:
        wrong_role = _stems(f"{_EATERS} {_EATEN}") - roles[names[0]] if roles[names[0]] else set()
        chosen |= {} if _stems(free[0]) & wrong_role else {names[0]: free[0]}
    return {name: chosen[name] for name in model.species if name in chosen}
