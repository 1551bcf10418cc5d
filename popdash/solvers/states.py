"""Populations at a row of times, in the form in which they were solved."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.solvers.codegen.exponential import exponentiate
from popdash.solvers.codegen.native import Floats

_TINY = 1e-300  # stands in for a size of zero, which has no logarithm


def values_from(variables: Floats, logged: tuple[bool, ...]) -> Floats:
    """Populations from the solver's variables. Overwrites `variables` if they are stored species by species."""
    columns = np.ascontiguousarray(variables.T)
    if all(logged):
        exponentiate(columns.ravel())
    else:
        for index in np.flatnonzero(logged):
            exponentiate(columns[index])
    return columns.T


class States(NamedTuple):
    """`variables` has shape (times, species), and holds ln x for the species that are `logged`.

    Such a species may be far beyond the range of a float. The methods here hide which are which.
    """

    variables: Floats
    logged: tuple[bool, ...]

    def rows(self, chosen: slice) -> "States":
        return States(self.variables[chosen], self.logged)

    def values(self) -> Floats:
        """Beyond the range of a float a value is 0 or inf."""
        return values_from(self.variables.copy(order="F"), self.logged)

    def log10(self) -> Floats:
        """Right at any size. Zero gives -inf, and a negative value NaN."""
        logs = self.variables / math.log(10)
        with np.errstate(divide="ignore", invalid="ignore"):
            for index in np.flatnonzero(np.logical_not(self.logged)):
                np.log10(self.variables[:, index], out=logs[:, index])
        return logs

    def ln(self, index: int) -> Floats:
        """One species' natural logarithm. Zero or less gives -inf."""
        variable = self.variables[:, index]
        if self.logged[index]:
            return variable
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(variable, 0)))

    def ln_peak(self, index: int) -> float:
        """The natural logarithm of one species' largest size, whatever its sign."""
        variable = self.variables[:, index]
        if self.logged[index]:
            return float(variable.max())
        return math.log(max(np.abs(variable).max(), _TINY))

    def shares_of(self, ln_size: float, index: int) -> Floats:
        """One species as a share of a size that is given by its logarithm."""
        variable = self.variables[:, index]
        if self.logged[index]:
            return np.asarray(np.exp(variable - ln_size))
        return np.asarray(variable * np.exp(-ln_size))

    def negative(self) -> NDArray[np.bool_]:
        """Shape (times, species)."""
        return (self.variables < 0) & np.logical_not(self.logged)
