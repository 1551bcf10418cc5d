"""The epidemics, food chains and infections within a host from which the fitting study draws its problems."""

from collections.abc import Callable
from typing import NamedTuple


class System(NamedTuple):
    title: str
    equations: str
    values: str  # typical ones
    rates: Callable[..., list[float]]  # the same equations for SciPy: species by place, parameters by name
    t_end: float
    counted: tuple[str, ...]  # the choices of what has a column. `cases` is counted as increments.
    own_units: bool = False  # whether each species may have a unit of its own
    known: tuple[str, ...] = ()  # parameters that are always held

    @property
    def text(self) -> str:
        return f"{self.equations}; {self.values}"


SYSTEMS = (
    System(
        "SIR",
        "S' = -b*S*I; I' = b*S*I - g*I",
        "b = 0.6; g = 0.15; S(0) = 1; I(0) = 1e-4",
        lambda S, J, b, g: [-b * S * J, b * S * J - g * J],
        t_end=70,
        counted=("I", "I", "S I"),
    ),
    System(
        "SIR with new cases",
        "S' = -b*S*I/N; I' = b*S*I/N - g*I; R' = g*I; cases = I + R",
        "b = 0.7; g = 0.2; N = 1; S(0) = 1; I(0) = 1e-3; R(0) = 1e-3",
        lambda S, J, R, b, g, N: [-b * S * J / N, b * S * J / N - g * J, g * J],
        t_end=45,
        counted=("cases", "cases", "cases R"),
        known=("N",),
    ),
    System(
        "SEIR",
        "S' = -b*S*I; E' = b*S*I - s*E; I' = s*E - g*I",
        "b = 0.9; s = 0.3; g = 0.2; S(0) = 1; E(0) = 2e-4; I(0) = 1e-4",
        lambda S, E, J, b, s, g: [-b * S * J, b * S * J - s * E, s * E - g * J],
        t_end=90,
        counted=("I", "E I"),
    ),
    System(
        "SIRS",
        "S' = w*R - b*S*I; I' = b*S*I - g*I; R' = g*I - w*R",
        "b = 0.8; g = 0.2; w = 0.02; S(0) = 1; I(0) = 1e-3; R(0) = 0.01",
        lambda S, J, R, b, g, w: [w * R - b * S * J, b * S * J - g * J, g * J - w * R],
        t_end=100,
        counted=("I", "I R"),
    ),
    System(
        "Lotka-Volterra",
        "x' = r*x - a*x*y; y' = c*x*y - m*y",
        "r = 1; a = 1; c = 0.7; m = 0.7; x(0) = 2; y(0) = 0.5",
        lambda x, y, r, a, c, m: [r * x - a * x * y, c * x * y - m * y],
        t_end=25,
        counted=("x y", "x", "y"),
        own_units=True,
    ),
    System(
        "Saturating predator",
        "x' = r*x*(1 - x/K) - a*x*y/(h + x); y' = c*x*y/(h + x) - m*y",
        "r = 1; K = 3; a = 1; h = 1; c = 1; m = 0.4; x(0) = 1; y(0) = 0.5",
        lambda x, y, r, K, a, h, c, m: [r * x * (1 - x / K) - a * x * y / (h + x), c * x * y / (h + x) - m * y],
        t_end=40,
        counted=("x y", "x y", "x", "y"),
        own_units=True,
    ),
    System(
        "Three levels",
        "x' = r*x*(1 - x/K) - a*x*y; y' = c*x*y - m*y - b*y*z; z' = e*y*z - d*z",
        "r = 1; K = 4; a = 1; c = 0.6; m = 0.3; b = 0.5; e = 0.5; d = 0.25; x(0) = 1; y(0) = 0.4; z(0) = 0.4",
        lambda x, y, z, r, K, a, c, m, b, e, d: [
            r * x * (1 - x / K) - a * x * y,
            c * x * y - m * y - b * y * z,
            e * y * z - d * z,
        ],
        t_end=25,
        counted=("x y z", "x y z", "x z", "y z"),
        own_units=True,
    ),
    System(
        "Chronic virus",
        "x' = s - d*x - b*x*v; y' = b*x*v - a*y; v' = k*y - u*v",
        "s = 0.1; d = 0.1; b = 0.2; a = 0.5; k = 100; u = 5; x(0) = 1; y(0) = 1e-4; v(0) = 1e-3",
        lambda x, y, v, s, d, b, a, k, u: [s - d * x - b * x * v, b * x * v - a * y, k * y - u * v],
        t_end=25,
        counted=("x y v", "x v", "v"),
    ),
    System(
        "Acute virus",
        "x' = -b*x*v; y' = b*x*v - a*y; v' = k*y - u*v",
        "b = 2; a = 1.5; k = 30; u = 5; x(0) = 1; y(0) = 1e-6; v(0) = 1e-5",
        lambda x, y, v, b, a, k, u: [-b * x * v, b * x * v - a * y, k * y - u * v],
        t_end=8,
        counted=("v", "v", "y v"),
    ),
    System(
        "Immune response",
        "P' = r*P - k*P*X; X' = p*X*P/(h + P) - d*X",
        "r = 1.5; k = 1; p = 1.2; h = 0.1; d = 0.05; P(0) = 1e-3; X(0) = 0.02",
        lambda P, X, r, k, p, h, d: [r * P - k * P * X, p * X * P / (h + P) - d * X],
        t_end=10,
        counted=("P X", "P X", "P"),
        own_units=True,
    ),
)
