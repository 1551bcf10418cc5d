"""Many runs of one system side by side in vector lanes, each with its own RK45 steps.

A processor can apply one operation to several numbers at once. Each of those lanes carries one run, and takes the
next when its own ends. No trajectory is kept: only each variable's range in each quarter of the time, and its last
turning points.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.calculus import add, divide, multiply, subtract, total
from popdash.models.language.expression import TWO, ZERO, Node, constant, fold, node, symbol
from popdash.solvers.codegen.jit import compiled, inlined
from popdash.solvers.codegen.native import Floats, Native, System, call
from popdash.solvers.ode.dense import compiled_slope_within
from popdash.solvers.ode.loops import LEAP_PER_DEPTH, LEAST_SQUARED_ERROR, LONGEST_LEAP, MAX_FACTOR, MIN_FACTOR
from popdash.solvers.ode.steps import STEP, step_function, step_outputs
from popdash.solvers.ode.tableaux import DORMAND_PRINCE

Integers = NDArray[np.int64]

LANES = 8
QUARTERS = 4
TURNS = 24  # turning points kept of each kind: three rounds of a cycle with eight peaks
LOW, HIGH = 0, 1
FINISHED, OUT_OF_STEPS, FAILED = range(3)
_IDLE = -1  # in place of a run's number, for a lane that has none
_SAFETY = 0.8  # lower than in `loops`, which also predicts where steps must shrink
_FIRST_STEP = 1e-5  # of the whole time; the controller corrects it within a few steps
# A run is stuck when its step falls to round-off in t, or at t = 0 to nothing beside the whole time.
_STUCK_BESIDE_T, _STUCK_AT_START = 1e-14, 1e-30


class Batch(NamedTuple):
    """Results in the solver's variables; the first axis is the run."""

    status: Integers
    steps: Integers
    final: Floats  # (runs, variables)
    ranges: Floats  # (runs, variables, LOW or HIGH, quarter)
    turns: Floats  # (runs, variables, LOW or HIGH, TURNS): a ring of troughs and peaks in the second half
    turn_counts: Integers  # (runs, variables, LOW or HIGH)

    @classmethod
    def empty(cls, runs: int, variables: int) -> "Batch":
        ranges = np.empty((runs, variables, 2, QUARTERS))
        ranges[:, :, LOW], ranges[:, :, HIGH] = np.inf, -np.inf
        return cls(
            status=np.empty(runs, np.int64),
            steps=np.zeros(runs, np.int64),
            final=np.empty((runs, variables)),
            ranges=ranges,
            turns=np.empty((runs, variables, 2, TURNS)),
            turn_counts=np.zeros((runs, variables, 2), np.int64),
        )

    def last_turns(self, kind: int) -> Floats:
        """Shape (runs, variables, TURNS), the latest first, and NaN where there were fewer."""
        ages = np.arange(TURNS)
        counts = self.turn_counts[:, :, kind, None]
        ordered = np.take_along_axis(self.turns[:, :, kind], (counts - 1 - ages) % TURNS, axis=2)
        return np.where(ages < counts, ordered, np.nan)


def _square(tree: Node) -> Node:
    return node("^", tree, TWO)


def _root(tree: Node) -> Node:
    return node("sqrt", tree)


def _with_rough_exp(part: Node, args: list[Node]) -> Node:
    """Lanes serve surveys at loose tolerances, where a shorter series for exp is enough."""
    return node("rough exp" if part.op == "exp" else part.op, *args, value=part.value)


@lru_cache(maxsize=16)
def _compile(system: System, logged: tuple[bool, ...]) -> Native:
    """A step that ends with its squared error in units of the tolerance, and the factor for the next step.

    Its further parameters are the tolerance, and for each variable a mark: a logarithm's start, or else a floor.
    """
    n = len(logged)
    rough = system._replace(rates=tuple(fold(system.rates, _with_rough_exp)))
    outputs = step_outputs(rough, DORMAND_PRINCE)
    rtol, marks = symbol("#rtol"), [symbol(f"#mark{i}") for i in range(n)]
    squares, guards = [], []  # a guard is a further term, which rejects the step when it is large or NaN
    for i, name in enumerate(system.states):
        old, new, slope, error = symbol(name), outputs[i], outputs[n + i], outputs[3 * n + i]
        if logged[i]:
            squares.append(_square(error))
            depth = node("abs", subtract(old, marks[i]))
            longest_leap = add(constant(LONGEST_LEAP), multiply(constant(LEAP_PER_DEPTH), depth))
            guards.append(_square(_square(divide(multiply(STEP, slope), longest_leap))))
        else:
            size = add(node("max", node("abs", old), node("abs", new)), marks[i])
            squares.append(_square(divide(error, size)))
            guards.append(node("*", ZERO, new))  # 0 * inf is NaN
    mean_square = divide(total(squares), multiply(constant(n), _square(rtol)))
    error = total([mean_square, *guards, constant(LEAST_SQUARED_ERROR)])
    # The ideal factor is error ** (-1/10). Roots have vector instructions and powers do not, so take 1/32 - 1/8.
    eighth = _root(_root(_root(error)))
    factor = divide(multiply(constant(_SAFETY), _root(_root(eighth))), eighth)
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
    logged = floors == 0
    native = _compile(system, tuple(logged.tolist()))
    further = [rtol, *np.where(logged, first, floors)]
    all_params = np.c_[params, np.tile(further, (len(params), 1))]
    batch = Batch.empty(len(params), len(first))
    _run(native.address, all_params, np.array(first, dtype=float), t_end, max_steps, max_step, *batch)
    return batch


