"""Expression trees, and the one way to walk them.

The expression r*x + 1 is a "+" node whose arguments are a "*" node and the number 1.

Equal subexpressions are one object. So `a is b` tells whether two expressions are the same, and a helper
that is used twice is computed once. Nothing here recurses: a sum of a thousand terms is a tree a thousand
deep, which is more than Python's stack holds.
"""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

Result = TypeVar("Result")

# The built-in functions, each with its number of arguments.
FUNCTIONS: dict[str, int] = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "heav"), 1),
    **dict.fromkeys(("sin", "cos", "tan", "sinh", "cosh", "tanh", "atan"), 1),
    **dict.fromkeys(("min", "max", "mod"), 2),
    "if": 3,
}
# These stand only in equations as they were typed. In the rates, `shorthand.py` has put others in their place.
SHORTHAND_FUNCTIONS = {"floor": 1, "ceil": 1, "sign": 1, "atan2": 2}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Node:
    """One operation on its arguments. Make one with `node`, and never change it.

    `op` is "number", "name", "call" (of a helper), "neg" (a leading minus), an operator or a function.
    `value` is the number, the name or the helper's name, and otherwise None.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple["Node", ...]
    value: Any

    def __reduce__(self) -> tuple[Any, ...]:
        """A copied or unpickled node must be the one shared object again."""
        return partial(node, value=self.value), (self.op, *self.args)


# Every node that is in use. The table holds them weakly, so a model that is dropped frees its nodes.
#
# A key names the arguments by their ids, and Python hands a freed object's id to a new one. That cannot mislead:
# a node keeps its arguments alive, so the ids in a living node's key are still theirs. The entry of a dead node
# reads as absent, and the table's own clean-up, which runs outside our lock, removes only entries that are dead.
_interned: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()

# Looking for a node and adding it must be one step. Otherwise two threads can each make their own x,
# and the derivative of one with respect to the other is zero.
_interning = threading.Lock()


def node(op: str, *args: Node, value: Any = None) -> Node:
    """The one node with this operation, these arguments and this value."""
    key = (op, value, *map(id, args))
    with _interning:
        found = _interned.get(key)
        if found is None:
            found = Node()
            found.op = op
            found.args = args
            found.value = value
            _interned[key] = found
    return found


def constant(value: float) -> Node:
    # Adding zero turns -0.0 into 0.0. The two are equal as keys, so whichever came first would stand for both.
    return node("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return node("name", value=name)


ZERO = constant(0)
ONE = constant(1)
TWO = constant(2)
TIME = symbol("t")


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node once, each after its arguments, from left to right."""
    ordered: list[Node] = []
    seen: set[Node] = set()
    # A node comes off this stack twice: first to put its arguments on top of it, and again when they are done.
    pending = [(root, False) for root in roots]
    pending.reverse()
    while pending:
        current, arguments_done = pending.pop()
        if arguments_done:
            ordered.append(current)
        elif current not in seen:
            seen.add(current)
            pending.append((current, True))
            pending.extend((arg, False) for arg in reversed(current.args))
    return ordered


def fold(roots: Sequence[Node], combine: Callable[[Node, list[Result]], Result]) -> list[Result]:
    """A result for each root, worked out from the leaves up.

    `combine` is given a node and the results of its arguments, and returns the node's own result.
    """
    results: dict[Node, Result] = {}
    for current in walk(roots):
        results[current] = combine(current, [results[arg] for arg in current.args])
    return [results[root] for root in roots]


def names_in(roots: Iterable[Node]) -> list[str]:
    """Each name once, in the order of first use."""
    return [current.value for current in walk(roots) if current.op == "name"]


def depending_on(roots: Iterable[Node], names: Iterable[str]) -> set[Node]:
    """The nodes whose value changes with any of `names`."""
    found = {symbol(name) for name in names}
    for current in walk(roots):
        if not found.isdisjoint(current.args):
            found.add(current)
    return found


def substitute(roots: Sequence[Node], replacements: Mapping[str, Node]) -> list[Node]:
    """The same expressions with some names replaced by other expressions."""

    def replace(current: Node, args: list[Node]) -> Node:
        if current.op == "name":
            return replacements.get(current.value, current)
        return node(current.op, *args, value=current.value)

    return fold(roots, replace)


def _heaviside(u: Any) -> Any:
    """The step function: 0 below zero, and 1 from zero on."""
    return np.heaviside(u, 1.0)


def _choose(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Any condition but zero is true. An undefined one is neither, and gives an undefined result."""
    otherwise = np.where(condition == 0, if_false, np.nan)
    chosen = np.where(np.abs(condition) > 0, if_true, otherwise)
    return chosen[()]  # a number if the arguments were numbers


_NUMPY: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "heav": _heaviside,
    "if": _choose,
    "min": np.minimum,
    "max": np.maximum,
    "atan": np.arctan,
}
# The other functions have the same name in NumPy.
_NUMPY |= {name: getattr(np, name) for name in FUNCTIONS if name not in _NUMPY}


def apply(op: str, args: Sequence[Any]) -> Any:
    """One operation on numbers or arrays."""
    return _NUMPY[op](*args)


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
