"""Solves for the equilibrium that a state is near, and proves that the state is drawn in to it.

Near an equilibrium, write a disturbance as a sum of modes with sizes z. Interval arithmetic bounds the Jacobian over
a box around the equilibrium, and so gives a matrix C with |z|' ≤ C |z| everywhere in that box: the diagonal holds each
mode's own decay, and the rest the most that the other modes can add. If C ρ < 0 for some radii ρ, then the region
|z| ≤ ρ can never be left, and all of it shrinks on to the equilibrium.

Everything here works on many states at once, each with its own parameters, since the map of outcomes uses it too.
"""

from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.rates import ROUND_OFF, Rates
from popdash.analysis.outlook.switches import jumps_in, may_jump
from popdash.models.language.intervals import Interval, enclose
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex

# The lengths of the steps towards an equilibrium, in units of the fastest time scale.
QUICKLY = 10.0 ** np.array([2, 4, 6, 8, 10, 12, 14, 14, 14, 14])
# A variable's unit is its size now, but at least this share of its peak. A signed one may be zero by chance.
_LEAST_UNIT, _LEAST_SIGNED_UNIT = 1e-30, 1e-3
_UNDERFLOW = 1e-280  # the rate of a smaller variable may round to zero, and so look like rest
_VANISHED = 1e-9  # a variable that the steps have shrunk to this share of its unit is tried at zero
NEUTRAL = 1e-13  # an eigenvalue below this share of its terms is zero but for round-off
_WORST_BASIS = 1e4  # the condition number from which eigenvectors are too nearly parallel to serve
_ROOM = 1.5  # the region is this much wider than linear theory needs, for what the nonlinear terms add
_LEVEL_KNOWN = 1e-7  # on a line of equilibria, the state may have this far left to slide along it
_ALONG_THE_LINE = 0.05  # of the peak: how far along a neutral mode another equilibrium is looked for


class Modes(NamedTuple):
    """Of the Jacobian in the variables' own units. The first axis is the state."""

    eigenvalues: Complex
    vectors: Complex  # the columns
    inverse: Complex
    margins: Floats  # the real parts, with round-off made exactly zero
    neutral: Mask  # the whole eigenvalue is zero
    terms: Floats  # the size of what cancels in each eigenvalue


class Settling(NamedTuple):
    proven: Mask
    levels: Floats
    eigenvalues: Complex


def units_of(states: Floats, peaks: Floats, never_negative: Mask) -> Floats:
    units = np.maximum(np.abs(states), peaks * np.where(never_negative, _LEAST_UNIT, _LEAST_SIGNED_UNIT))
    return np.where(units > 0, units, 1.0)


def _in_units(matrices: Floats, units: Floats) -> Floats:
    return np.asarray(matrices * (units[:, None, :] / units[:, :, None]))


