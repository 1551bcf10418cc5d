"""The forms in which a leg of a run may be solved. Each is the same model, written in other variables.

A method is handed the rewritten equations as an ordinary problem, so it needs to know nothing of this.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from popdash.models.language import factors
from popdash.models.language.calculus import add, divide, multiply, simplified, subtract
from popdash.models.language.equations import Equations
from popdash.models.language.expression import ZERO, Node, evaluate, fold, names_in, node, substitute, symbol
from popdash.solvers.codegen.native import CACHE_SIZE

Species = frozenset[int]


class Options(NamedTuple):
    """What the equations allow, whatever their values. Species are given by their places."""

    rates_at_zero: tuple[Node, ...]  # each species' rate when it is itself at zero
    exposed: Species  # those with no per-capita rate, which may therefore get to zero
    roots: dict[int, list[Node]]  # for such species, their fractional powers
    # Without a supply from outside, a species can become very rare along with its sources, as E does with I.
    supplies: dict[int, Node]
    ceilings: dict[int, factors.Ceiling]  # for those that can come close to a ceiling and leave it again
    # For those whose rate has heav(x) of their own size in it: the rate just below zero, where that is switched off.
    rates_below_zero: dict[int, Node]
    never_zero: bool  # whether none can get to zero, as long as no parameter or start value is negative


def _supplies(equations: Equations, exposed: Species) -> dict[int, Node]:
    """For species that have losses of their own and cannot go below zero: their rates when every population is 0."""
    names, rates = equations.species, equations.rates
    populations = [name for name in names if name not in equations.signed]
    uses = {index: set(names_in([rates[index]])) for index in exposed if names[index] in populations}
    plain = {
        names[index] for index in uses if not factors.has_logarithmic_form(rates[index], names[index], populations)
    }
    # Where a source underflows, the logarithm of what it feeds would go on falling, and look right.
    for _ in uses:
        plain |= {names[index] for index, used in uses.items() if used & plain}
    able = [index for index, used in uses.items() if names[index] in used - plain]
    return {index: factors.at_zero([rates[index]], populations)[0] for index in able}


def _ceilings(equations: Equations) -> dict[int, factors.Ceiling]:
    found = {}
    for index, (name, growth) in enumerate(zip(equations.species, equations.per_capita, strict=True)):
        ceiling = growth and factors.ceiling_of(growth, name, equations.params)
        # Only time or another species can turn it back. Otherwise its distance from the ceiling never matters.
        if ceiling and set(names_in([ceiling.growth])) - {name, *equations.params}:
            found[index] = ceiling
    return found


def _switched_off(rates: Sequence[Node], name: str) -> list[Node]:
    return simplified(rates, {node("heav", symbol(name)): ZERO})


def _rates_below_zero(equations: Equations, exposed: Species) -> dict[int, Node]:
    found = {}
    for index in exposed:
        name, rate = equations.species[index], equations.rates[index]
        [below] = _switched_off([rate], name)
        if below is not rate:
            [found[index]] = factors.at_zero([below], [name])
    return found


@lru_cache(maxsize=CACHE_SIZE)
def options_of(equations: Equations) -> Options:
    names = equations.species
    at_zero = tuple(factors.at_zero([rate], [name])[0] for rate, name in zip(equations.rates, names, strict=True))
    exposed = frozenset(index for index, growth in enumerate(equations.per_capita) if growth is None)
    roots = {index: found for index in exposed if (found := factors.roots_of(equations.rates, names[index]))}
    never_zero = not roots and all(factors.plainly_not_negative(at_zero[index]) for index in exposed)
    supplies, below_zero = _supplies(equations, exposed), _rates_below_zero(equations, exposed)
    return Options(at_zero, exposed, roots, supplies, _ceilings(equations), below_zero, never_zero)


def fading_species(equations: Equations, params: Mapping[str, float]) -> Species:
    """Those with no steady supply at these values. One that comes and goes with time is not steady."""
    supplies = options_of(equations).supplies
    constant = {index: supply for index, supply in supplies.items() if set(names_in([supply])) <= set(params)}
    steady = [index for index, supply in constant.items() if evaluate([supply], params)[0] != 0]
    return frozenset(supplies).difference(steady)


class Form(NamedTuple):
    """How each species is treated in one leg. Those not named are solved as they are."""

    logged: Species = frozenset()  # solved as ln x
    odds: Species = frozenset()  # solved as ln(x / (K - x))
    resting: Species = frozenset()  # on an equilibrium from the start
    # At zero. The variable of such a species sums its rate at zero, which makes the steps follow that rate.
    held: Species = frozenset()
    # Fractional powers that get a value below zero, so that a step can end there and the crossing be found.
    extended: frozenset[Node] = frozenset()
    # That value is 0, or else the power of the base's size: with 0, a fixed step can stall just above zero.
    mirrored: bool = False


def _extended(rates: list[Node], form: Form) -> list[Node]:
    def extend(current: Node, args: list[Node]) -> Node:
        if current not in form.extended:
            return node(current.op, *args, value=current.value)
        base, *exponent = args
        size = node("abs", base) if form.mirrored else node("max", base, ZERO)
        # The `if` keeps the power's infinite slope at zero out of the Jacobian.
        return node("if", size, node(current.op, size, *exponent), ZERO)

    return fold(rates, extend)


def _while_empty(rates: list[Node], equations: Equations, index: int) -> list[Node]:
    """The rates while a species is held at zero by a switch on its own size, as in x' = supply - harvest heav(x).

    The switch is then on for just the share of the time that takes away what comes in (Filippov's rule). So a yield
    that sums harvest heav(x) grows by the supply alone.
    """
    options = options_of(equations)
    gain = node("max", options.rates_below_zero[index], ZERO)
    loss = node("min", options.rates_at_zero[index], ZERO)
    share = node("if", gain, divide(gain, subtract(gain, loss)), ZERO)
    mixed = list(rates)
    for other, off in enumerate(_switched_off(rates, equations.species[index])):
        if other != index and off is not rates[other]:
            mixed[other] = add(off, multiply(share, subtract(rates[other], off)))
    return mixed


def _from_odds(odds: Node, level: Node) -> Node:
    """x = K e^z / (e^z + 1) for the log odds z. Both parts are divided by the larger term, so neither overflows."""
    z = node("log", odds)
    shift = node("min", z, ZERO)
    share = node("exp", shift)
    return divide(multiply(level, share), add(share, node("exp", subtract(shift, z))))


@lru_cache(maxsize=CACHE_SIZE)
def rewritten(equations: Equations, form: Form) -> Equations:
    """Every species that is logged, or given by its odds, has a per-capita rate in the result."""
    options, names = options_of(equations), equations.species
    logged_names = [names[index] for index in form.logged]
    rates = list(equations.rates)
    for index in form.logged & options.exposed:
        growth = factors.growth_from_logarithms(rates[index], names[index], logged_names)
        rates[index] = multiply(symbol(names[index]), growth)
    for index in form.odds:
        rates[index] = options.ceilings[index].growth
    for index in form.resting:
        rates[index] = ZERO
    rates = _extended(rates, form)
    for index in sorted(form.held.intersection(options.rates_below_zero)):
        rates = _while_empty(rates, equations, index)
    if form.held:
        rates = factors.at_zero(rates, [names[index] for index in form.held])
    shares = {names[index]: _from_odds(symbol(names[index]), options.ceilings[index].level) for index in form.odds}
    rates = substitute(rates, shares)
    for index in form.odds:
        rates[index] = multiply(symbol(names[index]), rates[index])
    if tuple(rates) == equations.rates:
        return equations
    return replace(equations, rates=tuple(rates))
