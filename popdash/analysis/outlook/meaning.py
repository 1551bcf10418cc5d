"""One or two sentences on what a run means. They use "will", which suits a label in any number."""

import numpy as np

from popdash.analysis.biology import collapse_time
from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.outlook.long_run import LongRun
from popdash.models.model import Model
from popdash.solvers.codegen.native import jacobians
from popdash.solvers.ode.pulses import sharp_parts
from popdash.solvers.problem import Problem
from popdash.solvers.states import States
from popdash.wording import from_log10, listing, number

_MOST_DETAILED = 4


def _in_sentence(model: Model, index: int) -> str:
    name = model.species[index]
    label = model.label(name)
    if label.split()[0] in ("First", "Second", "Stock", "Population", "Susceptible", "Infected", "Recovered"):
        return f"the {label.lower()}"
    return label.lower() if label != name and label[1:].islower() and "." not in label else label


def names_of(model: Model, indices: list[int]) -> str:
    return listing(_in_sentence(model, index) for index in indices)


def _opening(model: Model, clause: str) -> str:
    """A capital letter, unless that would turn a symbol into another."""
    return clause if clause.split()[0].rstrip(",") in model.species else clause[0].upper() + clause[1:]


def _settling(found: LongRun) -> str:
    model, final, staying = found.run.model, found.final, found.having("persists")
    sizes = np.abs(found.run.y).max(axis=0)
    shown = [
        number(
            0
            if not found.run.states.logged[i] and abs(final[i]) < 1e-3 * sizes[i] and not model.populations[i]
            else final[i]
        )
        for i in staying
    ]
    verb = "stay" if (np.ptp(found.run.states.variables[:, staying], axis=0) == 0).all() else "settle"
    parts = [f"{_in_sentence(model, i)} {f'will {verb} ' * (not k)}at {shown[k]}" for k, i in enumerate(staying)]
    clause = listing(parts) if len(parts) <= _MOST_DETAILED + 1 else f"{names_of(model, staying)} will {verb}"
    if model.equations.depends_on_time or found.having("grows"):
        return clause
    matrix = jacobians(model.equations, 0.0, final, found.run.problem.param_array)[np.ix_(staying, staying)]
    values = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.zeros(1)
    if values.real.max() > 1e-6 * np.abs(values).max():
        return f"{clause}, a balance that any nudge would upset"
    return (
        f"{clause}, in damped cycles"
        if verb == "settle" and (np.abs(values.imag) > 1e-6 * np.abs(values)).any()
        else clause
    )


def _cycling(found: LongRun) -> str:
    run, cycle, staying = found.run, found.cycle, found.having("persists")
    assert cycle
    extremes = States(np.array([cycle.lows, cycle.highs]), run.states.logged)
    lows, highs = extremes.values()
    moving = [i for i in staying if highs[i] - lows[i] > 1e-6 * abs(highs[i])]
    logs = extremes.log10().T
    ends = [
        [from_log10(e, 3) for e in logs[i]] if run.states.logged[i] else [number(lows[i]), number(highs[i])]
        for i in moving
    ]
    clause = f"{names_of(run.model, moving)} will cycle with period {number(cycle.period)}"
    if len(moving) <= _MOST_DETAILED:
        named = [f"{_in_sentence(run.model, i)} " * (len(moving) > 1) for i in moving]
        clause += ": " + ", ".join(f"{name}from {low} to {high}" for name, (low, high) in zip(named, ends, strict=True))
    still = [f"; {_in_sentence(run.model, i)} will settle at {number(highs[i])}" for i in staying if i not in moving]
    return clause + "".join(still)


def _dying(found: LongRun) -> str:
    model, dying, staying = found.run.model, found.having("dies"), found.having("persists")
    if not model.units:
        return f"{names_of(model, dying)} will fall towards 0"
    clause = f"{names_of(model, dying)} will die out"
    if found.motion != "steady" or not staying or found.having("grows") or model.equations.depends_on_time:
        return clause
    growth, sizes, effects = conditions_of(model).at(found.final, found.run.problem.param_array)
    if all(found.run.states.logged[i] and abs(growth[i]) < 1e-3 * sizes[i] for i in dying):
        return f"{names_of(model, dying)} will fade ever more slowly, right at the edge of survival"
    gains, losses = (effects[np.ix_(dying, staying)] * sign > 0 for sign in (1, -1))
    if gains.any(axis=1).all() and not losses.any():
        return f"{clause}, with too little to live on"
    return clause


def _out_of_sight(found: LongRun, t_end: float) -> bool:
    """Whether the run on the page ends before its fate is plain to see."""
    run = found.run
    if run.t[-1] < t_end:
        return False
    with np.errstate(all="ignore"):
        seen = np.abs(run.at(np.linspace(0, t_end, 200)))
        if (seen[-20:].max(axis=0) > 0.05 * seen.max(axis=0))[found.having("dies")].any():
            return True
        staying = found.having("persists")
        if found.cycle:
            return found.cycle.period > t_end
        gaps = np.abs(seen[-10:] - np.abs(found.final)).max(axis=0) / seen.max(axis=0)
    return found.motion == "steady" and bool((gaps[staying] > 0.03).any())


def meaning(found: LongRun, problem: Problem) -> str:
    model, run = problem.model, found.run
    if collapse := collapse_time(run):
        late = ", after this run ends" if collapse[1] > problem.t_end else ""
        return _opening(model, f"{_in_sentence(model, collapse[0])} will be gone at t = {number(collapse[1])}{late}.")
    if found.motion == "stops" and run.stop:
        return f"The run cannot go on for ever. {run.stop.finding}"
    if found.motion == "undecided":
        reached = number(run.t[-1], 2)
        return f"The run is too short to know the outcome: by t = {reached} it has neither settled nor repeated."
    staying, clauses = found.having("persists"), []
    if staying and found.motion in ("steady", "cycle"):
        clauses.append(_settling(found) if found.motion == "steady" else _cycling(found))
    elif found.motion == "turns":
        clauses.append(
            f"{names_of(model, staying)} will take turns, for ever longer spells and ever closer to extinction"
        )
    elif staying:
        clauses.append(f"{names_of(model, staying)} will fluctuate chaotically, and never repeat")
    unbounded = {
        verb: [i for i in found.having("grows") if sign * run.y[-1, i] > 0]
        for verb, sign in (("grow", 1), ("fall", -1))
    }
    others = [f"{names_of(model, members)} will {verb} without bound" for verb, members in unbounded.items() if members]
    others += [_dying(found)] if found.having("dies") else []
    others += [f"{names_of(model, absent)} will stay at 0"] if (absent := found.having("absent")) else []
    clauses += ["; ".join(others)] if others else []
    sentences = [f"{_opening(model, clause)}." for clause in clauses]
    if sharp_parts(model.equations).forcing and found.motion != "cycle":
        sentences.append(f"That is as far as t = {number(run.t[-1], 2)}; the rates may change later.")
    return " ".join([*sentences, *(["This run is too short to show it."] * _out_of_sight(found, problem.t_end))])