def _usable(matrices: Floats) -> tuple[Floats, Mask]:
    """LAPACK refuses a whole stack for one bad matrix, so those are replaced, and marked."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    return np.where(finite[:, None, None], matrices, np.eye(matrices.shape[1])), finite


def _solved(matrices: Floats, right: Floats) -> Floats:
    matrices = _usable(matrices)[0]
    singular = np.linalg.slogdet(matrices)[0] == 0
    matrices[singular] = np.eye(matrices.shape[1])
    return np.where(singular[:, None], np.nan, np.linalg.solve(matrices, right[..., None])[..., 0])


def relaxed(
    rates: Rates, params: Floats, states: Floats, units: Floats, lengths: Floats = QUICKLY, vanished: float = _VANISHED
) -> tuple[Floats, Mask]:
    """The equilibrium near each state, and whether one was found.

    These are ever longer steps of the backward Euler method, which end as Newton's method. Unlike that they keep
    any conserved total, and on a line of equilibria they end where the true solution would.
    """
    states = np.where(np.abs(states) < _UNDERFLOW, 0, states)
    tried_at_zero = np.zeros(states.shape, dtype=bool)
    local = rates.at(states, params)
    for length in lengths:
        moving = ~local.all_at_rest()
        if not moving.any():
            break
        matrices = _in_units(local.jacobian, units)
        fastest = np.abs(matrices).max(axis=(1, 2))[:, None, None]
        moves = _solved(np.eye(states.shape[1]) * fastest / length - matrices, local.rates / units)
        absent = rates.factored & (states == 0)
        states += np.where(moving[:, None] & ~absent, moves * units, 0)
        local = rates.at(states, params)
        tiny = np.abs(states) <= vanished * units
        restless = tiny & ~local.at_rest()
        if not restless.any():
            continue
        # Each is tried at zero once, as its true level may be tiny too. Or all at once, if that is an equilibrium.
        all_vanish = np.asarray(rates.at(np.where(tiny, 0, states), params).all_at_rest() & restless.any(axis=1))
        to_zero = (restless & ~tried_at_zero) | (tiny & all_vanish[:, None])
        if to_zero.any():
            tried_at_zero |= to_zero
            states[to_zero] = 0
            local = rates.at(states, params)
    return states, local.all_at_rest()


def _triangular_basis(matrix: Floats) -> Complex:
    """Schur vectors, with the neutral ones first. They serve where equal rates make two eigenvalues equal."""
    from scipy.linalg import schur  # slow to import, and rarely needed

    limit = NEUTRAL * np.abs(matrix).max()
    return np.asarray(schur(matrix, output="complex", sort=lambda value: abs(value) <= limit)[1])


def modes_at(rates: Rates, params: Floats, states: Floats, units: Floats) -> Modes:
    """Where the Jacobian is undefined, every mode is given as growing."""
    local = rates.at(states, params)
    matrices, _ = _usable(_in_units(local.jacobian, units))
    vectors = np.linalg.eig(matrices)[1].astype(complex)
    for row in np.flatnonzero(~(np.linalg.cond(vectors) < _WORST_BASIS)):
        vectors[row] = _triangular_basis(matrices[row])
    inverse = np.linalg.inv(vectors)
    eigenvalues = np.einsum("sij,sjk,ski->si", inverse, matrices, vectors)
    terms = np.nan_to_num(_in_units(local.jacobian_terms, units), posinf=0)
    terms = np.einsum("sij,sjk,ski->si", np.abs(inverse), terms, np.abs(vectors))
    round_off = NEUTRAL * terms
    round_off += ROUND_OFF * np.abs(eigenvalues).max(axis=1, keepdims=True) * (round_off > 0)
    margins = np.where(np.abs(eigenvalues.real) <= round_off, 0.0, eigenvalues.real)
    return Modes(eigenvalues, vectors, inverse, margins, np.abs(eigenvalues) <= round_off, terms)


def _comparison(modes: Modes, middle: Floats, spread: Floats) -> Floats:
    """C, for a Jacobian that lies within `spread` of `middle`."""
    among_modes = modes.inverse @ middle @ modes.vectors
    matrices = np.abs(among_modes)
    diagonal = np.arange(middle.shape[1])
    matrices[:, diagonal, diagonal] = among_modes[:, diagonal, diagonal].real
    return np.asarray(matrices + np.abs(modes.inverse) @ spread @ np.abs(modes.vectors))


def _among_decaying(comparison: Floats, modes: Modes) -> Floats:
    """C with the neutral modes cut loose, and given a decay of 1 so that it can be inverted."""
    either_neutral = modes.neutral[:, :, None] | modes.neutral[:, None, :]
    return np.where(either_neutral, -np.eye(comparison.shape[1]), comparison)


def _jacobian_within(rates: Rates, params: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Its least and greatest entries over each box. NaN if the rates may jump there."""
    equations, (count, n) = rates.equations, low.shape
    ranges: dict[str, Interval] = {name: (each, each) for name, each in zip(equations.params, params.T, strict=True)}
    ranges |= dict(zip(equations.species, zip(low.T, high.T, strict=True), strict=True))
    bounds = np.empty((2, count, n * n))
    for entry, (least, most) in enumerate(enclose(equations.jacobian, ranges)):
        bounds[0, :, entry], bounds[1, :, entry] = least, most
    bounds[:, np.broadcast_to(may_jump(jumps_in(equations.rates, equations.species), ranges), count)] = np.nan
    least, most = bounds.reshape(2, count, n, n)
    return least, most


