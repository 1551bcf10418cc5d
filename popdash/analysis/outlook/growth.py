"""Evidence that species grow without bound, or fade, at a pace that nothing will change."""

import numpy as np

from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Evidence, Fate, Future, Futures
from popdash.analysis.outlook.phase_line import future_among
from popdash.analysis.outlook.settling import modes_at
from popdash.analysis.outlook.switches import jumps_in
from popdash.models.language.expression import names_in
from popdash.models.language.intervals import Interval
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

_MARGIN = 0.05  # of its width, added to each end of a range that was only sampled
_LEAST_MARGIN = 1e-9  # of its size
_STEADY = 1e-4  # a pace that changed by less than this share in the later half of the run is steady
_AT_REST = 1e-8  # of its terms
_ENOUGH_CHANGE = 10.0  # e-folds in that time
_LN_FAR = 230.0  # 1e100: products of three such sizes are still floats
_SAMPLES = 200
_EXCITED = 1e-9  # a mode, or a species' part in it, that is smaller than this share may be only round-off


def _range_from_now_on(future: Future, lately: Floats, population: bool) -> Interval:
    if not future.known or (future.fate == Fate.GROWS and future.low != future.high):
        return (0.0 if population else -np.inf), np.inf
    if future.evidence == Evidence.REACHES_ZERO and lately.min() < 0:
        return -np.inf, np.inf
    ends = np.array([lately.min(), lately.max(), future.low, future.high])
    finite = ends[np.isfinite(ends)]
    if not len(finite):
        return (1e300, np.inf) if future.low > 0 else (-np.inf, -1e300)
    margin = _LEAST_MARGIN * np.abs(finite).max()
    if future.fate != Fate.GROWS:
        margin += _MARGIN * np.ptp(finite)
    low, high = ends.min() - margin, ends.max() + margin
    return max(low, 0.0) if population else low, high


def whatever_the_others_do(community: Community, run: Trajectory, name: str, others: Futures) -> Futures:
    """For a species that bears on none of the `others`, whose futures are known as far as they can be."""
    lately = dict(zip(community.species, run.y[np.searchsorted(run.t, 0.75 * run.t[-1]) :].T, strict=True))
    ranges = {
        other: _range_from_now_on(future, lately[other], other in community.populations)
        for other, future in others.items()
    }
    if community.equations.depends_on_time:
        ranges["t"] = float(run.t[-1]), np.inf
    value = float(np.clip(lately[name][-1], -1e299, 1e299))
    if value == 0 and community.problem.start[name] > 0 and not run.events:
        value = 1e-299  # it has underflowed
    future = future_among(community, name, value, ranges)
    return {name: future} if future else {}


def by_linear_theory(community: Community, run: Trajectory) -> Futures:
    """For x' = A x + b, the rates obey f' = A f. A mode that is in them now, and grows or stays, never stops."""
    equations = community.equations
    constant_jacobian = set(names_in(equations.jacobian)).isdisjoint(community.species)
    if not constant_jacobian or jumps_in(equations.rates, community.species):
        return {}
    early = run.y[: len(run.t) // 10 + 2]
    units = np.maximum(np.abs(early).max(axis=0), 1e-300)
    start = community.problem.start_array[None]
    modes = modes_at(community.rates, community.params, start, units[None])
    sizes = modes.inverse[0] @ (community.rates.at(start, community.params).rates[0] / units)
    growing = ((modes.margins[0] > 0) | modes.neutral[0]) & (np.abs(sizes) > _EXCITED * np.abs(sizes).max())
    futures = {}
    for index, name in enumerate(community.species):
        parts = modes.vectors[0, index] * sizes
        felt = growing & (np.abs(modes.vectors[0, index]) > _EXCITED)
        if felt.any():
            fastest = np.where(felt, modes.margins[0], -np.inf).argmax()
            swings = abs(modes.eigenvalues[0, fastest].imag) > _EXCITED * modes.terms[0, fastest]
            direction = 0 if swings else parts[fastest].real
            if direction <= 0 and name in community.populations:
                return {}  # it will be stopped at zero first, and the equations are then no longer these
            futures[name] = Future.unbounded(direction, Evidence.STEADY_GROWTH)
    return futures


def at_steady_pace(chart: Chart, run: Trajectory) -> Futures:
    """Each population has long been constant, or growing or fading exponentially, and would go on so at any size.

    That is checked along the line that their logarithms are following, out to sizes beyond any model.
    """
    community, points = chart.community, chart.points(run.states)
    usable = np.flatnonzero(np.isfinite(points).all(axis=1) & (points[:, chart.logarithmic] < _LN_FAR).all(axis=1))
    # Where the run went on into underflow and failed there, the part before is what counts.
    if run.stop and run.stop.cause.failed:
        usable = usable[(points[usable][:, chart.logarithmic] > -_LN_FAR).all(axis=1)]
    if len(usable) < 2:
        return {}
    end = float(run.t[usable[-1]])
    late = chart.along(run, np.linspace(end / 2, end, _SAMPLES))
    velocities, terms = chart.velocities(late)
    pace = velocities[-1]
    at_rest = (np.abs(velocities) <= _AT_REST * terms).all(axis=0)
    # A tally whose source has faded away is at rest too, though all of its terms have faded with it.
    ended = (
        chart.riders
        & (np.abs(pace) * end <= _AT_REST * np.abs(late[-1]))
        & (np.abs(pace) < np.abs(velocities[0]) / 100)
    )
    at_rest |= ended
    steady = chart.logarithmic & (np.ptp(velocities, axis=0) <= _STEADY * np.abs(pace))
    steady &= (np.abs(late[-1] - late[0]) > _ENOUGH_CHANGE) & ~at_rest
    if not (at_rest | steady).all() or not steady.any():
        return {}
    pace = np.where(steady, pace, 0)
    # As far as the fastest grower can go. By then every grower must be ten billion times its start.
    waits = np.where(pace > 0, (_LN_FAR - late[-1]) / pace, (late[-1] + _LN_FAR) / -pace)[steady].clip(0)
    growers = waits[pace[steady] > 0]
    together = late[-1] + np.linspace(0, (growers if len(growers) else waits).min(), _SAMPLES)[:, None] * pace
    ahead, ahead_terms = chart.velocities(together)
    unchanged = np.where(
        steady, np.abs(ahead - pace) <= np.abs(pace) / 2, np.abs(ahead) <= 100 * _AT_REST * ahead_terms
    )
    unchanged |= ended & (np.abs(ahead) <= np.abs(velocities[0]))
    if not unchanged.all() or ((pace > 0) & (together[-1] < points[0] + _LN_FAR / 10)).any():
        return {}
    levels = chart.values(late[-1])
    futures = {}
    for name, rate, level in zip(community.species, pace, levels, strict=True):
        if rate > 0:
            futures[name] = Future.unbounded(1, Evidence.STEADY_GROWTH)
        elif rate < 0:
            futures[name] = Future.at_level(0.0, True, Evidence.GROWTH_WHEN_RARE)
        else:
            futures[name] = Future.at_level(level, name in community.populations, Evidence.DRAWN_IN)
    return futures
