"""Evidence that a run ends at an equilibrium."""

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Evidence, Future, Futures
from popdash.analysis.outlook.following import follow, has_failed
from popdash.analysis.outlook.rates import ROUND_OFF
from popdash.analysis.outlook.settling import Modes, modes_at, relaxed, settling, units_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.trajectory import Trajectory

NEARLY_STILL = 0.05  # of its peak: a species that has lately moved by more is not worth the proof yet
_TURNING = 1e-6  # a mode turns if its imaginary part is above this share of the eigenvalue; a double one has 1e-8

# Towards an equilibrium with a neutral mode Newton's method only halves the distance, so it needs many more steps.
_PATIENTLY = np.minimum(10 * 4.0 ** np.arange(90), 1e30)
_FADED = 1e-4  # a variable that those steps have shrunk to this share of its size is tried at zero
_CLOSE, _LOST_IN_ERROR = 0.03, 1e-6  # distances from the equilibrium, as a share of each peak
_DRIFT = 1e-9  # a total drifts by about this much in a run, and can tip an exact tie by as much
_PROBES = 1e-2, 1e-5  # of its peak. From the first it may only crash again
_PROBE_STEPS = 4000
_DOUBLINGS = 4  # of time, over which the distance must keep to one power law
_POWERS = 0.15, 3.0  # x' = -x^n gives t^(-1/(n - 1)), which is 1/t for a plain tie
_SAME_POWER = 1.25  # an exponential approach would double its power with each doubling of time


def at_levels(community: Community, levels: Floats, eigenvalues: Complex, evidence: Evidence) -> Futures:
    damped = bool((np.abs(eigenvalues.imag) > _TURNING * np.abs(eigenvalues)).any())
    return {
        name: Future.at_level(level, name in community.populations, evidence)._replace(damped=damped)
        for name, level in zip(community.species, levels, strict=True)
    }


def peaks_of(run: Trajectory) -> Floats:
    return np.asarray(np.abs(run.y).max(axis=0))


