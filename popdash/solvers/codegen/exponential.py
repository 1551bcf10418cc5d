"""exp of a whole array, several times faster than NumPy and without its warnings."""

import math
from functools import cache

from popdash.models.language.expression import node, symbol
from popdash.solvers.codegen.jit import kernel
from popdash.solvers.codegen.native import Floats, Native, call

_LANES = 8  # values that one call takes side by side


@cache
def _exp() -> Native:
    return Native([node("exp", symbol("u"))], ["u"], [], _LANES)


@kernel
def _exponentiate(address: int, values: Floats) -> None:
    whole = len(values) // _LANES * _LANES
    for first in range(0, whole, _LANES):
        # The function uses neither time nor parameters, so any array stands in for them.
        call(address, values, values[first:], values, values[first:])
    for index in range(whole, len(values)):
        values[index] = math.exp(values[index])


def exponentiate(values: Floats) -> None:
    """In place, for a contiguous row."""
    # Two threads may each compile it, and the cache keeps only one. This name keeps ours alive while it runs.
    native = _exp()
    _exponentiate(native.address, values)
