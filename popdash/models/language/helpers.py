"""Helpers, and writing them out where they are used.

A helper is a named part of the equations: `N = S + I`, or `eaten(x) = a*x/(1 + a*h*x)`.
"""

import graphlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from popdash.errors import PopdashError
from popdash.models.language.expression import Node, constant, fold, node, substitute, symbol, walk
from popdash.models.language.shorthand import WRITTEN_OUT
from popdash.models.language.tokens import Token

# A short text can stand for a huge model: each helper that applies the one before it twice doubles the size.
MAX_OPERATIONS = 2000
# Getting there must be quick too, even if the result is small. Work is counted in nodes copied.
_MAX_WORK = 50 * MAX_OPERATIONS
# Walking over a tree to measure it is charged less than copying it.
_VISITS_PER_COPY = 4
_TOO_LARGE = (
    f"With its helpers written out, the model has more than {MAX_OPERATIONS:,} operations. "
    "Simplify the equations or nest fewer helpers."
)
_MOST_NAMES_SHOWN = 8  # of a circle of definitions, so that the message stays short


@dataclass(frozen=True)
class Helper:
    """`name = body`, or `name(arguments) = body`."""

    name: str
    arguments: tuple[str, ...]
    body: Node
    place: Token


def _needed_by(helper: Helper, helpers: Mapping[str, Helper]) -> list[str]:
    mentioned = [part.value for part in walk([helper.body]) if part.value in helpers]
    # An argument hides a helper of the same name.
    return [other for other in mentioned if other not in helper.arguments]


def used_by(roots: Sequence[Node], helpers: Sequence[Helper]) -> tuple[Helper, ...]:
    """Those of `helpers`, which are in order of need, that the expressions use directly or through one another."""
    by_name = {helper.name: helper for helper in helpers}
    used = {part.value for part in walk(roots) if part.value in by_name}
    # Backwards, each helper comes before those it needs, so one pass finds them all.
    for helper in reversed(helpers):
        if helper.name in used:
            used.update(_needed_by(helper, by_name))
    return tuple(helper for helper in helpers if helper.name in used)


def in_order_of_need(helpers: Mapping[str, Helper]) -> tuple[Helper, ...]:
    """Each helper after those it uses."""
    needs = {name: _needed_by(helper, helpers) for name, helper in helpers.items()}
    try:
        return tuple(helpers[name] for name in graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        # graphlib lists each name before the one that needs it. People read "a needs b", which is the reverse.
        circle = error.args[1][::-1]
        first = helpers[circle[0]]
        shown = " → ".join(circle[:_MOST_NAMES_SHOWN])
        raise first.place.error(f"{first.name} is defined in terms of itself ({shown}). Break the circle.") from None


def _placeholder(position: int) -> str:
    """The name of a helper's argument in its stored body. Nobody can type it, as # starts a comment.

    With g = 10*x and f(x) = x + g, the x inside g is the species. If the argument were still called x
    once g is written out, f(1) would replace both.
    """
    return f"#{position}"


class Expander:
    """Replaces helpers by their bodies, with a cap on size and on the work it takes."""

    def __init__(self, helpers: Sequence[Helper]) -> None:
        """`helpers` are in order of need, so each body can be written out with those before it."""
        self._values = {"pi": constant(math.pi)}
        self._functions: dict[str, Node] = {}
        self._function_sizes: dict[str, int] = {}
        self._work = 0
        for helper in helpers:
            placeholders = {name: symbol(_placeholder(position)) for position, name in enumerate(helper.arguments)}
            [body] = self.expand(substitute([helper.body], placeholders))
            if helper.arguments:
                self._functions[helper.name] = body
                self._function_sizes[helper.name] = len(walk([body]))
            else:
                self._values[helper.name] = body

    def expand(self, roots: Sequence[Node]) -> list[Node]:
        """The same expressions in species, parameters and time alone."""
        expanded = fold(roots, self._written_out)
        size = len(walk(expanded))
        if size > MAX_OPERATIONS:
            raise PopdashError(_TOO_LARGE)
        self._spend(size // _VISITS_PER_COPY)
        return expanded

    def expand_one(self, tree: Node) -> Node:
        [expanded] = self.expand([tree])
        return expanded

    def value_of(self, name: str) -> Node:
        """A helper without arguments, written out. That was done at the start, so it counts against no cap."""
        return self._values[name]

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MAX_WORK:
            raise PopdashError(_TOO_LARGE)

    def _written_out(self, current: Node, args: list[Node]) -> Node:
        if current.op == "name":
            return self._values.get(current.value, current)
        if current.op in WRITTEN_OUT:
            return WRITTEN_OUT[current.op](*args)
        if current.op != "call":
            return node(current.op, *args, value=current.value)
        self._spend(self._function_sizes[current.value])
        given = {_placeholder(position): arg for position, arg in enumerate(args)}
        [body] = substitute([self._functions[current.value]], given)
        return body
