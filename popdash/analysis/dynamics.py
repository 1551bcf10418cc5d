"""What rest and stability mean for each kind of model.

The search for equilibria, their classification and continuation are written in the terms defined here:

- A species' *change* is the expression that is zero when it rests.
- Near an equilibrium a small disturbance is a sum of modes, one for each eigenvalue. The size of a mode goes as
  exp(margin * t), and it turns through `frequency` radians in a unit of time. So a mode with a *margin* below zero
  dies away, and one with a margin above zero grows.
"""

from abc import ABC, abstractmethod

import numpy as np

from popdash.models.kind import Kind
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex


class Dynamics(ABC):
    """One for each `Kind` of model. `dynamics_of` finds a model's."""

    tabs: tuple[str, ...]  # the tabs that the page may offer, in order

    @abstractmethod
    def changes(self, equations: Equations) -> tuple[Node, ...]:
        """For each species, the expression that is zero when it rests."""

    @abstractmethod
    def per_capita_changes(self, equations: Equations) -> tuple[Node | None, ...]:
        """For each species x whose change has the form x g, that g. None for the others."""

    @abstractmethod
    def eigenvalues(self, jacobian: Floats) -> Complex:
        """The eigenvalues of an equilibrium, from the Jacobian of the changes there."""

    @abstractmethod
    def modes(self, jacobian: Floats) -> tuple[Complex, Complex]:
        """The same eigenvalues, and as columns the direction of each one's mode."""

    @abstractmethod
    def margins(self, eigenvalues: Complex) -> Floats:
        """Each mode's margin of stability: the rate at which it grows, so below zero if it dies away."""

    @abstractmethod
    def frequencies(self, eigenvalues: Complex) -> Floats:
        """The angle through which each mode turns in a unit of time. A complex pair has opposite signs."""

    @abstractmethod
    def eigenvalues_with(self, margins: Floats, frequencies: Floats) -> Complex:
        """The eigenvalues that have these margins and frequencies."""


class Flow(Dynamics):
    """Differential equations, x' = f(x).

    A species rests when its rate is zero. A small disturbance d of an equilibrium follows d' = J d, where J is the
    Jacobian of f. Along an eigenvector of J it goes as exp(λ t) = exp(Re λ t) (cos(Im λ t) + i sin(Im λ t)).
    """

    tabs = ("explore", "accuracy", "bifurcation", "data")

    def changes(self, equations: Equations) -> tuple[Node, ...]:
        return equations.rates

    def per_capita_changes(self, equations: Equations) -> tuple[Node | None, ...]:
        return equations.per_capita

    def eigenvalues(self, jacobian: Floats) -> Complex:
        return np.linalg.eigvals(jacobian).astype(complex)

    def modes(self, jacobian: Floats) -> tuple[Complex, Complex]:
        eigenvalues, directions = np.linalg.eig(jacobian)
        return eigenvalues.astype(complex), directions.astype(complex)

    def margins(self, eigenvalues: Complex) -> Floats:
        return eigenvalues.real

    def frequencies(self, eigenvalues: Complex) -> Floats:
        return eigenvalues.imag

    def eigenvalues_with(self, margins: Floats, frequencies: Floats) -> Complex:
        return np.asarray(margins + 1j * frequencies)


_DYNAMICS: dict[Kind, Dynamics] = {Kind.ODE: Flow()}


def dynamics_of(model: Model) -> Dynamics:
    return _DYNAMICS[model.kind]
