"""What the start fixes for ever: species that stay where they are, and species that stay in proportion.

A start on an equilibrium, with a species missing, or with two species alike, lies in a set that the true solution
never leaves. A run does leave it, by round-off, if the set is unstable. So such sets are found from the equations,
and the fates are worked out within them.

The search begins by supposing that every species stays at its start. Any whose rate is not zero under that
supposition is set free, in a group with those that change in proportion to it. This is repeated, at random states
of the set so far, until nothing more comes loose.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import term_sizes
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.rates import ROUND_OFF
from popdash.analysis.totals import Total, totals_of
from popdash.models.language import calculus
from popdash.models.language.calculus import divide, multiply
from popdash.models.language.equations import Equations
from popdash.models.language.expression import ZERO, Node, apply, fold, names_in, substitute, symbol, walk
from popdash.solvers.codegen.native import CACHE_SIZE, Floats

_SAMPLES = 24
# Half of the samples stay near the start. The rest range widely, since a term may matter only at a very different size.
_DECADES = np.resize([0.5, 20.0], _SAMPLES)
# One row of factors for each group of species, and the last for time. Seeded, so that the answer is always the same.
_FACTORS = 10 ** (_DECADES * np.random.default_rng(0).uniform(-1, 1, (256, _SAMPLES)))
# These can be flat nearly everywhere, and so hide a pulse from any sample.
_CAN_HIDE = ("tanh", "atan", "heav", "exp", "abs", "cosh", "min", "max", "mod", "if")


class Invariants(NamedTuple):
    held: dict[str, float]  # species that stay at their start
    following: dict[str, tuple[str, float]]  # species that stay a fixed multiple of another


def _stand_in(op: str, arguments: list[Any]) -> Floats:
    """A function that is nowhere flat. Equal arguments still give equal values, so a symmetry survives it."""
    value = np.full(_SAMPLES, 10.0 * _CAN_HIDE.index(op))  # that of tanh is odd, as tanh is
    for weight, argument in enumerate(arguments, start=1):
        typical = np.median(np.nan_to_num(np.abs(argument))) or 1.0
        value = value + weight * np.arctan(argument / typical)
    return value


@lru_cache(maxsize=CACHE_SIZE)
def _trees(equations: Equations) -> tuple[list[Node], set[Node]]:
    """The rates followed by the sizes of their terms, and the parts of the rates that need a stand-in."""
    hiding = {part for part in walk(equations.rates) if part.op in _CAN_HIDE}
    return [*equations.rates, *term_sizes(equations.rates)], hiding


def _sampled_rates(equations: Equations, values: dict[str, Any]) -> tuple[Floats, Floats]:
    """The rates and the sizes of their terms, each of shape (species, samples)."""
    trees, hiding = _trees(equations)

    def compute(part: Node, arguments: list[Any]) -> Any:
        if part.op == "number":
            return part.value
        if part.op == "name":
            return values[part.value]
        if part in hiding and any(np.ptp(argument) != 0 for argument in arguments):
            return _stand_in(part.op, arguments)
        return apply(part.op, arguments)

    results = np.empty((len(trees), _SAMPLES))
    for row, result in enumerate(fold(trees, compute)):
        results[row] = result
    rates, sizes = results.reshape(2, -1, _SAMPLES)
    return rates, np.abs(sizes)


def _vanishes(values: Floats, sizes: Floats) -> bool:
    """At every sample where the rates are defined, which must be most of those near the start."""
    defined = np.isfinite(values) & np.isfinite(sizes)
    return bool(defined.sum() >= _SAMPLES // 4 and (np.abs(values) <= ROUND_OFF * sizes)[defined].all())


def _split(members: list[int], rates: Floats, sizes: Floats, start: Floats) -> list[list[int]]:
    """Into groups whose rates are the same. One that starts at zero can be in proportion only to another that does."""
    groups: list[list[int]] = []
    for member in members:
        for group in groups:
            leader = group[0]
            alike = (start[member] == 0) == (start[leader] == 0)
            if alike and _vanishes(rates[member] - rates[leader], sizes[member] + sizes[leader]):
                group.append(member)
                break
        else:
            groups.append([member])
    return groups


def invariants_of(community: Community) -> Invariants:
    problem, names = community.problem, community.species
    start = problem.start_array
    units = np.where(start == 0, 1.0, start)
    held = list(range(len(names)))
    groups: list[list[int]] = []
    while held or len(groups) < len(names):
        values: dict[str, Any] = {**problem.params, **problem.start, "t": problem.t_end * _FACTORS[-1]}
        for group, factors in zip(groups, _FACTORS, strict=False):
            values |= {names[member]: units[member] * factors for member in group}
        rates, sizes = _sampled_rates(community.equations, values)
        rates, sizes = rates / units[:, None], sizes / np.abs(units[:, None])
        loose = [member for member in held if not _vanishes(rates[member], sizes[member])]
        finer = [part for group in (*groups, loose) for part in _split(group, rates, sizes, start)]
        if len(finer) == len(groups):
            break
        held, groups = [member for member in held if member not in loose], finer
    following = {
        names[member]: (names[leader], float(units[member] / units[leader]))
        for leader, *others in groups
        for member in others
    }
    return Invariants({names[member]: float(start[member]) for member in held}, following)


def shares_in(community: Community) -> list[Total]:
    """Totals that hold only for starts such as this one, as a game's shares sum to 1. Round-off may grow off them.

    A total that a supply restores, as births restore N, needs no care and is left out.
    """
    if len(community.species) < 2:
        return []
    start, shares = community.problem.start_array, []
    for total in totals_of(community.problem):
        if not total.everywhere:
            # How fast an excess over the total grows, if all members have their part in it.
            jacobian = community.rates.at(start[None], community.params).jacobian[0]
            repels = total.weights @ jacobian @ (start * (total.weights != 0)) > 0
            if repels or community.rates.factored[total.weights != 0].all():
                shares.append(total)
    return shares


def with_shares_conserved(community: Community) -> Community:
    """The same equations on the total, but changed beside it so that a run cannot be carried away.

    With s = value / (w·x), the point s x is always on the total, where w·f = 0. So x' = f(s x) / s conserves w·x.
    """
    for total in shares_in(community):
        key = f"#{len(community.problem.params)}"
        weights = {name: weight for name, weight in zip(community.species, total.weights, strict=True) if weight}
        added = {f"{key} {name}": weight / total.value for name, weight in weights.items()}
        excess = calculus.total(multiply(symbol(f"{key} {name}"), symbol(name)) for name in weights)
        on_total = substitute(community.equations.rates, {name: divide(symbol(name), excess) for name in weights})
        pairs = zip(community.species, on_total, strict=True)
        rates = {name: multiply(rate, excess) if name in weights else rate for name, rate in pairs}
        community = community.with_rates(rates, added)
    return community


def without_zero_parameters(community: Community) -> Community:
    """A parameter at zero cuts a link between species, or takes time out of the rates."""
    zeros = [name for name, value in community.problem.params.items() if value == 0]
    if not zeros:
        return community
    used = set(names_in(community.equations.rates))
    return community.replacing({symbol(name): ZERO for name in zeros if name in used})


def within(community: Community, invariants: Invariants) -> Community:
    """The species that are neither held nor following, with the others written in terms of them."""
    replacements: dict[Node, Node] = {}
    added = {}
    for name, level in invariants.held.items():
        added[f"#level {name}"] = level
        replacements[symbol(name)] = symbol(f"#level {name}") if level else ZERO
    for name, (leader, ratio) in invariants.following.items():
        added[f"#ratio {name}"] = ratio
        replacements[symbol(name)] = symbol(leader)
        if ratio != 1:
            replacements[symbol(name)] = multiply(symbol(f"#ratio {name}"), symbol(leader))
    return community.replacing(replacements, added) if replacements else community
