"""Every branch of equilibria over a parameter's range, and the points at which their stability changes.

Equilibria are searched for at a few values of the parameter. Each is a *seed*, from which a branch is followed both
ways, unless it lies on a branch that is already known.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popdash.analysis.continuation.crossings import Stability, crossings, has_crossing
from popdash.analysis.continuation.curve import Curve
from popdash.analysis.continuation.diagram import Branch, Diagram, Omission, Point, PointKind
from popdash.analysis.continuation.path import distance_to_path, path_through
from popdash.analysis.continuation.sweep import Sweep, checked_sweep
from popdash.analysis.continuation.swept_totals import SweptTotals
from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.search import never_negative, require_autonomous, roots_of, typical_sizes
from popdash.analysis.equilibria.subsets import OutOfTime
from popdash.models.model import Model
from popdash.solvers.budget import limited, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose

# Positions in the range at which seeds are looked for. They avoid round values, where a model is often degenerate.
_SEED_POSITIONS = (0.0007, *((np.arange(14) + 0.4567) / 14), 0.9993)
_SEED_STARTS = 600  # fewer than for a single search, since a branch needs to be hit at only one of the positions
_BESIDE = 1e-4  # how far to either side of a branch point to look for the branch that crosses there
_SCALE_SHARE = 0.2  # of a species' usual size: below it a curve's coordinate is linear, and above it logarithmic

_MOST_BRANCHES = 150  # a figure with more cannot be read
_ENDLESS = 12  # more equilibria than this among the same species are taken to go on for ever, as a pendulum's do
_NEAREST = 5  # of those, so many nearest the start are followed

# A seed is on a known path if it is near it and runs the same way.
_ON_PATH = 3e-3  # a tenth of the longest step, which is more than a chord strays from its curve
_SAME_DIRECTION = 0.97  # a cosine: within 14 degrees

# A bifurcation is found again from each branch through it, a little differently each time.
_SAME_POSITION = 1e-6
_SAME_STATE = 1e-3  # relative; wider, since near a fold the state moves as the square root of the parameter
_AT_END = 1e-7  # a point this near an end of the range has only one side, so no change can be shown
_ABSENT = 1e-7  # beside a species' scale: zero, but for the error in locating the point


class _Seed(NamedTuple):
    state: Floats
    value: float


def _scales(problem: Problem, seeds: list[_Seed]) -> Floats:
    """For each species a share of its median size in the seeds, or of its start if it is in none."""
    usual = typical_sizes(problem)
    for species in range(len(usual)):
        sizes = [abs(seed.state[species]) for seed in seeds if seed.state[species]]
        if sizes:
            usual[species] = np.median(sizes)
    return _SCALE_SHARE * usual


def _seem_endless(states: list[Floats]) -> bool:
    count_by_species_present = Counter(tuple(state != 0) for state in states)
    return any(count > _ENDLESS for count in count_by_species_present.values())


def _nearest_the_start(problem: Problem, states: list[Floats]) -> list[Floats]:
    start = np.array([*problem.start.values()])
    sizes = typical_sizes(problem)
    return sorted(states, key=lambda state: np.abs((state - start) / sizes).sum())[:_NEAREST]


def _lies_on(path: Floats, curve: Curve, point: Floats) -> bool:
    if distance_to_path(point, path) < _ON_PATH:
        # Near a crossing two branches are close, but they run in different directions.
        nearest = np.linalg.norm(path - point, axis=1).argmin()
        chord = path[min(nearest + 1, len(path) - 1)] - path[max(nearest - 1, 0)]
        return bool(abs(chord @ curve.tangent(point)) >= _SAME_DIRECTION * np.linalg.norm(chord))
    return False


class _Survey:
    """A diagram in the making. It holds what has been found, so that running out of time loses none of it."""

    def __init__(self, problem: Problem, sweep: Sweep) -> None:
        self._problem = problem
        self._sweep = sweep
        self._totals = SweptTotals(problem, sweep)
        self._factored = conditions_of(problem.model).factored
        self._positive = never_negative(self._problem_at(sweep.low)) & never_negative(self._problem_at(sweep.high))
        self._scales = typical_sizes(problem)  # until the seeds give better ones
        self._positions_to_search = list(_SEED_POSITIONS)
        self._seeds: list[_Seed] = []
        self._paths: list[tuple[Curve, Floats]] = []
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        self.left_out: set[Omission] = set()

    def explore(self) -> None:
        """Follows every branch, or as many as there is time for. May raise `OutOfTime`."""
        self._search_for_seeds()
        self._scales = _scales(self._problem, self._seeds)
        while self._seeds and not out_of_time():
            if len(self.branches) >= _MOST_BRANCHES:
                self.left_out.add(Omission.TOO_MANY)
                return
            self._follow(self._seeds.pop(0))
            self._search_for_seeds()
        if not self._seeds and not all(map(self._is_accounted_for, self.points)):
            self.left_out.add(Omission.CROSSING)
        if Omission.FAMILIES not in self.left_out and self._has_family_at_own_value():
            self.left_out.add(Omission.FAMILIES)
        if not self.branches and not self.left_out:
            self.left_out.add(Omission.NONE_FOUND)

    def _has_family_at_own_value(self) -> bool:
        """The seeds avoid round values. But a model is often set to just such a one, as with births equal to deaths."""
        value = self._problem.params[self._sweep.name]
        if not _AT_END < self._sweep.position(value) < 1 - _AT_END or (held := self._totals.at(value)) is None:
            return False
        return any(root.dimension for root in roots_of(self._problem, _SEED_STARTS, self._positive, held))

    def _is_accounted_for(self, point: Point) -> bool:
        """Two branches meet at a branch point. The second may be a line of equilibria at just that value."""
        if point.kind != PointKind.BRANCH:
            return True
        meeting = 0
        for curve, path in self._paths:
            is_near = distance_to_path(curve.point(point.state, point.value), path) < _ON_PATH
            if is_near and not point.state[~curve.free].any():
                meeting += 1
        return meeting > 1

    def _problem_at(self, value: float) -> Problem:
        return self._problem.with_params({self._sweep.name: value})

    def _search_for_seeds(self) -> None:
        while self._positions_to_search:
            self._add_seeds_at(self._positions_to_search.pop(0))

    def _add_seeds_at(self, position: float) -> None:
        value = self._sweep.value(position)
        held = self._totals.at(value)
        if held is None:
            self.left_out.add(Omission.STOPPED)
            return
        roots = roots_of(self._problem_at(value), _SEED_STARTS, self._positive, held)
        states = [root.state for root in roots if not root.dimension]
        if len(states) < len(roots):
            self.left_out.add(Omission.FAMILIES)
        if _seem_endless(states):
            states = _nearest_the_start(self._problem, states)
            self.left_out.add(Omission.TOO_MANY)
        self._seeds += [_Seed(state, value) for state in states]

    def _follow(self, seed: _Seed) -> None:
        free = (seed.state != 0) | ~self._factored
        curve = Curve(self._problem, self._sweep, self._totals, free, self._scales, self._positive)
        first = curve.point(seed.state, seed.value)
        for other, path in self._paths:
            if (other.free == free).all() and _lies_on(path, curve, first):
                return
        path, is_whole = path_through(curve, first)
        if not is_whole and not out_of_time():
            self.left_out.add(Omission.STOPPED)
        self._paths.append((curve, path))
        self._add_branch(curve, path)

    def _add_branch(self, curve: Curve, path: Floats) -> None:
        """Notes the bifurcations on a path, and makes them points of its branch so that the drawn line meets them."""
        stabilities = [Stability.at(curve, point) for point in path]
        # An end may lie just where the slope is lost, on an axis or at the edge of the range.
        if not all(each.known for each in stabilities[1:-1] or stabilities):
            self.left_out.add(Omission.NO_SLOPE)
        points = [path[0]]
        stable = [stabilities[0].stable]
        for row in range(1, len(path)):
            if has_crossing(stabilities[row - 1], stabilities[row]):
                found = list(crossings(curve, path[row - 1], path[row]))
                if not found and 1 < row < len(path) - 1:
                    self.left_out.add(Omission.JUMP)
                for point, kind in found:
                    self._add_bifurcation(curve, point, kind)
                    points.append(point)
                    stable.append(Stability.at(curve, point).stable)
            points.append(path[row])
            stable.append(stabilities[row].stable)
        values = np.array([curve.value(point) for point in points])
        states = np.array([curve.state(point) for point in points])
        self.branches.append(Branch(values, states, np.array(stable)))

    def _is_same(self, known: Point, state: Floats, position: float, kind: PointKind) -> bool:
        if (known.kind == PointKind.HOPF) != (kind == PointKind.HOPF):
            return False
        distance = np.abs(np.arcsinh(known.state / self._scales) - np.arcsinh(state / self._scales)).max()
        return bool(distance < _SAME_STATE and abs(self._sweep.position(known.value) - position) < _SAME_POSITION)

    def _add_bifurcation(self, curve: Curve, point: Floats, kind: PointKind) -> None:
        position = point[-1]
        if not _AT_END < position < 1 - _AT_END:
            return
        if not curve.is_equilibrium(point):
            self.left_out.add(Omission.JUMP)
            return
        state = curve.state(point)
        state[np.abs(state) < _ABSENT * self._scales] = 0
        for index, known in enumerate(self.points):
            if self._is_same(known, state, position, kind):
                if kind == PointKind.BRANCH:
                    # At a pitchfork the branch that turns back looks like a fold. The one that goes on shows more.
                    self.points[index] = replace(known, kind=kind)
                return
        self.points.append(Point(kind, curve.value(point), state))
        if kind == PointKind.BRANCH:
            # The branch that crosses here may be too short for any other seed to fall on.
            for beside in (position - _BESIDE, position + _BESIDE):
                if 0 < beside < 1:
                    self._positions_to_search.append(beside)


def diagram_of(problem: Problem, sweep: Sweep) -> Diagram:
    """If the time budget ends first, this gives what was found by then, which may be nothing, as `cut_short`."""
    require_autonomous(problem.model)
    with np.errstate(all="ignore"):
        survey = _Survey(problem, sweep)
        with limited() as work, suppress(OutOfTime):
            survey.explore()
    if work.cut_short:
        survey.left_out.add(Omission.TIME)
    points = sorted(survey.points, key=lambda point: point.value)
    left_out = tuple(each for each in Omission if each in survey.left_out)
    return Diagram(survey.branches, points, complete=not left_out, left_out=left_out)


def bifurcations(
    model: Model,
    name: str,
    span: Sequence[float],
    params: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Diagram:
    """Equilibria as the parameter `name` runs over `span`, with folds, branch points and Hopf points in order.

    They keep the conserved totals of `start`, which is the model's own by default.
    """
    problem = pose(model, params, start)
    return diagram_of(problem, checked_sweep(model, name, span))
