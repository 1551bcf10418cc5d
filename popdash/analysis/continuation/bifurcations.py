"""Every branch of equilibria over a parameter's range, and the points at which their stability changes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

import numpy as np

from popdash.analysis.continuation.curve import Curve, Sweep, distance_to_path
from popdash.analysis.equilibria.conditions import Mask, conditions_of
from popdash.analysis.equilibria.search import OutOfTime, never_negative, require_autonomous, roots_of, typical_sizes
from popdash.errors import PopdashError
from popdash.models.model import Model, finite_number
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose
from popdash.wording import unknown

# Positions at which branches are looked for. They avoid round values, where a model is often degenerate.
_SEED_POSITIONS = (0.0007, *((np.arange(14) + 0.4567) / 14), 0.9993)
_SEED_STARTS = 600
_MOST_BRANCHES = 150
_ENDLESS, _NEAREST = 12, 5  # so many equilibria among the same species are taken to go on for ever


@dataclass(frozen=True, eq=False)
class Branch:
    """Shapes (points,), (points, species) and (points,)."""

    values: Floats
    states: Floats
    stable: Mask


class PointKind(StrEnum):
    FOLD = "fold"
    BRANCH = "branch"
    HOPF = "hopf"

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


@dataclass(frozen=True, eq=False)
class Point:
    kind: PointKind
    value: float
    state: Floats


@dataclass(frozen=True, eq=False)
class Diagram:
    branches: list[Branch]
    points: list[Point]
    too_many_branches: bool = False  # only some were followed
    cut_short: bool = False  # the time budget ended first; having no branches or no points then proves nothing

    @property
    def complete(self) -> bool:
        return not (self.too_many_branches or self.cut_short)


def unstable_count(eigenvalues: Complex) -> int:
    """A centre's real parts are zero but for round-off, and must not count."""
    sizes = np.abs(eigenvalues)
    return int((eigenvalues.real > 1e-10 * sizes + 1e-14 * sizes.max()).sum())


def is_stable(eigenvalues: Complex) -> bool:
    return unstable_count(-eigenvalues) == len(eigenvalues)


def _has_unstable(curve: Curve, count: int, point: Floats) -> bool:
    return unstable_count(curve.eigenvalues(point)) == count


def _changes(curve: Curve, first: Floats, last: Floats) -> Iterator[tuple[Floats, PointKind]]:
    """Where the number of unstable modes changes between two neighbouring points, and how."""
    turns = curve.tangent(first)[-1] * curve.tangent(last)[-1] * (curve.tangent(first) @ curve.tangent(last)) <= 0
    ends = curve.eigenvalues(first), curve.eigenvalues(last)
    count, pace = unstable_count(ends[0]), max(np.abs(each.real).min() + 1e-6 * np.abs(each).max() for each in ends)
    if unstable_count(-ends[0]) == unstable_count(-ends[1]):
        return  # a mode that is neutral on one side, as at a centre, has not crossed
    for _ in ends[0]:
        if count == unstable_count(ends[1]) or np.abs(last - first).max() < 1e-10:
            return
        before, first = curve.edge(first, last, partial(_has_unstable, curve, count))
        after = curve.eigenvalues(first)
        side = max(after, curve.eigenvalues(before), key=unstable_count)
        count = unstable_count(after)
        if not unstable_count(side):
            continue
        crossing = side[np.argsort(-side.real)[unstable_count(side) - 1]]
        # An eigenvalue that jumps, at a switch or through a pole, does not cross.
        if crossing.real < 0.01 * max(pace, *(np.abs(each.real).max() for each in ends)):
            oscillates = abs(crossing.imag) > 1e3 * crossing.real and abs(crossing.imag) > 1e-5 * np.abs(side).max()
            yield before, PointKind.HOPF if oscillates else PointKind.FOLD if turns else PointKind.BRANCH


