"""Random models whose long run is known from theory, for testing the outlook.

Each family takes a random generator and gives a `Case`. `expected` holds only the species for which theory is plain:
a fate, and the level at which the species settles or about which it cycles, if theory gives one.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import popdash

Random = np.random.Generator
Values = dict[str, float]
Expected = dict[str, tuple[str, float | None]]

DIES, ABSENT, GROWS, TURNS = ("dies", 0.0), ("absent", 0.0), ("grows", None), ("turns", None)


class Case(NamedTuple):
    text: str
    params: Values
    start: Values
    expected: Expected


def settles(level: float | None) -> tuple[str, float | None]:
    return DIES if level == 0 else ("settles", level)


def compare(left: float, right: float) -> int:
    """-1, 0 or 1. A tie is one to round-off."""
    return 0 if math.isclose(left, right, rel_tol=1e-13) else 1 if left > right else -1


def _spread(random: Random, decades: float = 1.0) -> float:
    return float(10 ** random.uniform(-decades, decades))


def polynomial(random: Random) -> Case:
    """x' = ±x (1 - x/a)(1 - x/b)(1 - x/c): the phase line can be read from the roots. They may coincide."""
    roots = [_spread(random, 3) for _ in range(3)]
    if random.random() < 0.2:
        roots[1] = roots[0]
    start = float(random.choice([_spread(random, 4), roots[0]], p=[0.9, 0.1]))
    sign = float(random.choice([-1, 1]))
    direction = sign * np.prod([compare(root, start) for root in roots])
    if direction > 0:
        ahead = [root for root in roots if root > start]
        fate = settles(min(ahead)) if ahead else GROWS
    else:
        fate = settles(max([root for root in roots if root < start], default=0) if direction else start)
    params = dict(zip("abc", roots, strict=True)) | {"s": sign}
    return Case("x' = s*x*(1 - x/a)*(1 - x/b)*(1 - x/c); a=1, b=1, c=1, s=1", params, {"x": start}, {"x": fate})


def one_species(random: Random) -> Case:
    r, K, m, start = (_spread(random, 2) for _ in range(4))
    forms = {
        "r*x*log(K/x)": settles(K),
        "r*x*(1 - (x/K)^0.5) - m*x": settles(K * (1 - m / r) ** 2 if m < r else 0),
        "m - r*x": settles(m / r),
        "m + r*x": GROWS,
        "r*x/(1 + x/K) - m*x": settles(K * (r / m - 1) if m < r else 0),
        "r*x*exp(-x/K) - m*x": settles(K * math.log(r / m) if m < r else 0),
        "r*x*(1 - x/K) + m": settles(K / 2 * (1 + math.sqrt(1 + 4 * m / (r * K)))),
        "-r*x^2": DIES,
        "r*x/(K + x)": GROWS,
    }
    form = str(random.choice(list(forms)))
    return Case(f"x' = {form}; r=1, K=1, m=1", {"r": r, "K": K, "m": m}, {"x": start}, {"x": forms[form]})


