"""Evidence that a run ends on a closed orbit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from popdash.analysis.equilibria.conditions import TINY, Mask
from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.fates import Evidence, Fate, Future, Futures
from popdash.analysis.outlook.orbits import CLOSED, NOISE, Lap, closed, futures_on, quadrature
from popdash.analysis.outlook.steady import peaks_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.trajectory import Trajectory

_LONGEST_LAG = 128  # peaks, or seasons, in one lap
_NEARLY_CLOSED = 0.02  # of the orbit's size: a lap that misses by more is not worth solving for
_MOST_GUESSES = 2
_STRETCHES = 24  # into which a lap is cut, to find its calmest
_LEAST_SIZE = 1e-3  # of its peak: the unit of a variable that has all but come to rest at zero
_LEAST_AMPLITUDE = 1e-6  # a smaller swing may be the solver's own chatter about an equilibrium
_RARE = 7.0  # e-folds below its peak: a species that is so low, and falling, may be on its way out
_LEAST_DECLINE, _STEADY = 1e-3, 0.3  # in e-folds a lap, and how much that may differ from the lap before
_VANISHINGLY_RARE = 60.0  # e-folds: it then has no effect on anything
_LEAST_PLAIN = -500.0  # ln of the least start for a population that is not solved as its logarithm
_NEUTRAL = 1e-4  # a multiplier within this of 1 in size neither attracts nor repels, as far as one lap can tell
_LINEAR = 0.25  # the nonlinear terms may undo this share of what a lap gains on the orbit
_CLOSE = 0.05  # of the orbit's size
_SLACK = 100  # times the miss that the solved orbit itself may have
_AT_REST = 1e-8  # of its terms


def returns_of(chart: Chart, run: Trajectory) -> Floats:
    """The times at which to compare the run with itself: each season, or the peaks of the variable that swings most."""
    count = 3 * _LONGEST_LAG + 1
    if season := chart.community.forcing.common_period:
        last = int(run.t[-1] / season * (1 + 1e-12))
        return np.minimum(season * np.arange(max(last - count, 0), last + 1), run.t[-1])
    late = chart.points(run.states.rows(slice(len(run.t) // 2, None)))
    sizes = np.where(chart.logarithmic, 1, np.maximum(np.abs(late).max(axis=0), TINY))
    # Ups and downs, less the net change, so that a steady decline counts for nothing.
    swings = (np.abs(np.diff(late, axis=0)).sum(axis=0) - np.abs(late[-1] - late[0])) / sizes
    return run.steps.turning_times(int(np.nan_to_num(swings * ~chart.riders).argmax()), 1, count)


def _guesses(chart: Chart, run: Trajectory) -> Iterator[tuple[Lap, Mask]]:
    """The last laps of the run that nearly close, shortest first, each with the species that are fading on it."""
    times = returns_of(chart, run)
    if len(times) < 3:
        return
    forced = bool(chart.community.forcing.periods)
    steps, points = chart.points(run.states), chart.along(run, times)
    lags = np.arange(1, min((len(times) - 1) // 2, _LONGEST_LAG) + 1)
    gains, earlier_gains = points[-1] - points[-1 - lags], points[-1 - lags] - points[-1 - 2 * lags]
    # The range of each coordinate from the beginning of each lag on.
    first_rows = np.maximum(np.searchsorted(run.t, times[-1 - lags]) - 1, 0)
    highs = np.maximum.accumulate(steps[::-1])[::-1][first_rows]
    lows = np.minimum.accumulate(steps[::-1])[::-1][first_rows]
    plain_sizes = np.maximum(np.maximum(highs, -lows), _LEAST_SIZE * np.abs(steps).max(axis=0) + TINY)
    sizes = np.where(chart.logarithmic, np.maximum(highs - lows, 1), plain_sizes)

    rare = chart.logarithmic & (highs < steps.max(axis=0) - _RARE)
    underflowed = chart.logarithmic & ~chart.community.rates.factored & (points[-1] < _LEAST_PLAIN)
    steady_decline = (gains < -_LEAST_DECLINE) & (np.abs(gains - earlier_gains) < -_STEADY * gains)
    fading = ((rare & steady_decline) | underflowed) & ~chart.riders

    free = ~fading & ~chart.riders
    amplitudes = np.minimum(((highs - lows) / sizes * free).max(axis=1), 1)
    if forced:
        amplitudes[:] = 1  # the seasons set the pace, even if nothing swings
    misses = (np.abs(gains) / sizes * free).max(axis=1)
    earlier_misses = (np.abs(earlier_gains) / sizes * free).max(axis=1)
    # In chaos a lap nearly closes now and then, but seldom two running. On the way to a cycle each does better.
    nearing = (earlier_misses <= 10 * _NEARLY_CLOSED * amplitudes) & (misses <= 1.1 * earlier_misses + _LEAST_AMPLITUDE)
    closed_already = misses <= _LEAST_AMPLITUDE * amplitudes
    promising = (misses <= _NEARLY_CLOSED * amplitudes) & (nearing | closed_already) & (amplitudes > _LEAST_AMPLITUDE)
    best, tried = np.inf, 0
    for row in np.flatnonzero(promising):
        # A multiple of a lag that failed is worth a try only if it closes far better.
        if misses[row] < best / 3 and tried < _MOST_GUESSES:
            best, tried = misses[row], tried + 1
            start, period = points[-1], float(times[-1] - times[-1 - lags[row]])
            if not forced:
                start = _calmest_point(chart, run, period, free[row], sizes[row])
            yield Lap(chart, start, period, free[row], sizes[row], float(amplitudes[row]), forced), fading[row]


def _calmest_point(chart: Chart, run: Trajectory, period: float, free: Mask, sizes: Floats) -> Floats:
    """The middle of the last lap's calmest stretch. A lap is best begun where an error in its timing matters least."""
    times = run.t[-1] - period * np.linspace(0, 1 + 2 / _STRETCHES, _STRETCHES + 3)
    moves = np.abs(np.diff(chart.along(run, times.clip(0)) / sizes, axis=0))[:, free].max(axis=1)
    calmest = times[1 + np.maximum(moves[:-1], moves[1:]).argmin()]
    # A step is more exact than the curve between steps.
    step = int(np.abs(run.t - calmest).argmin())
    return np.asarray(chart.points(run.states.rows(slice(step, step + 1)))[0])