class _Survey:
    def __init__(self, problem: Problem, sweep: Sweep) -> None:
        self.problem, self.sweep = problem, sweep
        self.factored = conditions_of(problem.model).factored
        self.positive = never_negative(self._at(sweep.low)) & never_negative(self._at(sweep.high))
        self.complete = True
        self.seeds = [seed for position in _SEED_POSITIONS for seed in self._equilibria_at(position)]
        sizes = np.abs([typical_sizes(problem) * 0, *(state for state, _ in self.seeds)]).T
        usual = [
            np.median(size[size > 0]) if size.any() else own
            for size, own in zip(sizes, typical_sizes(problem), strict=True)
        ]
        self.scales = 0.2 * np.array(usual)
        self.paths: list[tuple[Curve, Floats]] = []
        self.branches: list[Branch] = []
        self.points: list[Point] = []

    def _at(self, value: float) -> Problem:
        return self.problem.with_params({self.sweep.name: value})

    def _equilibria_at(self, position: float) -> list[tuple[Floats, float]]:
        value = self.sweep.value(position)
        states = [root.state for root in roots_of(self._at(value), _SEED_STARTS, self.positive) if not root.dimension]
        if states and max(Counter((state != 0).tobytes() for state in states).values()) > _ENDLESS:
            start, sizes = np.array([*self.problem.start.values()]), typical_sizes(self.problem)
            states = sorted(states, key=lambda state: np.abs((state - start) / sizes).sum())[:_NEAREST]
            self.complete = False
        return [(state, value) for state in states]

    def _is_known(self, curve: Curve, point: Floats) -> bool:
        for other, path in self.paths:
            if (other.free == curve.free).all() and distance_to_path(point, path) < 3e-3:
                # Near a crossing two branches are close, but they run in different directions.
                nearest = np.linalg.norm(path - point, axis=1).argmin()
                chord = path[min(nearest + 1, len(path) - 1)] - path[max(nearest - 1, 0)]
                if abs(chord @ curve.tangent(point)) >= 0.97 * np.linalg.norm(chord):
                    return True
        return False

    def _note(self, curve: Curve, point: Floats, kind: PointKind) -> None:
        if not 1e-7 < point[-1] < 1 - 1e-7 or not curve.is_at_rest(point):
            return
        state = curve.state(point)
        state[np.abs(state) < 1e-7 * self.scales] = 0
        for index, other in enumerate(self.points):
            near = np.abs(np.arcsinh(other.state / self.scales) - np.arcsinh(state / self.scales)).max() < 1e-3
            if (
                near
                and abs(self.sweep.position(other.value) - point[-1]) < 1e-6
                and (other.kind == "hopf") == (kind == "hopf")
            ):
                self.points[index] = other if kind != "branch" else Point(kind, other.value, other.state)
                return
        self.points.append(Point(kind, self.sweep.value(point[-1]), state))
        if kind == "branch":
            # The branch that crosses here may be too short for any other seed to fall on.
            beside = [position for position in (point[-1] - 1e-4, point[-1] + 1e-4) if 0 < position < 1]
            self.seeds += [seed for position in beside for seed in self._equilibria_at(position)]

    def trace(self, state: Floats, value: float) -> None:
        curve = Curve(self.problem, self.sweep, (state != 0) | ~self.factored, self.scales, self.positive)
        first = curve.point(state, value)
        if self._is_known(curve, first):
            return
        path = curve.through(first)
        self.paths.append((curve, path))
        spectra = [curve.eigenvalues(point) for point in path]
        drawn = [(path[0], spectra[0])]
        for row in range(1, len(path)):
            if (
                unstable_count(spectra[row - 1]) != unstable_count(spectra[row])
                and np.isfinite(spectra[row - 1 : row + 1]).all()
            ):
                for point, kind in _changes(curve, path[row - 1], path[row]):
                    self._note(curve, point, kind)
                    drawn.append((point, curve.eigenvalues(point)))
            drawn.append((path[row], spectra[row]))
        values = np.array([self.sweep.value(point[-1]) for point, _ in drawn])
        states = np.array([curve.state(point) for point, _ in drawn])
        self.branches.append(Branch(values, states, np.array([is_stable(spectrum) for _, spectrum in drawn])))


def diagram_of(problem: Problem, sweep: Sweep) -> Diagram:
    require_autonomous(problem.model)
    with np.errstate(all="ignore"):
        try:
            survey = _Survey(problem, sweep)
        except OutOfTime:
            return Diagram([], [], cut_short=True)
        with suppress(OutOfTime):
            while survey.seeds and len(survey.branches) < _MOST_BRANCHES and not out_of_time():
                survey.trace(*survey.seeds.pop(0))
    too_many = not survey.complete or (bool(survey.seeds) and len(survey.branches) >= _MOST_BRANCHES)
    return Diagram(survey.branches, sorted(survey.points, key=lambda point: point.value), too_many, out_of_time())


def checked_sweep(model: Model, name: str, span: Sequence[float]) -> Sweep:
    if not isinstance(name, str) or name not in model.params:
        raise PopdashError(unknown("parameter", name, model.params))
    try:
        low, high = sorted(finite_number(f"An end of the range of {name}", end) for end in span)
    except (TypeError, ValueError):
        raise PopdashError(f"The range of {name} must be two numbers. Give (low, high).") from None
    if not 1e-9 * max(abs(low), abs(high)) < high - low < 1e300:
        raise PopdashError(f"The range of {name} has no width to follow. Give two different ends.")
    return Sweep(name, low, high)


def bifurcations(model: Model, name: str, span: Sequence[float], params: Mapping[str, float] | None = None) -> Diagram:
    """Equilibria as the parameter `name` runs over `span`, with folds, branch points and Hopf points in order."""
    problem = pose(model, params)
    return diagram_of(problem, checked_sweep(model, name, span))
