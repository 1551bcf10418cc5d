"""One whole Runge-Kutta step as machine code, for any tableau and any system.

With the stages written out, their values never leave the processor's registers.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from popdash.models.language.calculus import add, multiply, total
from popdash.models.language.expression import ONE, TIME, ZERO, Node, constant, node, substitute, symbol
from popdash.solvers.codegen.native import CACHE_SIZE, Native, System
from popdash.solvers.ode.tableaux import Tableau

# The length of the step and the time at its end. Nobody can type a name with # in it.
STEP, _END = symbol("#step"), symbol("#end")


def _combination(weights: Sequence[Fraction], slopes: Sequence[Node], base: Node = ZERO) -> Node:
    """base + h times the weighted slopes. The newest slope is needed last, so the rest need not wait for it."""
    terms = [(constant(float(weight)), slope) for weight, slope in zip(weights, slopes, strict=False) if weight]
    if not terms:
        return base
    *earlier, (weight, newest) = terms
    rest = multiply(STEP, total(multiply(*term) for term in earlier))
    return node("fma", multiply(STEP, weight), newest, add(base, rest))


def step_outputs(system: System, tableau: Tableau) -> list[Node]:
    """The new variables, their slopes, the bulges and the error estimates."""
    start = [symbol(name) for name in system.states]
    # For each variable, its slope at every stage so far. The first is known from the step before.
    slopes = [[symbol(f"#slope {name}")] for name in system.states]
    rows = tableau.stages[1:]
    for stage, row in enumerate(rows, start=1):
        at = [_combination(row, own, base) for own, base in zip(slopes, start, strict=True)]
        # The last stage is at the end itself: t + h could round to the wrong side of a switch.
        time = _END if stage == len(rows) else _combination([sum(row, Fraction(0))], [ONE], TIME)
        rates = substitute(system.rates, {"t": time, **dict(zip(system.states, at, strict=True))})
        for own, rate in zip(slopes, rates, strict=True):
            own.append(rate)
    error_weights = [high - low for high, low in zip(tableau.b, tableau.embedded, strict=False)]
    bulges = [_combination(tableau.bulge, own) for own in slopes]
    errors = [_combination(error_weights, own) for own in slopes]
    return [*at, *rates, *bulges, *errors]


def step_function(system: System, outputs: Sequence[Node], lanes: int = 1) -> Native:
    """Takes (h, the time at the end) and (t, variables, slopes)."""
    inputs = ["t", *system.states, *(f"#slope {name}" for name in system.states)]
    return Native(outputs, inputs, system.params, lanes, clock=(STEP.value, _END.value))


@lru_cache(maxsize=CACHE_SIZE)
def compile_step(system: System, tableau: Tableau) -> Native:
    return step_function(system, step_outputs(system, tableau))
