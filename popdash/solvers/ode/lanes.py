"""Many runs of one system side by side in vector lanes, each with its own RK45 steps.

No trajectory is kept: only each variable's range in each quarter of the time, and its last turning points.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.calculus import add, divide, multiply, subtract, total
from popdash.models.language.expression import TWO, ZERO, Node, constant, fold, node, symbol
from popdash.solvers.codegen.jit import compiled, inlined
from popdash.solvers.codegen.native import Floats, Native, System, call
from popdash.solvers.ode.loops import MAX_FACTOR, MIN_FACTOR
from popdash.solvers.ode.steps import STEP, step_function, step_outputs
from popdash.solvers.ode.tableaux import TABLEAUX

LANES = 8
QUARTERS = 4
TURNS = 24
_SAFETY = 0.8  # lower than in `loops`, which also predicts where steps must shrink
LOW, HIGH = 0, 1
FINISHED, OUT_OF_STEPS, FAILED = range(3)
Integers = NDArray[np.int64]


class Batch(NamedTuple):
    """Results in the solver's variables; the first axis is the run."""

    status: Integers
    steps: Integers
    final: Floats  # (runs, variables)
    ranges: Floats  # (runs, variables, LOW or HIGH, quarter)
    turns: Floats  # (runs, variables, LOW or HIGH, TURNS): a ring of troughs and peaks in the second half
    turn_counts: Integers  # (runs, variables, LOW or HIGH)

    def last_turns(self, kind: int) -> Floats:
        """Shape (runs, variables, TURNS), the latest first, and NaN where there were fewer."""
        ages = np.arange(TURNS)
        counts = self.turn_counts[:, :, kind, None]
        ordered = np.take_along_axis(self.turns[:, :, kind], (counts - 1 - ages) % TURNS, axis=2)
        return np.where(ages < counts, ordered, np.nan)


def _square(tree: Node) -> Node:
    return node("^", tree, TWO)


@lru_cache(maxsize=16)
def _compile(system: System, logged: tuple[bool, ...]) -> Native:
    """A step that ends with its squared error in units of the tolerance, and the factor for the next step."""
    # Lanes serve surveys at loose tolerances, where a shorter series for exp is enough.
    rough: list[Node] = fold(
        system.rates, lambda part, args: node("rough exp" if part.op == "exp" else part.op, *args, value=part.value)
    )
    n, outputs = len(logged), step_outputs(system._replace(rates=tuple(rough)), TABLEAUX["rk45"])
    rtol, marks = symbol("#rtol"), [symbol(f"#mark{i}") for i in range(n)]
    errors, guards = [], []
    for name, log, mark, new, slope, error in zip(
        system.states, logged, marks, outputs, outputs[n:], outputs[3 * n :], strict=False
    ):
        size = add(node("max", node("abs", symbol(name)), node("abs", new)), mark)
        errors.append(_square(error if log else divide(error, size)))
        # As in `loops`, a step in a logarithm must not leap over a whole recovery. 0 * inf is NaN, and rejects.
        reach = add(constant(20), multiply(constant(4), node("abs", subtract(symbol(name), mark))))
        guards.append(_square(_square(divide(multiply(STEP, slope), reach))) if log else node("*", ZERO, new))
    error = total([divide(total(errors), multiply(constant(n), _square(rtol))), *guards, constant(1e-30)])
    # Roots have vector instructions and powers do not: this is about error ** (-1 / 10).
    eighth = node("sqrt", node("sqrt", node("sqrt", error)))
    factor = divide(multiply(constant(_SAFETY), node("sqrt", node("sqrt", eighth))), eighth)
    extended = system._replace(params=(*system.params, rtol.value, *(mark.value for mark in marks)))
    return step_function(extended, [*outputs[: 3 * n], error, factor], LANES)


def run_batch(
    system: System,
    params: Floats,
    first: list[float],
    floors: Floats,
    t_end: float,
    rtol: float,
    max_steps: int,
    max_step: float,
) -> Batch:
    """One run for each row of `params`. A variable's tolerance is `rtol` times (its size + its floor).

    A floor of zero marks a logarithm, whose tolerance is `rtol` itself.
    """
    runs, n = len(params), len(first)
    ranges = np.empty((runs, n, 2, QUARTERS))
    ranges[:, :, LOW], ranges[:, :, HIGH] = np.inf, -np.inf
    status, steps, counts = np.empty(runs, np.int64), np.zeros(runs, np.int64), np.zeros((runs, n, 2), np.int64)
    batch = Batch(status, steps, np.empty((runs, n)), ranges, np.empty((runs, n, 2, TURNS)), counts)
    native = _compile(system, tuple((floors == 0).tolist()))
    # A logarithm is measured from its start, and any other variable against its floor.
    inputs = (
        np.c_[params, np.tile([rtol, *np.where(floors == 0, first, floors)], (runs, 1))],
        np.array(first, dtype=float),
    )
    _run(native.address, *inputs, t_end, max_steps, max_step, *batch)
    return batch