def drawn_in(community: Community, run: Trajectory) -> Futures:
    state, peaks = run.y[-1:], peaks_of(run)[None]
    if (np.ptp(run.y[-len(run.t) // 20 :], axis=0) > NEARLY_STILL * peaks).any():
        return {}
    found = settling(community.rates, community.params[None], state, peaks, community.never_negative)
    if not found.proven[0]:
        return {}
    return at_levels(community, found.levels[0], found.eigenvalues[0], Evidence.DRAWN_IN)


def equilibrium_near(community: Community, state: Floats, peaks: Floats) -> tuple[Floats, Modes] | None:
    units = units_of(state[None], peaks[None], community.never_negative)
    levels, found = relaxed(community.rates, community.params, state[None], units)
    if not found[0] or (levels[0, community.never_negative] < 0).any():
        return None
    return levels[0], modes_at(community.rates, community.params, levels, units)


def _distances(run: Trajectory, levels: Floats, peaks: Floats) -> Floats:
    return np.asarray((np.abs(run.y - levels) / np.where(peaks > 0, peaks, 1)).max(axis=1))


def _falls_by_a_power_of_time(run: Trajectory, levels: Floats, peaks: Floats) -> bool:
    times, distances = run.t, _distances(run, levels, peaks)
    still_to_come = np.maximum.accumulate(distances[::-1])[::-1]  # the envelope, if the run spirals
    measurable = np.flatnonzero(still_to_come > _LOST_IN_ERROR)
    if still_to_come[-1] > _CLOSE or not len(measurable):
        return False
    # The very end is left out, as the envelope there rests on less than a lap.
    last = min(times[measurable[-1]], 0.8 * times[-1])
    marks = last / 2.0 ** np.arange(_DOUBLINGS + 1)
    powers = np.diff(np.log2(np.interp(marks, times, still_to_come)))
    return bool(_POWERS[0] < powers.min() and powers.max() < min(_POWERS[1], _SAME_POWER * powers.min()))


def _would_fade_from_higher_up(community: Community, run: Trajectory, levels: Floats) -> bool:
    """A crash can leave so little of a species that its slow decline is lost in the run's error.

    With the others at rest it has one way to go, so a run that starts it higher passes through where it is now.
    """
    peaks, fading = peaks_of(run), levels == 0
    if fading.sum() != 1 or _distances(run, levels, peaks)[-1] > _FADED:
        return False
    for share in _PROBES:
        start = np.where(fading, share * peaks, levels)
        probe = follow(community.starting_at(start), _PROBE_STEPS)
        if not has_failed(probe) and _falls_by_a_power_of_time(probe, levels, np.where(fading, start, peaks)):
            return True
    return False


def slow_approach(community: Community, run: Trajectory) -> Futures:
    """At an exact tie the equilibrium has a neutral mode, and the last of the way takes for ever."""
    state, peaks = run.y[-1:], peaks_of(run)
    units = units_of(state, peaks[None], community.never_negative)
    # The run, or else those steps, may leave only a trace of what is fading.
    levels = state
    for _ in range(2):
        without_traces = np.where(np.abs(levels) < _LOST_IN_ERROR * peaks, 0, levels)
        levels, found = relaxed(community.rates, community.params, without_traces, units, _PATIENTLY, _FADED)
        if not found[0] or (levels[0, community.never_negative] < 0).any():
            return {}
    if community.rates.loses_a_term(levels, community.params[None])[0]:
        return {}
    modes = modes_at(community.rates, community.params, levels, units)
    is_tie = (np.abs(modes.margins) <= _DRIFT * modes.terms).any() or not (levels == 0).any()
    if (modes.margins > _DRIFT * modes.terms).any() or not is_tie:
        return {}
    if not _falls_by_a_power_of_time(run, levels, peaks) and not _would_fade_from_higher_up(community, run, levels[0]):
        return {}
    futures = at_levels(community, levels[0], modes.eigenvalues[0], Evidence.SLOW_APPROACH)
    return {name: future._replace(on_edge=True) for name, future in futures.items()}


def _volterra_weights(effects: Floats) -> Floats:
    """Weights d with d_i |a_ij| = d_j |a_ji|, as nearly as can be. A predator's gain then cancels its prey's loss."""
    pairs = np.argwhere(np.triu((effects != 0) & (effects.T != 0), 1))
    if not len(pairs):
        return np.ones(len(effects))
    first, second = pairs.T
    links = np.eye(len(effects))[first] - np.eye(len(effects))[second]
    ratios = np.log(np.abs(effects[second, first] / effects[first, second]))
    return np.asarray(np.exp(np.linalg.lstsq(links, ratios)[0]))


def by_volterras_theorem(community: Community, run: Trajectory) -> Futures:
    """For per-capita rates that are linear, g = r + A x, however slow the spiral.

    V = Σ d_i (x_i - x*_i - x*_i ln(x_i / x*_i)) changes at the rate (x - x*)ᵀ D A (x - x*), plus d_i x_i g_i(x*) for
    each species that is absent at x*. If D A + Aᵀ D has no positive eigenvalue and no such species can invade, V only
    falls. The run then ends at x*, given that no mode there is neutral.
    """
    conditions = conditions_of(community.problem.model)
    if not (conditions.linear and conditions.factored.all() and community.never_negative.all()):
        return {}
    # In such a model the average over a long time is near the equilibrium that the run goes round.
    late = run.at(np.linspace(run.t[-1] / 2, run.t[-1], len(run.t)))
    peaks = peaks_of(run)
    near = equilibrium_near(community, late.mean(axis=0), peaks) if np.isfinite(peaks).all() else None
    if not near or not (near[1].margins < 0).all():
        return {}
    effects = conditions.at(near[0], community.params)[2] * peaks
    weighted = _volterra_weights(effects)[:, None] * effects
    symmetric = weighted + weighted.T
    symmetric[np.abs(symmetric) <= 100 * ROUND_OFF * np.abs(weighted)] = 0
    scales = np.sqrt(np.abs(np.diag(symmetric)))
    if symmetric[scales == 0].any():
        return {}
    scales[scales == 0] = 1
    if np.linalg.eigvalsh(symmetric / np.outer(scales, scales)).max() > ROUND_OFF:
        return {}
    return at_levels(community, near[0], near[1].eigenvalues[0], Evidence.LYAPUNOV_FUNCTION)
