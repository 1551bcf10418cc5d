"""Seeded noisy counts from random parameters of the core models, and how well `fit` recovers them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import popdash
from popdash.models.language.expression import evaluate
from popdash.observations.table import Observations

MODELS = ("lotka-volterra", "logistic-prey", "scavenger", "two-prey", "two-predators")
POINTS = 40


class Outcome(NamedTuple):
    cost: float
    true_cost: float
    covered: list[bool]  # for each finite interval


def study(seed: int) -> Outcome:
    """Values within a factor of 2 of the defaults, solved by SciPy. Noise is by turns normal and log-normal."""
    random, model = np.random.default_rng(seed), popdash.get_model(MODELS[seed % len(MODELS)])
    t = np.linspace(0, min(model.t_end, 50) * (2 if model.t_end <= 10 else 1), POINTS)

    def rates(_: float, logs: Any) -> list[Any]:
        state = dict(zip(model.species, np.exp(logs), strict=True))
        return list(np.array(evaluate(model.equations.rates, truth | state)) / np.exp(logs))

    while True:
        truth = {name: value * 2 ** random.uniform(-1, 1) for name, value in (model.params | model.start).items()}
        first = np.log([truth[name] for name in model.species])
        clean = np.exp(solve_ivp(rates, (0, t[-1]), first, "DOP853", t, rtol=1e-9, atol=1e-9).y.T)
        # Only what could be counted: no species spans more than four powers of ten.
        if (clean.max(axis=0) < 1e4 * clean.min(axis=0)).all():
            break
    noise = random.normal(size=clean.shape)
    loss = "log" if seed % 2 else "squares"
    counts = clean * np.exp(0.1 * noise) if seed % 2 else np.maximum(clean + 0.05 * clean.mean(axis=0).min() * noise, 0)
    true_cost = float(((np.log(counts / clean) if seed % 2 else counts - clean) ** 2).sum())
    data = Observations(t, dict(zip(model.species, counts.T, strict=True)))
    fitted = popdash.fit(model, data, {name: name for name in model.species}, loss=loss)
    covered = [low <= truth[name] <= high for name, (low, high) in fitted.intervals.items() if high < np.inf]
    return Outcome(fitted.cost, true_cost, covered)