@inlined
def _turning_value(old: float, new: float, early: float, late: float, bulge: float) -> float:
    """The dense output where its slope passes zero. `early` and `late` are the slopes times h."""
    rise, s = new - old, early / (early - late)
    for _ in range(2):
        slope = early * (1 - s) * (1 - 3 * s) + late * s * (3 * s - 2) + s * (1 - s) * (6 * rise + bulge * (2 - 4 * s))
        s = min(max(s + slope / (early - late), 0.0), 1.0)
    return old + s * (rise + (1 - s) * (early - rise + s * (2 * rise - early - late + (1 - s) * bulge)))


@inlined
def _accept(row: Floats, out: Floats, errors: Floats, low: Floats, high: Floats) -> None:
    """Written without branches, so that it compiles to vector instructions."""
    for i in range(2 * len(low)):
        for lane in range(LANES):
            old, new = row[1 + i, lane], out[i, lane]
            row[1 + i, lane] = new if errors[lane] <= 1 else old
    for i in range(len(low)):
        for lane in range(LANES):
            low[i, lane], high[i, lane] = min(low[i, lane], row[1 + i, lane]), max(high[i, lane], row[1 + i, lane])


@compiled
def _run(
    address: int, params: Floats, first: Floats, t_end: float, max_steps: int,
    max_step: float, status: Integers, steps: Integers, final: Floats, ranges: Floats, turns: Floats,
    turn_counts: Integers,
) -> None:  # fmt: skip
    n = len(first)
    clock, row, out = np.zeros((2, LANES)), np.zeros((1 + 2 * n, LANES)), np.empty((3 * n + 2, LANES))
    own, low, high = np.ones((params.shape[1], LANES)), np.zeros((n, LANES)), np.zeros((n, LANES))
    h, errors, factors = clock[0], out[3 * n], out[3 * n + 1]
    wanted, goal = np.zeros(LANES), np.zeros(LANES)
    running, quarters, began = np.full(LANES, -1), np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    waiting = done = tick = 0
    while done < len(params):
        for lane in range(LANES):
            if running[lane] < 0 and waiting < len(params):
                # A step of no length gives the first slopes.
                running[lane], quarters[lane], began[lane] = waiting, 0, tick
                wanted[lane], row[0, lane], goal[lane] = 0.0, 0.0, t_end / QUARTERS
                for i in range(n):
                    row[1 + i, lane], row[1 + n + i, lane], low[i, lane], high[i, lane] = (
                        first[i],
                        0.0,
                        first[i],
                        first[i],
                    )
                for i in range(len(own)):
                    own[i, lane] = params[waiting, i]
                waiting += 1
        for lane in range(LANES):
            clock[1, lane] = min(row[0, lane] + min(wanted[lane], max_step), goal[lane])
            h[lane] = clock[1, lane] - row[0, lane]
        call(address, clock, row, own, out)
        tick += 1

        for i in range(n):
            for lane in range(LANES):
                early, late, run = row[1 + n + i, lane], out[n + i, lane], running[lane]
                if early * late < 0 and errors[lane] <= 1 and run >= 0:
                    value = _turning_value(
                        row[1 + i, lane], out[i, lane], h[lane] * early, h[lane] * late, out[2 * n + i, lane]
                    )
                    low[i, lane], high[i, lane] = min(low[i, lane], value), max(high[i, lane], value)
                    if quarters[lane] >= QUARTERS // 2:
                        kind = HIGH if early > 0 else LOW
                        turns[run, i, kind, turn_counts[run, i, kind] % TURNS] = value
                        turn_counts[run, i, kind] += 1
        _accept(row, out, errors, low, high)
        for lane in range(LANES):
            factor = factors[lane]
            proposed = h[lane] * (min(factor, MAX_FACTOR) if factor > MIN_FACTOR else MIN_FACTOR)
            row[0, lane] = clock[1, lane] if errors[lane] <= 1 else row[0, lane]
            wanted[lane] = wanted[lane] if row[0, lane] == goal[lane] else proposed

        for lane in range(LANES):
            run = running[lane]
            if tick - began[lane] == 1 and errors[lane] <= 1:
                wanted[lane] = 1e-5 * t_end
            stuck = not wanted[lane] > 1e-14 * row[0, lane] + 1e-30 * t_end
            ends = stuck or tick - began[lane] >= max_steps
            if run < 0 or not (ends or row[0, lane] == goal[lane]):
                continue
            for i in range(n):
                ranges[run, i, LOW, quarters[lane]], ranges[run, i, HIGH, quarters[lane]] = low[i, lane], high[i, lane]
                low[i, lane] = high[i, lane] = final[run, i] = row[1 + i, lane]
            quarters[lane] += row[0, lane] == goal[lane]
            goal[lane] = t_end * (quarters[lane] + 1) / QUARTERS
            if ends or quarters[lane] == QUARTERS:
                status[run] = FINISHED if quarters[lane] == QUARTERS else FAILED if stuck else OUT_OF_STEPS
                steps[run], running[lane], wanted[lane] = tick - began[lane], -1, 0.0
                done += 1
