"""Dimensional analysis: how each parameter must change when the units of species and time do."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, fold

Floats = NDArray[np.float64]


@lru_cache(maxsize=32)
def scaling_exponents(equations: Equations) -> Floats:
    """Shape (parameters, species + 1): ln of a parameter's factor for each ln of a species' factor, and of time's.

    Where numbers in the equations tie them to certain units, this is the nearest thing in least squares.
    """
    count, names = len(equations.params), [*equations.params, *equations.species, "t"]
    units = dict(zip(names, np.eye(len(names)), strict=True))
    none = np.zeros(len(names))
    must_vanish: list[Floats] = [none]

    def unit(current: Node, args: list[Floats]) -> Floats:
        if not args:
            return units.get(current.value, none)
        match current.op:
            case "*":
                return args[0] + args[1]
            case "/":
                return args[0] - args[1]
            case "neg" | "abs":
                return args[0]
            case "sqrt":
                return args[0] / 2
            case "heav":
                return none
            case "^" if current.args[1].op == "number":
                return args[0] * min(current.args[1].value, 100.0)
            case "+" | "-" | "min" | "max" | "mod" | "if":
                pair = [own for arg, own in zip(current.args[-2:], args[-2:], strict=True) if arg.value != 0] or [none]
                must_vanish.append(pair[0] - pair[-1])
                return pair[0]
        must_vanish.extend(args)
        return none

    with np.errstate(all="ignore"):
        for name, own in zip(equations.species, fold(equations.rates, unit), strict=True):
            must_vanish.append(own - units[name] + units["t"])
    conditions = np.nan_to_num(np.array(must_vanish)).clip(-1e6, 1e6)
    return np.asarray(np.linalg.lstsq(conditions[:, :count], -conditions[:, count:])[0])