@inlined
def _turning_value(old: float, new: float, early: float, late: float, bulge: float) -> float:
    """The dense output (see `dense`) where its slope passes zero. `early` and `late` are the slopes times h."""
    rise = new - old
    s = early / (early - late)
    for _ in range(2):
        # Newton's method, with the mean curvature of the step.
        slope = compiled_slope_within(s, early, late, rise, bulge)
        s = min(max(s + slope / (early - late), 0.0), 1.0)
    return old + s * (rise + (1 - s) * (early - rise + s * (2 * rise - early - late + (1 - s) * bulge)))


@inlined
def _accept(row: Floats, out: Floats, errors: Floats, low: Floats, high: Floats) -> None:
    """Keeps the steps that met the tolerance. Written without branches, so that it compiles to vector instructions."""
    for i in range(2 * len(low)):
        for lane in range(LANES):
            old, new = row[1 + i, lane], out[i, lane]
            row[1 + i, lane] = new if errors[lane] <= 1 else old
    for i in range(len(low)):
        for lane in range(LANES):
            low[i, lane] = min(low[i, lane], row[1 + i, lane])
            high[i, lane] = max(high[i, lane], row[1 + i, lane])


@compiled
def _run(
    address: int, params: Floats, first: Floats, t_end: float, max_steps: int,
    max_step: float, status: Integers, steps: Integers, final: Floats, ranges: Floats, turns: Floats,
    turn_counts: Integers,
) -> None:  # fmt: skip
    """In every local array the last axis is the lane."""
    n = len(first)
    clock = np.zeros((2, LANES))  # h, and the time at the end of the step
    row = np.zeros((1 + 2 * n, LANES))  # t, the variables and their slopes
    out = np.empty((3 * n + 2, LANES))  # what `_compile` describes
    lane_params = np.ones((params.shape[1], LANES))
    low, high = np.zeros((n, LANES)), np.zeros((n, LANES))  # so far in this quarter
    h, errors, factors = clock[0], out[3 * n], out[3 * n + 1]
    wanted = np.zeros(LANES)  # the length of the next step
    goal = np.zeros(LANES)  # the end of the quarter
    running = np.full(LANES, _IDLE)
    quarters = np.zeros(LANES, np.int64)
    began = np.zeros(LANES, np.int64)  # the tick at which the lane took its run
    waiting = done = tick = 0
    while done < len(params):
        # Idle lanes take the next runs. Their first step has no length, and gives the first slopes.
        for lane in range(LANES):
            if running[lane] == _IDLE and waiting < len(params):
                running[lane], quarters[lane], began[lane] = waiting, 0, tick
                wanted[lane], row[0, lane], goal[lane] = 0.0, 0.0, t_end / QUARTERS
                for i in range(n):
                    row[1 + i, lane] = low[i, lane] = high[i, lane] = first[i]
                    row[1 + n + i, lane] = 0.0
                for i in range(len(lane_params)):
                    lane_params[i, lane] = params[waiting, i]
                waiting += 1

        # Every lane tries a step.
        for lane in range(LANES):
            clock[1, lane] = min(row[0, lane] + min(wanted[lane], max_step), goal[lane])
            h[lane] = clock[1, lane] - row[0, lane]
        call(address, clock, row, lane_params, out)
        tick += 1

        # A slope that changes sign marks a peak or a trough within the step.
        for i in range(n):
            for lane in range(LANES):
                early, late, run = row[1 + n + i, lane], out[n + i, lane], running[lane]
                if early * late < 0 and errors[lane] <= 1 and run != _IDLE:
                    old, new, bulge = row[1 + i, lane], out[i, lane], out[2 * n + i, lane]
                    value = _turning_value(old, new, h[lane] * early, h[lane] * late, bulge)
                    low[i, lane], high[i, lane] = min(low[i, lane], value), max(high[i, lane], value)
                    if quarters[lane] >= QUARTERS // 2:
                        kind = HIGH if early > 0 else LOW
                        turns[run, i, kind, turn_counts[run, i, kind] % TURNS] = value
                        turn_counts[run, i, kind] += 1

        # Good steps are kept, and the next ones sized. One that was cut to land says little about the next.
        _accept(row, out, errors, low, high)
        for lane in range(LANES):
            factor = min(factors[lane], MAX_FACTOR) if factors[lane] > MIN_FACTOR else MIN_FACTOR
            row[0, lane] = clock[1, lane] if errors[lane] <= 1 else row[0, lane]
            wanted[lane] = wanted[lane] if row[0, lane] == goal[lane] else h[lane] * factor

        # Lanes at the end of a quarter, or of their run, write down what they saw.
        for lane in range(LANES):
            run, taken = running[lane], tick - began[lane]
            if taken == 1 and errors[lane] <= 1:
                wanted[lane] = _FIRST_STEP * t_end
            stuck = not wanted[lane] > _STUCK_BESIDE_T * row[0, lane] + _STUCK_AT_START * t_end
            gives_up = stuck or taken >= max_steps
            landed = row[0, lane] == goal[lane]
            if run == _IDLE or not (gives_up or landed):
                continue
            for i in range(n):
                ranges[run, i, LOW, quarters[lane]] = low[i, lane]
                ranges[run, i, HIGH, quarters[lane]] = high[i, lane]
                low[i, lane] = high[i, lane] = final[run, i] = row[1 + i, lane]
            quarters[lane] += landed
            goal[lane] = t_end * (quarters[lane] + 1) / QUARTERS
            if quarters[lane] == QUARTERS:
                status[run] = FINISHED
            elif gives_up:
                status[run] = FAILED if stuck else OUT_OF_STEPS
            else:
                continue
            steps[run], running[lane], wanted[lane] = taken, _IDLE, 0.0
            done += 1
