"""Stability functions and regions, computed from tableaux.

On x' = λ x, one step multiplies x by R(z), where z = h λ. The stability region is where |R(z)| is at most 1.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from popdash.solvers.ode.tableaux import Tableau

Complex = NDArray[np.complex128]

NEUTRAL = 1e-9  # a real part below this share of the whole is round-off: the mode neither grows nor decays
_ROUND_OFF = 1e-12  # in |R(z)|
_SAME_POINT = 1e-6  # roots of a polynomial that nearly coincide keep only about half their digits


@cache
def stability_polynomial(tableau: Tableau) -> tuple[Fraction, ...]:
    """Coefficients of R(z) = 1 + sum of (b · A^(k-1) 1) z^k, lowest power first."""
    coefficients, column = [Fraction(1)], [Fraction(1)] * len(tableau.b)
    while any(column):
        coefficients.append(sum(map(Fraction.__mul__, tableau.b, column), Fraction(0)))
        column = [sum(map(Fraction.__mul__, row, column), Fraction(0)) for row in tableau.a]
    while not coefficients[-1]:
        coefficients.pop()
    return tuple(coefficients)


@cache
def _coefficients(tableau: Tableau) -> NDArray[np.float64]:
    return np.array(stability_polynomial(tableau), dtype=float)


def amplification(tableau: Tableau, z: Complex) -> NDArray[np.float64]:
    """|R(z)|: the factor by which one step multiplies a mode with h λ = z."""
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(polynomial.polyval(z, _coefficients(tableau))))


def is_unstable(tableau: Tableau, z: Complex) -> NDArray[np.bool_]:
    """Modes that decay, yet that the method makes grow. A mode that truly grows is no fault."""
    decays = z.real < -NEUTRAL * np.abs(z)
    damped = amplification(tableau, z) <= 1 + _ROUND_OFF  # false where R(z) overflows to NaN
    return decays & ~damped


@cache
def real_limit(tableau: Tableau) -> float:
    """Where the region ends on the negative real axis."""
    coefficients = _coefficients(tableau)
    # On the real axis the edge is where R(z) is 1 or -1. Dividing R(z) - 1 by z drops its root at zero.
    at_one = polynomial.polyroots(coefficients[1:])
    at_minus_one = polynomial.polyroots([2.0, *coefficients[1:]])
    real = [root.real for root in (*at_one, *at_minus_one) if abs(root.imag) < NEUTRAL]
    return float(max(root for root in real if root < 0))


@cache
def region_outline(tableau: Tableau, points_per_turn: int = 48) -> tuple[Complex, ...]:
    """Closed curves on which |R(z)| = 1, found by following the roots of R(z) = exp(i θ)."""
    coefficients = _coefficients(tableau).astype(complex)
    paths: list[Complex] = []
    for angle in np.linspace(0, 2 * np.pi, points_per_turn + 1):
        roots = polynomial.polyroots(np.concatenate([[1 - np.exp(1j * angle)], coefficients[1:]]))
        if paths:
            # Roots come in no order, so each path goes on to the nearest.
            roots = roots[np.abs(paths[-1][:, None] - roots).argmin(axis=1)]
        paths.append(roots)
    # After a whole turn each root has come to where another began. Such arcs are joined until they close.
    arcs = list(np.array(paths).T)
    curves = []
    while arcs:
        curve = arcs.pop()
        while abs(curve[-1] - curve[0]) > _SAME_POINT:
            following = int(np.argmin([abs(arc[0] - curve[-1]) for arc in arcs]))
            curve = np.concatenate([curve, arcs.pop(following)[1:]])
        curves.append(curve)
    return tuple(curves)
