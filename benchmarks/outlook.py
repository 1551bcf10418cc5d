"""The outlook against theory, on random cases in random units, each with a bystander."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

import popdash
from benchmarks.harness import report
from benchmarks.theory import FAMILIES, Case, Random, settles
from popdash.analysis.outlook.outlook import outlook_of
from popdash.models.language.expression import node, substitute, symbol
from popdash.models.language.printing import Notation
from popdash.models.model import Model, Units
from popdash.solvers.simulate import pose

CASES = 5000
_DECADES = 9  # by which each species' unit, and that of time, may differ
_SAME_LEVEL = 1e-4


class Trial(NamedTuple):
    result: str  # "right", "unknown" or "wrong"
    detail: str


@cache
def _in_any_units(text: str, declared: bool) -> Model:
    """The same equations with a factor on each species and on time, beside a logistic bystander."""
    model = popdash.parse_model(text)
    in_old_units = {name: node("/", symbol(name), symbol(f"unit_{name}")) for name in model.species}
    rates = map(Notation().write, substitute(model.equations.rates, in_old_units))
    lines = [
        f"{name}' = pace*unit_{name}*({rate}); unit_{name} = 1" for name, rate in zip(model.species, rates, strict=True)
    ]
    lines += [f"{name} = {value}" for name, value in model.params.items()]
    lines.append("pace = 1; w' = w_rate*w*(1 - w/w_level); w_rate = 1, w_level = 1")
    return replace(popdash.parse_model("\n".join(lines)), units=Units.DENSITY if declared else Units.UNSTATED)


def _rescaled(case: Case, random: Random) -> tuple[Model, Case]:
    def factor() -> float:
        return float(10 ** random.uniform(-_DECADES, _DECADES)) if random.random() < 0.6 else 1.0

    units, w_level = {name: factor() for name in case.start}, factor()
    params = case.params | {f"unit_{name}": unit for name, unit in units.items()}
    params |= {"pace": factor(), "w_rate": factor(), "w_level": w_level}
    start = {name: value * units[name] for name, value in case.start.items()} | {"w": 0.3 * factor()}
    expected = {name: (fate, level and level * units[name]) for name, (fate, level) in case.expected.items()}
    # Typed equations are tried too, except x' = -H: nothing in that says that x is a population.
    declared = random.random() < 0.5 or (case.params.get("r") == 0 and "H" in case.params)
    return _in_any_units(case.text, declared), Case(case.text, params, start, expected | {"w": settles(w_level)})


def trial(seed: int) -> Trial:
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    plain = family(random)
    model, case = _rescaled(plain, random)
    found = outlook_of(pose(model, case.params, case.start))
    result = "right"
    for name, (fate, level) in case.expected.items():
        if found.fates[name] == "unknown":
            result = "unknown" if result == "right" else result
        elif found.fates[name] != fate or (
            level and not math.isclose(found.averages[name], level, rel_tol=_SAME_LEVEL)
        ):
            result = "wrong"
    return Trial(result, f"{family.__name__} {plain.params} {plain.start}: expected {case.expected}. {found.message}")


def main() -> None:
    counts = Counter(trial(seed).result for seed in range(CASES))
    report(f"Outlooks that theory contradicts, of {CASES:,}", counts["wrong"], most=0)
    report("Outlooks left unknown, in %", 100 * counts["unknown"] / CASES, f"{counts['unknown']} cases", most=2)
