"""Seeded problems with known values, and how well `fit` recovers them.

`python -m benchmarks.fit_study 200 100` runs the 100 problems from seed 200 on.
"""

import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.special import xlogy

import popdash
from benchmarks.fit_systems import SYSTEMS, System
from popdash.models.dimensions import scaling_exponents
from popdash.models.model import Model
from popdash.observations.table import Observations

LOSSES = ("squares", "log", "scaled", "poisson")
UNITS = (-3, 9)  # powers of ten
POISSON_PEAKS = (1.5, 3.5)  # powers of ten: whole numbers leave no choice of unit
TIME_UNITS = (-1.5, 1.5)
GUESSES_OFF = 3  # powers of ten, either way
ROWS = (20, 50)
NOISE = 0.05  # of a series' mean
LOG_NOISE = 0.1
WIDEST_RANGE = 1e8  # of a counted series: no assay spans more


class Case(NamedTuple):
    title: str
    model: Model  # its own values are the wrong guesses
    counts: Observations
    options: dict[str, Any]
    truth: dict[str, float]
    true_cost: float


class Outcome(NamedTuple):
    seed: int
    title: str
    loss: str
    cost: float
    true_cost: float
    covered: list[bool]  # for each finite interval
    doubted: bool  # whether the fit says that the search may have failed
    warned: bool  # of anything
    seconds: float

    @property
    def reached(self) -> bool:
        return self.cost <= self.true_cost


def _true_series(system: System, values: dict[str, float], t: Any) -> dict[str, Any]:
    """Solved by SciPy, from rates that are written apart from the model's text."""
    equations = popdash.parse_model(system.text).equations
    params = [values[name] for name in equations.params]
    start = [values[name] for name in equations.species]
    named = dict(zip(equations.params, params, strict=True))
    states = odeint(lambda y, _: system.rates(*y, **named), start, t, rtol=1e-11, atol=1e-20, mxstep=50_000)
    series = dict(zip(equations.species, states.T, strict=True))
    if "cases" in equations.quantities:
        series["cases"] = np.r_[np.nan, np.diff(series["I"] + series["R"])]
    return series


def _noisy(clean: Any, loss: str, random: np.random.Generator) -> tuple[Any, float]:
    """Counts with the noise that the loss assumes, and the cost of the true values."""
    noise = random.normal(size=clean.shape)
    means = np.nanmean(clean, axis=0)
    if loss == "log":
        counts = clean * np.exp(LOG_NOISE * noise)
        squares = np.log(counts / clean) ** 2
    elif loss == "scaled":
        counts = clean + NOISE * means * noise
        squares = ((counts - clean) / np.nanmean(np.abs(counts), axis=0)) ** 2
    elif loss == "squares":
        counts = clean + NOISE * means.min() * noise
        squares = (counts - clean) ** 2
    else:
        counts = np.where(np.isnan(clean), np.nan, random.poisson(np.nan_to_num(clean)))
        squares = 2 * (xlogy(counts, counts / clean) - counts + clean)
    return counts, float(np.nansum(squares))


def _in_units(model: Model, values: dict[str, float], sizes: Any, time_unit: float) -> dict[str, float]:
    factors = np.exp(scaling_exponents(model.equations) @ np.log([*sizes, time_unit]))
    names = [*model.params, *model.species]
    return {name: float(values[name] * factor) for name, factor in zip(names, [*factors, *sizes], strict=True)}


