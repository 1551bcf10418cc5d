"""Whether the rates jump anywhere within given ranges. Their slopes cannot tell, as a jump counts as flat."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from popdash.models.language.expression import Node, depending_on, walk
from popdash.models.language.intervals import Interval, enclose
from popdash.solvers.codegen.native import CACHE_SIZE

_JUMPING = ("heav", "if", "mod", "tan", "/", "^")


def _can_jump(part: Node, moving: set[Node]) -> bool:
    if part.op == "/":
        return part.args[1] in moving
    if part.op == "^":
        return part.args[1].op != "number" or part.args[1].value < 0
    return True


@lru_cache(maxsize=CACHE_SIZE)
def jumps_in(trees: tuple[Node, ...], names: tuple[str, ...]) -> tuple[Node, ...]:
    """The parts that can jump as `names` change. A pole is a jump too."""
    moving = depending_on(trees, names)
    parts = [part for part in walk(trees) if part.op in _JUMPING and part in moving]
    return tuple(part for part in parts if _can_jump(part, moving))


def may_jump(parts: tuple[Node, ...], ranges: Mapping[str, Interval]) -> Any:
    """For each of the ranges, which may be arrays."""
    found = np.False_
    deciding = [part.args[1] if part.op == "/" else part.args[0] for part in parts]
    bounds = enclose([*parts, *deciding], ranges)  # all at once, as one part often lies inside the next
    for part, (low, high), (least, most) in zip(parts, bounds[: len(parts)], bounds[len(parts) :], strict=True):
        if part.op == "heav":
            jumps = low != high
        elif part.op == "if":
            jumps = (least <= 0) & (most >= 0) & (least != most)
        elif part.op == "/":
            jumps = (least <= 0) & (most >= 0)
        elif part.op == "mod":
            jumps = ((low == 0) | (high == 0)) & (least != most)  # where it wraps round, its bounds reach zero
        else:
            jumps = (high == np.inf) & (low == -np.inf)
        found = found | jumps
    return found