def _drawn_in(
    rates: Rates, params: Floats, states: Floats, levels: Floats, units: Floats, modes: Modes, never_negative: Mask
) -> Mask:
    sizes = np.abs(modes.inverse @ ((states - levels) / units)[..., None])[..., 0] + ROUND_OFF
    at_equilibrium = _in_units(rates.at(levels, params).jacobian, units)
    linear = _among_decaying(_comparison(modes, at_equilibrium, np.zeros_like(at_equilibrium)), modes)
    # Each radius covers its mode's size now, and all that the other modes will feed into it.
    radii = _ROOM * _solved(linear, np.diagonal(linear, axis1=1, axis2=2) * sizes)
    radii += np.where(modes.neutral, _LEVEL_KNOWN, 0)
    reach = (np.abs(modes.vectors) @ radii[..., None])[..., 0] * units
    low = np.where(never_negative, np.maximum(levels - reach, 0), levels - reach)
    least, most = (_in_units(each, units) for each in _jacobian_within(rates, params, low, levels + reach))
    comparison = _comparison(modes, (least + most) / 2, (most - least) / 2)
    decaying = _among_decaying(comparison, modes)
    shrinks = ((decaying @ radii[..., None])[..., 0] < 0).all(axis=1) & (radii > 0).all(axis=1)
    if not modes.neutral.any():
        return np.asarray(shrinks)
    # A neutral mode moves for as long as the others last. The integral of their sizes is at most -C⁻¹ |z|.
    integrals = np.where(modes.neutral, 0, _solved(decaying, -sizes))
    slides = sizes + (np.abs(comparison) @ integrals[..., None])[..., 0]
    return np.asarray(shrinks & ((slides <= _LEVEL_KNOWN) | ~modes.neutral).all(axis=1))


def _neutral_modes_are_lines(
    rates: Rates, params: Floats, levels: Floats, units: Floats, peaks: Floats, modes: Modes, never_negative: Mask
) -> Mask:
    """Whether a step along each neutral mode leads to another equilibrium. At a tie, it leads back or away."""
    lines = np.ones(len(levels), dtype=bool)
    if modes.neutral.any():
        # Nothing resists a push along a neutral mode, so even a term that is lost in round-off would move the state.
        lines = ~(modes.neutral.any(axis=1) & rates.loses_a_term(levels, params))
    for mode in np.flatnonzero(modes.neutral.any(axis=0)):
        rows = np.flatnonzero(modes.neutral[:, mode])
        peak = np.maximum(peaks[rows], units[rows])
        shares = modes.vectors[rows, :, mode] * units[rows] / peak
        leading = np.take_along_axis(shares, np.abs(shares).argmax(axis=1)[:, None], axis=1)
        step = _ALONG_THE_LINE * (shares / leading).real * peak
        moved = np.where(never_negative, np.maximum(levels[rows] + step, levels[rows] / 2), levels[rows] + step)
        other, found = relaxed(rates, params[rows], moved, units_of(moved, peak, never_negative))
        went = ((other - levels[rows]) * step / peak**2).sum(axis=1) / ((step / peak) ** 2).sum(axis=1)
        lines[rows] &= found & (went > 0.25)
    return lines


def settling(rates: Rates, params: Floats, states: Floats, peaks: Floats, never_negative: Mask) -> Settling:
    """Each argument but the last has a row for each state. `peaks` are the largest sizes so far."""
    units = units_of(states, peaks, never_negative)
    levels, proven = relaxed(rates, params, states, units)
    proven &= ((levels >= 0) | ~never_negative).all(axis=1)
    eigenvalues = np.full(states.shape, complex(np.nan))
    rows = np.flatnonzero(proven)
    if len(rows):
        params, states, near, units, peaks = params[rows], states[rows], levels[rows], units[rows], peaks[rows]
        modes = modes_at(rates, params, near, units)
        eigenvalues[rows] = modes.eigenvalues
        stable = ((modes.margins < 0) | modes.neutral).all(axis=1)
        if stable.any():
            stable &= _drawn_in(rates, params, states, near, units, modes, never_negative)
        if stable.any():
            stable &= _neutral_modes_are_lines(rates, params, near, units, peaks, modes, never_negative)
        proven[rows] = stable
    return Settling(proven, levels, eigenvalues)