def case(seed: int) -> Case:
    random = np.random.default_rng(seed)
    system = SYSTEMS[seed % len(SYSTEMS)]
    loss = LOSSES[seed // len(SYSTEMS) % len(LOSSES)]
    model = popdash.parse_model(system.text)
    counted = system.counted[random.integers(len(system.counted))].split()
    fit_start = bool(random.integers(2))
    t = np.linspace(0, system.t_end, random.integers(*ROWS))

    # The true values lie within a factor of 2 of the system's own, and give series that could be counted.
    while True:
        values = model.params | model.start
        truth = {name: value * 2 ** random.uniform(-1, 1) for name, value in values.items()}
        truth |= {name: values[name] for name in system.known}
        series = _true_series(system, truth, t)
        clean = np.column_stack([series[name] for name in counted])
        peaks, lows = np.nanmax(clean, axis=0), np.nanmin(clean, axis=0)
        if ((peaks < WIDEST_RANGE * lows) & (peaks > 1.5 * lows)).all():
            break

    sizes = np.ones(len(model.species))
    if system.own_units:
        sizes = 10 ** random.uniform(-1, 1, len(sizes))
    clean *= [dict(zip(model.species, sizes, strict=True)).get(name, 1.0) for name in counted]
    peaks = np.nanmax(clean, axis=0)
    unit = 10 ** random.uniform(*UNITS) / peaks.max()
    if loss == "poisson":
        unit = 10 ** random.uniform(*POISSON_PEAKS) / peaks.min()
    time_unit = 10 ** random.uniform(*TIME_UNITS)
    truth = _in_units(model, truth, sizes * unit, time_unit)
    counts, true_cost = _noisy(clean * unit, loss, random)

    held = {*system.known, *(() if fit_start else model.species)}
    guesses = {name: value * 10 ** random.uniform(-GUESSES_OFF, GUESSES_OFF) for name, value in truth.items()}
    guesses |= {name: truth[name] for name in held}
    lines = [system.equations]
    lines += [f"{name} = {guesses[name]!r}" for name in model.params]
    lines += [f"{name}(0) = {guesses[name]!r}" for name in model.species]
    options = {
        "columns": {name: name for name in counted},
        "increments": [name for name in counted if name == "cases"],
        "loss": loss,
        "fit_start": fit_start,
        "free": [name for name in model.params if name not in held],
        "start": {name: truth[name] for name in model.species if name in held},
    }
    title = f"{system.title}, {' '.join(counted)} counted, starts {'free' if fit_start else 'held'}"
    data = Observations(t * time_unit, dict(zip(counted, counts.T, strict=True)))
    return Case(title, popdash.parse_model("\n".join(lines)), data, options, truth, true_cost)


def study(seed: int) -> Outcome:
    posed = case(seed)
    began = time.process_time()
    fitted = popdash.fit(posed.model, posed.counts, **posed.options)
    seconds = time.process_time() - began
    covered = [low <= posed.truth[name] <= high for name, (low, high) in fitted.intervals.items() if high < np.inf]
    doubted = bool(fitted.uncertainty.doubts)
    loss, warned = posed.options["loss"], bool(fitted.warnings)
    return Outcome(seed, posed.title, loss, fitted.cost, posed.true_cost, covered, doubted, warned, seconds)


def coverage(outcomes: Sequence[Outcome], loss: str) -> tuple[float, int]:
    """The share of finite intervals that hold the true value, and their number."""
    covered = [hit for each in outcomes if each.loss == loss for hit in each.covered]
    return float(np.mean(covered)), len(covered)


def main(first: int = 0, count: int = 200) -> None:
    outcomes = []
    for seed in range(first, first + count):
        each = study(seed)
        outcomes.append(each)
        if not each.reached:
            ratio = each.cost / each.true_cost
            print(f"{seed}: {each.title}, {each.loss}: {ratio:.3g} times the cost, doubted: {each.doubted}", flush=True)
    print(f"{sum(each.reached for each in outcomes)} of {count} reach the cost of the true values")
    print(f"{sum(each.reached and each.doubted for each in outcomes)} of those say that the search may have failed")
    seconds = [each.seconds for each in outcomes]
    print(f"CPU seconds: median {np.median(seconds):.2f}, mean {np.mean(seconds):.2f}, most {max(seconds):.1f}")
    for loss in dict.fromkeys(each.loss for each in outcomes):
        share, intervals = coverage(outcomes, loss)
        print(f"{loss}: {share:.1%} of {intervals} intervals cover the true value")
        if unwarned := [each for each in outcomes if each.loss == loss and not each.warned]:
            share, intervals = coverage(unwarned, loss)
            print(f"  in fits without a warning: {share:.1%} of {intervals}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
