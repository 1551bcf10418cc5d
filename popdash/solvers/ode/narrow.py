"""Finds the powers and quotients that could make a narrow feature, such as 1/(1 + ((x - 7)/0.001)^8).

Most cannot, and are spared the search for pulses. If a formula only adds, multiplies and divides positive numbers,
a change of 1 % in its variables changes it by at most its degree, in per cent. Holling and Hill terms are like that.
A narrow feature takes a high degree, or a division by something in which terms can cancel.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, constant, depending_on, evaluate, fold, names_in, node, walk

# Up to this degree a feature is still 1e-10 of its height a factor of ten away, where a reference run will sample it.
_HIGHEST_GENTLE_DEGREE = 10


class _Shape(NamedTuple):
    degree: float
    cancels: bool  # whether it may come near zero without any variable doing so


class _Candidates(NamedTuple):
    powers: tuple[Node, ...]  # of a varying base, with a constant exponent. A divisor counts as a power of -1.
    varying: frozenset[Node]
    params: tuple[str, ...]


@lru_cache(maxsize=128)
def _candidates(equations: Equations) -> _Candidates:
    variables = ["t", *equations.species]
    varying = depending_on(equations.rates, variables)
    powers = []
    for part in walk(equations.rates):
        if part.op == "/" and part.args[1] in varying:
            powers.append(node("^", part.args[1], constant(-1)))
        elif part.op == "^" and part.args[0] in varying and part.args[1] not in varying:
            powers.append(part)
    params = tuple(name for name in names_in(powers) if name not in variables)
    return _Candidates(tuple(dict.fromkeys(powers)), frozenset(varying.union(powers)), params)


@lru_cache(maxsize=128)
def _narrow(candidates: _Candidates, values: tuple[float, ...], negative: tuple[str, ...]) -> tuple[Node, ...]:
    fixed = [part for part in walk(candidates.powers) if part not in candidates.varying]
    constants = dict(zip(fixed, evaluate(fixed, dict(zip(candidates.params, values, strict=True))), strict=True))

    def shape_of(part: Node, args: list[_Shape]) -> _Shape:
        if part in constants:
            return _Shape(0, constants[part] < 0)
        degrees, cancels = [arg.degree for arg in args], any(arg.cancels for arg in args)
        match part.op:
            case "name":
                return _Shape(1, part.value in negative)
            case "+":
                return _Shape(max(degrees), cancels)
            case "*" | "/":
                return _Shape(sum(degrees), cancels)
            case "sqrt":
                return _Shape(degrees[0] / 2, cancels)
            case "^" if part.args[1] in constants:
                return _Shape(degrees[0] * abs(float(constants[part.args[1]])), args[0].cancels)
        return _Shape(max(degrees), True)

    return tuple(
        power
        for power, shape in zip(candidates.powers, fold(candidates.powers, shape_of), strict=True)
        if shape.degree > _HIGHEST_GENTLE_DEGREE or (shape.cancels and constants[power.args[1]] < 0)
    )


def has_powers(equations: Equations) -> bool:
    """Whether the rates divide by anything that varies, or raise it to a power."""
    return bool(_candidates(equations).powers)


def narrow_parts(equations: Equations, params: Mapping[str, float], negative: tuple[str, ...]) -> tuple[Node, ...]:
    """For a run in which the species named in `negative` go below zero."""
    candidates = _candidates(equations)
    return _narrow(candidates, tuple(params[name] for name in candidates.params), negative)