def _without(lap: Lap, fading: Mask) -> Lap:
    """With the fading species so rare that they have no effect. They keep their proportions."""
    start = np.where(fading, lap.start - _VANISHINGLY_RARE, lap.start)
    plain = fading & ~lap.chart.community.rates.factored
    if plain.any():
        start[plain] += max(0, _LEAST_PLAIN / 2 - start[plain].max())
    return replace(lap, start=start)


def _cannot_invade(guess: Lap, orbit: Lap, fading: Mask) -> bool:
    """Whether the fading species lose in a lap when rare, and are losing at much that rate already."""
    if not fading.any():
        return True
    chart = orbit.chart
    # A lap first, in which a group such as the exposed and the infected finds its proportions.
    settled_in = chart.after(orbit.start, orbit.period)
    when_rare = (chart.after(settled_in, orbit.period) - settled_in)[fading]
    now = (chart.after(guess.start, guess.period) - guess.start)[fading]
    underflowed = guess.start[fading] < _LEAST_PLAIN
    return bool(((when_rare < -_LEAST_DECLINE / 2) & ((now < when_rare / 2) | underflowed)).all())


def _is_drawn_in(guess: Lap, orbit: Lap, largest: float) -> bool:
    """Whether a lap from the run's own state does what linear theory says, which is to near the orbit."""
    across = orbit.across()
    offset = ((guess.start - orbit.start) / orbit.sizes)[orbit.free]
    if np.abs(offset).max(initial=0) > _CLOSE * orbit.amplitude:
        return False
    before = across.T @ offset
    surprise = across.T @ (orbit.miss(guess.start) - orbit.monodromy(across) @ before)
    slack = _SLACK * (CLOSED * orbit.amplitude + NOISE)
    return bool(np.linalg.norm(surprise) <= _LINEAR * (1 - largest) * np.linalg.norm(before) + slack)


def _keeps_area(orbit: Lap, run: Trajectory) -> bool:
    """For two variables, Liouville's formula gives the multiplier: the exponential of the divergence over a lap.

    Beside its own ups and downs, that shows a damping far too weak for any run to show.
    """
    chart, free = orbit.chart, orbit.free
    if free.sum() > (1 if orbit.forced else 2):
        return True
    times, weights = quadrature(run)
    rates, values = chart.community.rates, run.at(times)
    own_effects = rates.own_effects(values, chart.community.params, times)
    # For a logarithm the divergence is x ∂g/∂x. For x itself it has g too, which averages to zero over a lap.
    divergence = np.where(rates.factored, own_effects * values, own_effects)[:, free].sum(axis=1)
    return bool(abs(weights @ divergence) <= _SLACK * CLOSED * (weights @ np.abs(divergence)))


