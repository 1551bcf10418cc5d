"""The kinds of model. The kind decides which methods can solve a model, and what rest and stability mean."""

from enum import StrEnum


class Kind(StrEnum):
    ODE = "ode"  # ordinary differential equations
