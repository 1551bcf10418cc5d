"""Guesses which column is which species: from names, never from order."""

from collections import Counter
from collections.abc import Callable, Collection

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
    """The words that suit a species which only eats another, or is only eaten. Any other species has none."""
    problem = pose(model)
    effects = jacobians(model.equations, 0.0, typical_sizes(problem), problem.param_array)
    eats = (effects > 0) & (effects.T < 0)  # the row's species gains from the column's, and harms it
    animals = _stems(f"{_EATERS} {_EATEN}")
    roles = {}
    for index, name in enumerate(model.species):
        is_eater = eats[index].any()
        is_eaten = eats[:, index].any()
        label = model.label(name)
        # Infection has the same signs as predation, so a label that is no animal's takes no role.
        may_be_animal = label in model.species or bool(_stems(label) & animals)
        if may_be_animal and is_eater != is_eaten:
            roles[name] = _stems(_EATERS if is_eater else _EATEN)
        else:
            roles[name] = set()
    return roles


def _plainest(columns: list[str]) -> str | None:
    """Of "wolves" and "wolves killed", the first; of two alike, neither."""
    fewest = min((len(words_in(column)) for column in columns), default=0)
    shortest = [column for column in columns if len(words_in(column)) == fewest]
    return shortest[0] if len(shortest) == 1 else None


def _has_the_other_role(column: str, role: set[str]) -> bool:
    others = _stems(f"{_EATERS} {_EATEN}") - role
    return bool(role and _stems(column) & others)


def guess_columns(model: Model, columns: Collection[str]) -> dict[str, str]:
    """Species that no name points to are left out, unless just one species and one column remain."""
    roles = _roles(model)
    # The strongest first: the symbol itself, every word of the label, and a well-known predator or prey.
    clues: tuple[Callable[[str, str], object], ...] = (
        lambda name, column: name == column,
        lambda name, column: set() < _stems(model.label(name)) <= _stems(column),
        lambda name, column: roles[name] & _stems(column),
    )
    chosen: dict[str, str] = {}
    names = list(model.species)
    free = list(columns)
    for suits in clues:
        matches = {name: _plainest([column for column in free if suits(name, column)]) for name in names}
        claims = Counter(matches.values())
        chosen |= {name: column for name, column in matches.items() if column and claims[column] == 1}
        names = [name for name in names if name not in chosen]
        free = [column for column in free if column not in chosen.values()]
    if len(names) == len(free) == 1 and not _has_the_other_role(free[0], roles[names[0]]):
        chosen[names[0]] = free[0]
    return {name: chosen[name] for name in model.species if name in chosen}