def _lies_on_neutral_orbit(guess: Lap, orbit: Lap) -> bool:
    """Nothing draws a run on to such an orbit, so its own lap must close, each variable within its own swing."""
    chart = guess.chart
    run = chart.shoot(guess.start, orbit.period)
    if not run:
        return False
    points = chart.points(run.states)
    misses = np.abs(points[-1] - points[0])
    swings = np.ptp(points, axis=0)
    # A variable that only creeps gets no allowance for noise, or its creeping would pass for closing.
    noise = np.where(swings > _LEAST_AMPLITUDE * orbit.sizes, NOISE * orbit.sizes, 0)
    closes = misses <= _SLACK / 10 * CLOSED * swings + noise
    velocities, terms = chart.velocities(points, run.t)
    at_rest = (np.abs(velocities) <= _AT_REST * terms).all(axis=0)
    return bool((closes | at_rest)[orbit.free].all()) and _keeps_area(orbit, run)


def _holds(guess: Lap, orbit: Lap, multipliers: Complex) -> bool:
    largest = float(np.abs(multipliers).max(initial=0))
    if largest < 1 - _NEUTRAL:
        return _is_drawn_in(guess, orbit, largest)
    return largest <= 1 + _NEUTRAL and _lies_on_neutral_orbit(guess, orbit)


def _looks_like_the_run(futures: Futures, chart: Chart, run: Trajectory, period: float) -> bool:
    """A restart loses what a float cannot hold, such as a fraction's distance from 1. Its lap is then another."""
    last_lap = run.y[np.searchsorted(run.t, run.t[-1] - period) :]
    for name, seen, peak in zip(chart.community.species, last_lap.T, peaks_of(run), strict=True):
        future = futures.get(name)
        if future and future.fate.persists:
            room = 0.5 * max(future.high - future.low, abs(future.high), _LEAST_SIZE * peak)
            if seen.max() > future.high + room or seen.min() < future.low - room:
                return False
    return True


def _with_tallies_ended(futures: Futures, guess: Lap, orbit: Lap) -> Futures:
    """A rider that only the fading species move, as the sick add to the recovered, comes to rest with them."""
    chart = orbit.chart
    if (orbit.free | chart.riders).all():
        return futures
    times = np.linspace(0, orbit.period, _STRETCHES, endpoint=False)
    now, when_rare = (
        np.abs(chart.velocities(np.tile(lap.start, (len(times), 1)), times)[0]).max(axis=0) for lap in (guess, orbit)
    )
    futures = dict(futures)
    for index in np.flatnonzero(chart.riders & (when_rare < np.exp(-_VANISHINGLY_RARE / 4) * now)).tolist():
        name = chart.community.species[index]
        futures.pop(name, None)
        if now[index] * orbit.period <= CLOSED * guess.sizes[index]:
            level = chart.values(guess.start)[index]
            futures[name] = Future.at_level(level, name in chart.community.populations, Evidence.CLOSED_ORBIT)
    return futures


def on_closed_orbit(chart: Chart, run: Trajectory) -> Futures:
    for guess, fading in _guesses(chart, run):
        orbit = closed(_without(guess, fading))
        if not orbit or not _cannot_invade(guess, orbit, fading):
            continue
        multipliers = orbit.multipliers()
        if multipliers is None or not _holds(guess, orbit, multipliers):
            continue
        futures = futures_on(orbit, multipliers, Evidence.CLOSED_ORBIT)
        # Without seasons a lap must go somewhere: any state of rest closes too.
        if orbit.forced or any(future.fate == Fate.CYCLES for future in futures.values()):
            gone = Future.at_level(0.0, True, Evidence.GROWTH_WHEN_RARE)
            futures |= {name: gone for name, fades in zip(chart.community.species, fading, strict=True) if fades}
            futures = _with_tallies_ended(futures, guess, orbit)
            if _looks_like_the_run(futures, chart, run, orbit.period):
                return futures
    return {}
