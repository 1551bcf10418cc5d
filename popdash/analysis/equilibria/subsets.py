"""Gathers the roots of the equilibrium conditions by trying each set of species with the others at zero."""

from itertools import product

import numpy as np

from popdash.analysis.equilibria.conditions import LOOSE_TOLERANCE, Mask
from popdash.analysis.equilibria.linear import linear_root
from popdash.analysis.equilibria.multistart import searched_roots
from popdash.analysis.equilibria.roots import Root, RootProblem
from popdash.errors import PopdashError
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

_FEWEST_STARTS = 8  # for one set of species: two of each form of start
_LEAST_SHARING = 10  # no set gets more than one part in this many of the starts, which is plenty for small models
_THINNING = 2.5  # each further species in the model divides a set's starts by this, since the sets double in number
_ORDER_DIGITS = 8  # sizes that agree to this many digits are a tie, whatever their round-off


class OutOfTime(PopdashError):
    """The time budget ended before every set of species had been tried."""


def _starts_for(present: Mask, starts: int) -> int:
    """A set's share of the starts. It doubles with each member, as there is more room to search."""
    share = starts * 2.0 ** (present.sum() - 1) / _THINNING ** len(present)
    return int(np.clip(share, _FEWEST_STARTS, starts / _LEAST_SHARING))


def _roots_among(problem: RootProblem, present: Mask, starts: int) -> list[Root]:
    """The roots in which just the `present` species are not zero."""
    conditions = problem.conditions
    if not present.any():
        origin = np.zeros(len(present))
        return [Root(origin)] if conditions.hold(origin, problem.params, conditions.binding(present)) else []
    if conditions.linear:
        root = linear_root(problem, present)
        return [root] if root else []
    return searched_roots(problem, present, _starts_for(present, starts))


def _is_edge_of(problem: RootProblem, root: Root, family: Root) -> bool:
    """Whether a root with fewer species is merely where a family meets an axis."""
    members = family.state != 0
    if family.dimension <= root.dimension or not members[root.state != 0].all():
        return False
    binding = problem.conditions.binding(members)
    return bool(problem.conditions.hold(root.state, problem.params, binding, LOOSE_TOLERANCE))


def _drawn_to(problem: RootProblem, line: Root, end: Floats) -> Root:
    """A search finds scattered points of a line. This carries them on to an end, if the way there is straight."""
    if line.points is None or problem.conditions.linear:
        return line
    first, last = line.points[0], line.points[-1]
    is_before = np.abs((end - first) / problem.typical).sum() < np.abs((end - last) / problem.typical).sum()
    midway = (end + (first if is_before else last)) / 2
    binding = problem.conditions.binding(midway != 0)
    if not problem.conditions.hold(midway, problem.params, binding, LOOSE_TOLERANCE):
        return line
    return line._replace(points=np.vstack([end, line.points] if is_before else [line.points, end]))


def _with_its_ends(problem: RootProblem, root: Root, edges: list[Root], roots: list[Root]) -> Root:
    """A line is listed by one of its ends, since any other point of it is an arbitrary choice.

    The origin, or an end that another family shares, would not tell which line is meant.
    """
    if root.dimension != 1:
        return root
    ends = [edge for edge in edges if _is_edge_of(problem, edge, root)]
    line = root
    for end in ends:
        line = _drawn_to(problem, line, end.state)
    for end in ends:
        is_shared = sum(_is_edge_of(problem, end, family) for family in roots) > 1
        if end.state.any() and not is_shared:
            return line._replace(state=end.state)
    return line


def _listing_order(root: Root) -> tuple[float, ...]:
    """Fewest species first, then by which are present, then nearest zero. A mirror pair goes by its signs."""
    species_count = int(np.count_nonzero(root.state))
    absent = root.state == 0
    sizes = [float(f"{abs(value):.{_ORDER_DIGITS}g}") for value in root.state]
    return (species_count, *absent, *sizes, *root.state)


def all_roots(problem: RootProblem, starts: int) -> list[Root]:
    """The roots of every set of species. `starts` sets the effort of a search. Raises `OutOfTime`."""
    # The largest sets go first, so that a family is known before its edges turn up.
    subsets = sorted(product((True, False), repeat=len(problem.positive)), key=sum, reverse=True)
    roots: list[Root] = []
    edges: list[Root] = []
    for present in np.array(subsets):
        if out_of_time():
            raise OutOfTime("There are too many sets of species to search here. Use popdash.equilibria in Python.")
        with np.errstate(all="ignore"):
            found = _roots_among(problem, present, starts)
        for root in found:
            if not np.isfinite(problem.conditions.changes(root.state, problem.params)).all():
                continue  # the equations are undefined here, as x/(x + y) is at the origin
            if any(_is_edge_of(problem, root, family) for family in roots):
                edges.append(root)
            else:
                roots.append(root)
    return sorted((_with_its_ends(problem, root, edges, roots) for root in roots), key=_listing_order)
