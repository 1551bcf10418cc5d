"""Dimensional analysis: how each parameter must change when the units of species and time do.

Multiply each species, each parameter and time by a factor of its own. The equations describe the same biology
if the terms of every sum get the same factor, and the rate of x gets that of x over that of time.
In the logarithms of the factors, written [ ], these conditions are linear. For x' = r x - a x y they are

    [r] + [x] = [a] + [x] + [y] = [x] - [t],    so    [r] = -[t]    and    [a] = -[y] - [t].

Here the dimension of an expression is the vector of its coefficients in such a sum: one for each parameter,
then one for each species, then one for time.

Read with the logarithms of sizes in place of factors, each condition is a pure number: a y / r says how predation
compares with growth. A last entry, for the numbers written in the equations, makes that reading complete.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.equations import Equations
from popdash.models.language.expression import ZERO, Node, fold

Floats = NDArray[np.float64]

# No real model comes near these. They keep something like x^1e300 from overflowing the least squares.
_LARGEST_POWER = 100.0
_LARGEST_COEFFICIENT = 1e6
_USUAL_POWER = 4.0  # an exponent that is a parameter, as in a Hill function, is believed up to this


class Dimensions(NamedTuple):
    """Rows of coefficients: for the parameters, the species, time, and a constant."""

    groups: Floats  # each a pure number, such as the ratio of two terms of a sum
    helpers: Floats  # the dimension of each helper that was asked for


def _tamed(rows: Floats) -> Floats:
    return np.asarray(np.nan_to_num(rows).clip(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT))


@lru_cache(maxsize=32)
def dimensions_of(equations: Equations, helpers: tuple[str, ...] = ()) -> Dimensions:
    """The groups that must have no dimension if the equations, and these helpers, are to be consistent."""
    names = [*equations.params, *equations.species, "t"]
    *units, constant = np.eye(len(names) + 1)
    of_name = dict(zip(names, units, strict=True))
    dimensionless = np.zeros(len(constant))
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
            case "number" if current is not ZERO:
                return np.asarray(constant * math.log(abs(current.value)))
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
            case "^" if 0 < equations.params.get(current.args[1].value, 0) <= _USUAL_POWER:
                return args[0] * equations.params[current.args[1].value]
            case "^" if current.args[1].value in equations.params:
                must_be_zero.append(args[1])
                return args[0]
            case "+" | "-" | "min" | "max" | "mod":
                return shared_by(current.args, args)
            case "if":  # the two branches must agree, and the condition is free
                return shared_by(current.args[1:], args[1:])
        # exp, log, sin and the like take pure numbers and give one. So does any other power.
        must_be_zero.extend(args)
        return dimensionless

    with np.errstate(all="ignore"):
        found = fold([*equations.rates, *(equations.quantities[name] for name in helpers)], dimension_of)
        count = len(equations.species)
        for species, of_rate in zip(equations.species, found[:count], strict=True):
            must_be_zero.append(of_rate - of_name[species] + of_name["t"])
    return Dimensions(_tamed(np.array(must_be_zero)), _tamed(np.reshape(found[count:], (-1, len(constant)))))


@lru_cache(maxsize=32)
def scaling_exponents(equations: Equations) -> Floats:
    """Shape (parameters, species + 1): the power of each species' factor, and of time's, in each parameter's.

    Where numbers in the equations tie them to certain units, this is the nearest thing in least squares.
    """
    conditions = dimensions_of(equations).groups[:, :-1]
    # The conditions read P [parameters] + S [species and time] = 0. With [parameters] = E [species and time]
    # they hold for every change of units if P E = -S.
    count = len(equations.params)
    on_parameters = conditions[:, :count]
    on_species_and_time = conditions[:, count:]
    exponents, *_ = np.linalg.lstsq(on_parameters, -on_species_and_time)
    return np.asarray(exponents)
