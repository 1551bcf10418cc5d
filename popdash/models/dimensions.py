"""Dimensional analysis: how each parameter must change when the units of species and time do.

Multiply each species, each parameter and time by a factor of its own. The equations describe the same biology
if the terms of every sum get the same factor, and the rate of x gets that of x over that of time.
In the logarithms of the factors, written [ ], these conditions are linear. For x' = r x - a x y they are

    [r] + [x] = [a] + [x] + [y] = [x] - [t],    so    [r] = -[t]    and    [a] = -[y] - [t].

Here the dimension of an expression is the vector of its coefficients in such a sum: one for each parameter,
then one for each species, then one for time.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.equations import Equations
from popdash.models.language.expression import ZERO, Node, fold

Floats = NDArray[np.float64]

# No real model comes near these. They keep something like x^1e300 from overflowing the least squares.
_LARGEST_POWER = 100.0
_LARGEST_COEFFICIENT = 1e6


def _conditions(equations: Equations) -> Floats:
    """A row for each dimension that must be zero if the equations are to be consistent."""
    names = [*equations.params, *equations.species, "t"]
    of_name = dict(zip(names, np.eye(len(names)), strict=True))
    dimensionless = np.zeros(len(names))
    must_be_zero: list[Floats] = [dimensionless]

    def shared_by(terms: tuple[Node, ...], dimensions: list[Floats]) -> Floats:
        """Two things that are added or compared have one dimension. The number 0 fits any."""
        binding = [dimension for term, dimension in zip(terms, dimensions, strict=True) if term is not ZERO]
        if not binding:
            binding = [dimensionless]
        must_be_zero.append(binding[0] - binding[-1])
        return binding[0]

    def dimension_of(current: Node, args: list[Floats]) -> Floats:
        match current.op:
            case "number" | "heav":
                return dimensionless
            case "name":
                return of_name.get(current.value, dimensionless)
            case "*":
                return args[0] + args[1]
            case "/":
                return args[0] - args[1]
            case "neg" | "abs":
                return args[0]
            case "sqrt":
                return args[0] / 2
            case "^" if current.args[1].op == "number":
                return args[0] * min(current.args[1].value, _LARGEST_POWER)
            case "+" | "-" | "min" | "max" | "mod":
                return shared_by(current.args, args)
            case "if":  # the two branches must agree, and the condition is free
                return shared_by(current.args[1:], args[1:])
        # exp, log, sin and the like take pure numbers and give one. So does a power whose exponent varies.
        must_be_zero.extend(args)
        return dimensionless

    with np.errstate(all="ignore"):
        of_rates = fold(equations.rates, dimension_of)
        for species, of_rate in zip(equations.species, of_rates, strict=True):
            must_be_zero.append(of_rate - of_name[species] + of_name["t"])
    return np.nan_to_num(np.array(must_be_zero)).clip(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)


@lru_cache(maxsize=32)
def scaling_exponents(equations: Equations) -> Floats:
    """Shape (parameters, species + 1): the power of each species' factor, and of time's, in each parameter's.

    Where numbers in the equations tie them to certain units, this is the nearest thing in least squares.
    """
    conditions = _conditions(equations)
    # The conditions read P [parameters] + S [species and time] = 0. With [parameters] = E [species and time]
    # they hold for every change of units if P E = -S.
    count = len(equations.params)
    on_parameters = conditions[:, :count]
    on_species_and_time = conditions[:, count:]
    exponents, *_ = np.linalg.lstsq(on_parameters, -on_species_and_time)
    return np.asarray(exponents)
