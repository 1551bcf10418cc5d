"""The legs of a run, joined so that they read as one. Their forms stay hidden: a variable is x, or else ln x."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.loops import TIME_RESOLUTION
from popdash.solvers.states import States


class Piece(NamedTuple):
    """The steps of one leg, in its own variables."""

    steps: Steps
    ceilings: dict[int, float]  # the K of each variable that is ln(x / (K - x))
    still: frozenset[int]  # the species that were held where they were
    is_onset: bool = False  # the one step in which a supply sets in, which is right only at its ends

    def states(self, variables: Floats) -> States:
        if self.ceilings:
            variables = variables.copy()
        for index, level in self.ceilings.items():
            variables[:, index] = math.log(level) - np.logaddexp(0, -variables[:, index])
        return States(variables, self.steps.logged)

    def states_at(self, times: Floats) -> States:
        variables = self.steps.between(times)
        assert variables is not None
        return self.states(variables)

    def room(self, index: int) -> Floats:
        """1 - x/K at the steps."""
        return np.asarray(np.exp(-np.logaddexp(0, self.steps.variables[:, index])))


class Joined:
    """Offers what `Steps` does. A species is logged if it is in any leg, and where it is zero its logarithm is -inf."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = tuple(pieces)
        legs = [piece.steps for piece in pieces]
        self.logged = tuple(map(any, zip(*(leg.logged for leg in legs), strict=True)))
        self.evaluations = sum(leg.evaluations for leg in legs)
        self.rejected = sum(leg.rejected for leg in legs)
        self.rejections = np.concatenate([leg.rejections for leg in legs])
        self.t = self._in_a_row([leg.t for leg in legs])
        self._starts = np.array([leg.t[0] for leg in legs])

    @staticmethod
    def _in_a_row(blocks: list[Floats]) -> Floats:
        """Where two legs meet, the later one gives the row."""
        return np.concatenate([*(block[:-1] for block in blocks), blocks[-1][-1:]])

    def _logged_elsewhere(self, piece: Piece) -> list[int]:
        return [index for index, logged in enumerate(self.logged) if logged and not piece.steps.logged[index]]

    def _in_common_form(self, piece: Piece, states: States) -> Floats:
        variables = states.variables.copy()
        for index in self._logged_elsewhere(piece):
            variables[:, index] = states.ln(index)
        return variables

    @cached_property
    def variables(self) -> Floats:
        return self._in_a_row([self._in_common_form(each, each.states(each.steps.variables)) for each in self.pieces])

    def _slopes_of(self, piece: Piece) -> Floats:
        slopes = piece.steps.slopes.copy()
        for index in piece.ceilings:
            slopes[:, index] *= piece.room(index)
        for index in self._logged_elsewhere(piece):
            values = piece.steps.variables[:, index]
            with np.errstate(all="ignore"):
                slopes[:, index] = np.where(values > 0, slopes[:, index] / values, 0.0)
        return slopes

    @cached_property
    def slopes(self) -> Floats:
        return self._in_a_row([self._slopes_of(piece) for piece in self.pieces])

    @cached_property
    def shifts(self) -> Floats:
        """As for `Steps`, with NaN for a species that is held."""
        blocks = []
        for piece in self.pieces:
            shifts = piece.steps.shifts
            for index in piece.ceilings:
                # x changes by x (1 - x/K) for each unit of the log odds, and the slope of that is 1 - 2x/K.
                shifts[:, index] *= 2 * piece.room(index) - 1
            shifts[:, list(piece.still)] = np.nan
            blocks.append(shifts)
        return self._in_a_row(blocks)

    def in_onset(self, times: Floats) -> NDArray[np.bool_]:
        legs = np.searchsorted(self._starts, times, side="right") - 1
        return np.array([piece.is_onset for piece in self.pieces])[legs]

    def up_to(self, step: int) -> "Joined":
        time = self.t[step]
        *earlier, last = (piece for piece in self.pieces if piece.steps.t[0] <= time)
        return Joined([*earlier, last._replace(steps=last.steps.until(time))])

    def with_zeros(self, zero: NDArray[np.bool_]) -> "Joined":
        return Joined([piece._replace(steps=piece.steps.with_zeros(zero)) for piece in self.pieces])

    def between(self, times: Floats) -> Floats | None:
        slack = TIME_RESOLUTION * self.t[-1]
        if not np.all((times >= -slack) & (times <= self.t[-1] + slack)):
            return None
        times = np.clip(times, 0, self.t[-1])
        legs = np.searchsorted(self._starts, times, side="right") - 1
        order = np.argsort(legs, kind="stable")
        numbers, firsts = np.unique(legs[order], return_index=True)
        variables = np.empty((len(times), len(self.logged)), order="F")
        for number, chosen in zip(numbers, np.split(order, firsts[1:]), strict=False):
            piece = self.pieces[number]
            variables[chosen] = self._in_common_form(piece, piece.states_at(times[chosen]))
        return variables

    def turning_times(self, index: int, sign: int, last: int, since: float = 0) -> Floats:
        """Every form rises and falls with x, so each leg finds its own."""
        moving = [piece.steps for piece in self.pieces if index not in piece.still]
        return np.concatenate([[], *(steps.turning_times(index, sign, last, since) for steps in moving)])[-last:]
