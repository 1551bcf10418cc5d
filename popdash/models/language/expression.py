"""Expression trees, and the one way to walk them.

Equal subexpressions are one object, so a helper used twice is computed once. Nothing here
recurses: a sum of a thousand terms is a tree a thousand deep.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

Result = TypeVar("Result")

FUNCTIONS: dict[str, int] = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "heav"), 1),
    **dict.fromkeys(("sin", "cos", "tan", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("min", "max", "mod"), 2),
    "if": 3,
}

_NUMPY: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "heav": lambda u: np.heaviside(u, 1.0),
    "if": lambda condition, yes, no: np.where(np.abs(condition) > 0, yes, np.where(condition == 0, no, np.nan))[()],
    "min": np.minimum,
    "max": np.maximum,
    **{name: getattr(np, name) for name in FUNCTIONS.keys() - {"heav", "if", "min", "max"}},
}


class Node:
    """One operation. `op` is "number", "name", "call" (a helper), an operator or a function."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple["Node", ...]
    value: Any

    def __reduce__(self) -> tuple[Any, ...]:
        """A copied or unpickled node must be the one interned object again."""
        return partial(node, value=self.value), (self.op, *self.args)


_interned: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def node(op: str, *args: Node, value: Any = None) -> Node:
    key = (op, value, *map(id, args))
    found = _interned.get(key)
    if found is None:
        found = Node()
        found.op, found.args, found.value = op, args, value
        _interned[key] = found
    return found


def constant(value: float) -> Node:
    return node("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return node("name", value=name)


ZERO, ONE, TWO = constant(0), constant(1), constant(2)
TIME = symbol("t")


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node once, each after its arguments."""
    ordered: list[Node] = []
    seen: set[Node] = set()
    pending = [(root, False) for root in roots][::-1]
    while pending:
        current, ready = pending.pop()
        if ready:
            ordered.append(current)
        elif current not in seen:
            seen.add(current)
            pending.append((current, True))
            pending.extend((arg, False) for arg in reversed(current.args))
    return ordered


def fold(roots: Sequence[Node], combine: Callable[[Node, list[Result]], Result]) -> list[Result]:
    """Compute a result for each root from the results of each node's arguments."""
    results: dict[Node, Result] = {}
    for current in walk(roots):
        results[current] = combine(current, [results[arg] for arg in current.args])
    return [results[root] for root in roots]


def names_in(roots: Iterable[Node]) -> list[str]:
    return [current.value for current in walk(roots) if current.op == "name"]


def depending_on(roots: Iterable[Node], names: Iterable[str]) -> set[Node]:
    """The nodes whose value changes with any of `names`."""
    found = {symbol(name) for name in names}
    for current in walk(roots):
        if not found.isdisjoint(current.args):
            found.add(current)
    return found


def substitute(roots: Sequence[Node], replacements: Mapping[str, Node]) -> list[Node]:
    def replace(current: Node, args: list[Node]) -> Node:
        if current.op == "name":
            return replacements.get(current.value, current)
        return node(current.op, *args, value=current.value)

    return fold(roots, replace)


def evaluate(roots: Sequence[Node], values: Mapping[str, Any]) -> list[Any]:
    """Values of expressions without helpers, for numbers or arrays. Undefined results are NaN."""

    def compute(current: Node, args: list[Any]) -> Any:
        if current.op == "number":
            return current.value
        if current.op == "name":
            return values[current.value]
        return _NUMPY[current.op](*args)

    with np.errstate(all="ignore"):
        return fold(roots, compute)
