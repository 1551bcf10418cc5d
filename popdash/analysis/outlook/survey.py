"""The outlook for many parameter values at once, as a map needs it.

Runs that settle are found together, in vector lanes, and are held to the same proof as any other. The rest get an
inquiry each.
"""

from collections.abc import Iterator

import numpy as np

from popdash.analysis.batches import HORIZONS, batch_of, populations, steps_allowed
from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Evidence, Future, Futures
from popdash.analysis.outlook.inquiry import Effort
from popdash.analysis.outlook.invariants import shares_in
from popdash.analysis.outlook.outlook import community_of, outlook_of
from popdash.analysis.outlook.rates import ROUND_OFF
from popdash.analysis.outlook.settling import settling
from popdash.analysis.outlook.steady import NEARLY_STILL
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode import lanes
from popdash.solvers.ode.lanes import LOW, Batch
from popdash.solvers.ode.pulses import sharp_parts
from popdash.solvers.problem import Problem

# A cell is one of thousands, and its neighbours show how near an edge it is. One that gets this far is no quick case.
_FOR_A_CELL = Effort(rounds=Effort().rounds[1:-1], checks_knife_edges=False)


def settled_in(community: Community, rows: Floats, batch: Batch) -> Floats:
    """For each run the equilibrium that it is proven to be drawn in to, or NaN."""
    problem = community.problem
    final, ranges = populations(problem, batch.final), populations(problem, batch.ranges)
    levels = np.full(final.shape, np.nan)
    if not community.forcing.absent:
        return levels
    peaks = np.abs(ranges).max(axis=(2, 3))
    still = np.ptp(ranges[..., -1], axis=2) <= NEARLY_STILL * peaks
    # Lanes do not stop at zero, so a run that went below it tells nothing. That covers a typed harvest too.
    crossed = (ranges[:, :, LOW].min(axis=2) < -1e-6 * peaks) & (problem.start_array >= 0)
    chosen = np.flatnonzero((batch.status == lanes.FINISHED) & (still & ~crossed).all(axis=1))
    if len(chosen):
        states = np.where(community.never_negative, np.abs(final[chosen]), final[chosen])
        found = settling(community.rates, rows[chosen], states, peaks[chosen], community.never_negative)
        levels[chosen[found.proven]] = found.levels[found.proven]
    return levels


def _may_start_on_invariant_set(community: Community, rows: Floats) -> Mask:
    """Whether a species starts at rest, or two at the same relative rate. Round-off would carry a lane off."""
    start = community.problem.start_array
    present = start != 0
    local = community.rates.at(np.tile(start, (len(rows), 1)), rows)
    rates, terms = (each[:, present] / start[present] for each in (local.rates, local.rate_terms))
    slack = ROUND_OFF * (np.abs(terms)[:, :, None] + np.abs(terms)[:, None, :])
    alike = np.triu(np.abs(rates[:, :, None] - rates[:, None, :]) <= slack, 1).any(axis=(1, 2))
    return np.asarray(alike | local.at_rest()[:, present].all(axis=1))


def _settled_levels(community: Community, rows: Floats) -> Floats:
    problem = community.problem
    levels = np.full((len(rows), len(problem.start)), np.nan)
    if not community.forcing.absent or sharp_parts(community.equations).all or shares_in(community):
        return levels
    still_open = np.flatnonzero(~_may_start_on_invariant_set(community, rows))
    for horizon in HORIZONS[:2]:
        if len(still_open):
            batch = batch_of(problem, rows[still_open], horizon * problem.t_end, max_steps=steps_allowed(problem))
            levels[still_open] = settled_in(community, rows[still_open], batch)
            still_open = still_open[np.isnan(levels[still_open, 0])]
    return levels


def survey(problem: Problem, rows: Floats) -> Iterator[Futures]:
    """For each row of parameters in turn, from the problem's start. A caller may stop when its time is up."""
    community = community_of(problem)
    with np.errstate(all="ignore"):
        settled = _settled_levels(community, rows)
    for row, levels in zip(rows.tolist(), settled.tolist(), strict=True):
        # A variable at zero that is a population only with some values needs a look at the cell's own.
        doubtful_zero = 0 in levels and not problem.model.units and not community.rates.factored.all()
        if np.isnan(levels[0]) or doubtful_zero:
            yield outlook_of(problem._replace(params=dict(zip(problem.params, row, strict=True))), _FOR_A_CELL).futures
        else:
            pairs = zip(community.species, levels, strict=True)
            yield {
                name: Future.at_level(level, name in community.populations, Evidence.DRAWN_IN) for name, level in pairs
            }
