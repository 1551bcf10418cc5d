"""The ways to measure how far a model is from the counts. Each is a sum of squared residuals of its own kind."""

import numpy as np

from popdash.solvers.codegen.native import Floats

PLAIN_LOSS = "squares"
LOG_LOSS = "log"
SCALED_LOSS = "scaled"
POISSON_LOSS = "poisson"
LOSSES = {PLAIN_LOSS: "Plain", LOG_LOSS: "Logarithmic", SCALED_LOSS: "Scaled", POISSON_LOSS: "Poisson"}

# A count above zero is impossible where none is expected. This keeps its deviance large but finite.
LEAST_EXPECTED = 1e-12


def sum_of_squares(residuals: Floats) -> float:
    """The one measure of fit: a fit minimises it, and the Data tab and the lessons show it."""
    with np.errstate(over="ignore"):
        return float((residuals**2).sum())


def deviance_residuals(expected: Floats, counts: Floats) -> Floats:
    """Signed roots of the Poisson deviance 2 (y ln(y/m) - y + m), for a count y where m is expected.

    That is twice the log-likelihood lost against a model that expects y itself, so least squares on these
    residuals is maximum likelihood.
    """
    expected = np.maximum(expected, LEAST_EXPECTED)
    with np.errstate(all="ignore"):
        # With e = m/y - 1 the bracket is y (e - ln(1 + e)), which keeps its digits when m is close to y.
        excess = (expected - counts) / counts
        ln_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(expected / counts))
        half = np.where(counts == 0, expected, counts * (excess - ln_ratio))
        return np.asarray(np.sign(expected - counts) * np.sqrt(2 * np.maximum(half, 0)))


def aic(loss: str, cost: float, counts: Floats, free: int) -> float:
    """Akaike's criterion: -2 ln(likelihood), plus 2 for each value that was estimated."""
    from scipy.special import gammaln, xlogy  # slow to import, and only fits need it

    if loss == POISSON_LOSS:
        perfect = float((xlogy(counts, counts) - counts - gammaln(counts + 1)).sum())
        return cost - 2 * perfect + 2 * free
    # For normal errors, up to a constant. Their size is estimated too, which is one value more.
    with np.errstate(divide="ignore"):
        return float(len(counts) * np.log(cost / len(counts)) + 2 * (free + 1))
