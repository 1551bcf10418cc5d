"""The values of shown helpers that depend on parameters alone, such as R0 = beta/gamma."""

import math
from collections.abc import Mapping

from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, evaluate, walk
from popdash.wording import number

MOST_CONSTANTS = 12  # more would push the figures off the screen
_DIGITS = 4  # one more than a slider gives, so that an R0 just above 1 seldom reads as 1


def _overflows(tree: Node, params: Mapping[str, float]) -> bool:
    """Whether some part is too large for a float. 1/0 and log(0) are truly infinite, and exp(1000) is not."""
    parts = walk([tree])
    values = dict(zip(parts, evaluate(parts, params), strict=True))
    for part in parts:
        ordinary_arguments = all(math.isfinite(values[arg]) and values[arg] != 0 for arg in part.args)
        if math.isinf(values[part]) and ordinary_arguments:
            return True
    return False


def _reading(tree: Node, params: Mapping[str, float]) -> str:
    [value] = evaluate([tree], params)
    if math.isfinite(value):
        return f"= {number(value, _DIGITS)}"
    if _overflows(tree, params):
        return "is out of range"
    if math.isinf(value):
        return "is infinite"
    return "is undefined"


def constant_readings(equations: Equations, params: Mapping[str, float]) -> dict[str, str]:
    """For each, what follows its formula: "= 3", or words if it has no value."""
    names = [name for name in equations.shown if name not in equations.moving][:MOST_CONSTANTS]
    return {name: _reading(equations.shown[name], params) for name in names}
