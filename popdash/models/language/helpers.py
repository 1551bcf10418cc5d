"""Helpers, and writing them out where they are used."""

import graphlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from popdash.errors import PopdashError
from popdash.models.language.expression import Node, constant, fold, node, substitute, symbol, walk
from popdash.models.language.tokens import Token

MAX_OPERATIONS = 2000
_MAX_WORK = 50 * MAX_OPERATIONS
_TOO_LARGE = (
    f"With its helpers written out, the model has more than {MAX_OPERATIONS:,} operations. "
    "Simplify the equations or nest fewer helpers."
)


@dataclass(frozen=True)
class Helper:
    """`name = body`, or `name(arguments) = body`."""

    name: str
    arguments: tuple[str, ...]
    body: Node
    place: Token


def in_order_of_need(helpers: Mapping[str, Helper]) -> tuple[Helper, ...]:
    """Each helper after those it uses."""
    uses = {
        name: [
            part.value for part in walk([helper.body]) if part.value in helpers and part.value not in helper.arguments
        ]
        for name, helper in helpers.items()
    }
    try:
        return tuple(helpers[name] for name in graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise helpers[circle[0]].place.error(
            f"{circle[0]} is defined in terms of itself ({' → '.join(circle[:8])}). Break the circle."
        ) from None


class Expander:
    """Replaces helpers by their bodies, with a cap on size and on the work it takes."""

    def __init__(self, helpers: Sequence[Helper]) -> None:
        self._values = {"pi": constant(math.pi)}
        self._functions: dict[str, tuple[Node, int]] = {}
        self._work = 0
        for helper in helpers:
            # Arguments get names nobody can type, so that they capture no parameter or species.
            slots = {name: symbol(f"#{index}") for index, name in enumerate(helper.arguments)}
            [body] = self.expand(substitute([helper.body], slots))
            if helper.arguments:
                self._functions[helper.name] = body, len(walk([body]))
            else:
                self._values[helper.name] = body

    def expand(self, roots: Sequence[Node]) -> list[Node]:
        expanded = fold(roots, self._replace)
        size = len(walk(expanded))
        if size > MAX_OPERATIONS:
            raise PopdashError(_TOO_LARGE)
        self._spend(size // 4)
        return expanded

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MAX_WORK:
            raise PopdashError(_TOO_LARGE)

    def _replace(self, current: Node, args: list[Node]) -> Node:
        if current.op == "name":
            return self._values.get(current.value, current)
        if current.op != "call":
            return node(current.op, *args, value=current.value)
        body, size = self._functions[current.value]
        self._spend(size)
        return substitute([body], {f"#{index}": arg for index, arg in enumerate(args)})[0]