def _saturated(growth: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The equilibrium that no missing species can invade. A community with a Lyapunov function has just one."""
    for present in map(np.array, product((True, False), repeat=len(growth))):
        levels = np.zeros(len(growth))
        block = effects[np.ix_(present, present)]
        if np.linalg.matrix_rank(block) == present.sum() if present.any() else True:
            levels[present] = np.linalg.solve(block, -growth[present])
            if (levels[present] > 0).all() and ((growth + effects @ levels)[~present] < 0).all():
                return levels
    raise ArithmeticError("a tie")


def _lotka_volterra(growth: np.ndarray, effects: np.ndarray, start: np.ndarray) -> Case:
    count = range(len(growth))
    params = {f"r{i}": float(growth[i]) for i in count} | {
        f"a{i}_{j}": float(effects[i, j]) for i in count for j in count
    }
    lines = [f"x{i}' = x{i}*(r{i} + {' + '.join(f'a{i}_{j}*x{j}' for j in count)})" for i in count]
    text = "\n".join(lines + [f"{name} = 1" for name in params])
    expected = {f"x{i}": settles(level) for i, level in enumerate(_saturated(growth, effects))}
    return Case(text, params, {f"x{i}": float(start[i]) for i in count}, expected)


def community(random: Random) -> Case:
    """D A + Aᵀ D is negative definite for a positive diagonal D, so every start ends at the saturated equilibrium."""
    size = int(random.integers(2, 6))
    feeding, crowding = random.normal(size=(2, size, size))
    effects = feeding - feeding.T - _spread(random) * crowding @ crowding.T / size - 0.02 * np.eye(size)
    effects *= 10 ** random.uniform(-1, 1, (size, 1))
    return _lotka_volterra(random.uniform(-1, 2, size), effects, 10 ** random.uniform(-2, 1, size))


def chain(random: Random) -> Case:
    """A food chain whose plants crowd each other, however weakly."""
    size = int(random.integers(2, 5))
    effects = np.diag(-random.uniform(0.3, 3, size - 1), 1) + np.diag(random.uniform(0.1, 1, size - 1), -1)
    effects[0, 0] = -(10 ** random.uniform(-3, 0))
    growth = np.r_[random.uniform(0.5, 2), -random.uniform(0.1, 1, size - 1)]
    return _lotka_volterra(growth, effects, 10 ** random.uniform(-1, 0.5, size))


def _from_sliders(random: Random, model_id: str, fixed: tuple[str, ...] = ()) -> tuple[str, Values, Values]:
    """The defaults, with about half of the values moved: anywhere on their sliders, or to an end."""
    model = popdash.get_model(model_id)
    values = model.params | model.start
    for name in values:
        slider, draw = model.slider(name), random.random()
        if name in fixed or draw < 0.5:
            continue
        share = float(random.choice([0, 1])) if draw < 0.62 else random.uniform(0.02, 1)
        if slider.log:
            values[name] = slider.low * (slider.high / slider.low) ** share
        else:
            values[name] = slider.low + share * (slider.high - slider.low)
    return model.text, {name: values[name] for name in model.params}, {name: values[name] for name in model.start}


def _prey_and_predator(p: Values, x: float, y: float) -> Expected:
    if x == 0:
        return {"x": ABSENT, "y": ABSENT if y == 0 else settles(0 if p["gamma"] else y)}
    if y == 0:
        return {"x": GROWS if p["alpha"] else settles(x), "y": ABSENT}
    if p["alpha"] == 0 and p["gamma"] == 0:
        return {"x": DIES, "y": settles(y + x * p["delta"] / p["beta"])}
    if p["alpha"] == 0:
        return {"y": DIES}  # what is left of the prey may be less than any float
    if p["gamma"] == 0:
        return {"x": DIES, "y": settles(None)}
    centre = p["gamma"] / p["delta"], p["alpha"] / p["beta"]
    fate = "settles" if compare(x, centre[0]) == compare(y, centre[1]) == 0 else "cycles"
    return {"x": (fate, centre[0]), "y": (fate, centre[1])}


def lotka_volterra(random: Random) -> Case:
    text, p, start = _from_sliders(random, "lotka-volterra")
    if random.random() < 0.1:
        start = {"x": p["gamma"] / p["delta"], "y": p["alpha"] / p["beta"]}
    return Case(text, p, start, _prey_and_predator(p, start["x"], start["y"]))


def scavenger(random: Random) -> Case:
    text, p, start = _from_sliders(random, "scavenger", fixed=("beta", "delta"))
    expected = _prey_and_predator(p, start["x"], start["y"])
    if start["z"] == 0:
        expected["z"] = ABSENT
    elif expected["y"][0] == "cycles":
        food = p["e"] * p["gamma"] / p["delta"] + p["f"] * p["alpha"] / p["beta"]
        if random.random() < 0.2:
            p["g"] = food
        balanced = ("cycles", None) if food else settles(start["z"])
        expected["z"] = {1: GROWS, 0: balanced, -1: DIES}[compare(food, p["g"])]
    return Case(text, p, start, expected)


def logistic_prey(random: Random) -> Case:
    text, p, start = _from_sliders(random, "logistic-prey")
    if random.random() < 0.1 and p["gamma"]:
        p["K"] = p["gamma"] / p["delta"]
    break_even, expected = p["gamma"] / p["delta"], Expected()
    if start["x"] == 0:
        expected = _prey_and_predator(p, 0, start["y"])
    elif start["y"] == 0:
        expected = {"x": settles(p["K"] if p["alpha"] else start["x"]), "y": ABSENT}
    elif p["alpha"] and p["gamma"] and compare(break_even, p["K"]) >= 0:
        expected = {"x": settles(p["K"]), "y": DIES}
    elif p["alpha"] and p["gamma"]:
        expected = {"x": settles(break_even), "y": settles(p["alpha"] / p["beta"] * (1 - break_even / p["K"]))}
    return Case(text, p, start, expected)


def harvest(random: Random) -> Case:
    text, p, start = _from_sliders(random, "logistic-growth")
    most = p["r"] * p["K"] / 4
    if random.random() < 0.15:
        p["H"] = most
    if p["H"] == 0:
        return Case(text, p, start, {"x": settles(p["K"] if p["r"] else start["x"]) if start["x"] else ABSENT})
    fate = DIES
    if compare(p["H"], most) <= 0:
        half_gap = p["K"] / 2 * math.sqrt(1 - p["H"] / most) * abs(compare(p["H"], most))
        lower, upper = p["K"] / 2 - half_gap, p["K"] / 2 + half_gap
        if random.random() < 0.1 and half_gap == 0:
            start["x"] = lower
        fate = {1: settles(upper), 0: settles(lower), -1: DIES}[compare(start["x"], lower)]
    return Case(text, p, start, {"x": fate})


def allee(random: Random) -> Case:
    text, p, start = _from_sliders(random, "allee")
    if random.random() < 0.2:
        start["x"] = p["A"]
    lower, upper = sorted((p["A"], p["K"]))
    fate = {1: settles(upper), 0: settles(lower), -1: DIES}[compare(start["x"], lower)]
    if p["r"] == 0:
        fate = settles(start["x"])
    return Case(text, p, start, {"x": fate if start["x"] else ABSENT})


def competition(random: Random) -> Case:
    text, p, start = _from_sliders(random, "competition")
    if not (p["r1"] and p["r2"] and start["x"] and start["y"]):
        return competition(random)
    if random.random() < 0.1:
        p["a12"] = p["K1"] / p["K2"]
    first_invades, second_invades = compare(p["K1"], p["a12"] * p["K2"]), compare(p["K2"], p["a21"] * p["K1"])
    determinant = 1 - p["a12"] * p["a21"]
    inner = ((p["K1"] - p["a12"] * p["K2"]) / (determinant or 1), (p["K2"] - p["a21"] * p["K1"]) / (determinant or 1))
    lead = compare(first_invades, second_invades)
    if first_invades == second_invades == -1:
        # With equal growth rates the separatrix is the straight line from the origin through the saddle.
        p["r2"] = p["r1"]
        if random.random() < 0.3:
            start = {"x": inner[0] / 2, "y": inner[1] / 2}
        lead = compare(start["x"] * inner[1], start["y"] * inner[0])
    levels = {1: (p["K1"], 0.0), 0: inner, -1: (0.0, p["K2"])}[lead]
    on_a_line = first_invades == second_invades == 0
    return Case(
        text, p, start, {name: settles(None if on_a_line else level) for name, level in zip("xy", levels, strict=True)}
    )


def two_predators(random: Random) -> Case:
    text, p, start = _from_sliders(random, "two-predators")
    if not all(p.values()) or not all(start.values()):
        return two_predators(random)
    if random.random() < 0.15:
        p["c"] = p["b"] * p["delta_z"] / p["delta_y"]
    levels = {"y": p["b"] / p["delta_y"], "z": p["c"] / p["delta_z"]}
    prey = min(*levels.values(), p["K"])
    expected = {"x": settles(prey)}
    for name, level in levels.items():
        expected[name] = settles(None) if compare(level, prey) == 0 and compare(level, p["K"]) < 0 else DIES
    return Case(text, p, start, expected)


def enrichment(random: Random) -> Case:
    text, p, start = _from_sliders(random, "rosenzweig-macarthur")
    if not all(p.values()) or not all(start.values()):
        return enrichment(random)
    surplus = p["e"] - p["m"] * p["h"]
    prey = p["m"] / (p["a"] * surplus) if surplus > 0 else math.inf
    if prey >= p["K"]:
        return Case(text, p, start, {"x": settles(p["K"]), "y": DIES})
    if p["K"] > 2 * prey + 1 / (p["a"] * p["h"]):
        return Case(text, p, start, {"x": ("cycles", None), "y": ("cycles", None)})
    predators = p["r"] * (1 - prey / p["K"]) * (1 + p["a"] * p["h"] * prey) / p["a"]
    return Case(text, p, start, {"x": settles(prey), "y": settles(predators)})


def may_leonard(random: Random) -> Case:
    text, p, _ = _from_sliders(random, "may-leonard")
    start = dict(zip("xyz", random.uniform(0.05, 1, 3).tolist(), strict=True))
    weaker, stronger = sorted(p.values())
    if weaker + stronger < 2:
        return Case(text, p, start, dict.fromkeys("xyz", settles(1 / (1 + weaker + stronger))))
    if weaker >= 1:
        return may_leonard(random)
    return Case(text, p, start, dict.fromkeys("xyz", ("cycles", None) if weaker + stronger == 2 else TURNS))


def epidemic(random: Random) -> Case:
    """The final size solves ln(S / S0) = -(beta / gamma) (S0 + I0 - S) / N (Kermack and McKendrick)."""
    text, p, start = _from_sliders(random, "sir")
    S, I, R = start.values()  # noqa: E741
    if I == 0:
        return Case(text, p, start, {"S": settles(S) if S else ABSENT, "I": ABSENT, "R": settles(R) if R else ABSENT})
    if p["gamma"] == 0:
        left = 0 if p["beta"] else S
        return Case(text, p, start, {"S": settles(left) if S else ABSENT, "I": settles(S + I - left)})
    pressure = p["beta"] / p["gamma"] / p["N"]
    if pressure * (S + I) > 300:
        return epidemic(random)
    left = S * math.exp(brentq(lambda u: u + pressure * (S + I - S * math.exp(u)), -400, 0, xtol=1e-14))
    return Case(text, p, start, {"S": settles(left) if S else ABSENT, "I": DIES, "R": settles(S + I + R - left)})


FAMILIES: tuple[Callable[[Random], Case], ...] = (
    *(polynomial, one_species, community, community, community, chain),
    *(lotka_volterra, scavenger, logistic_prey, harvest, allee, competition),
    *(two_predators, enrichment, may_leonard, epidemic),
)
