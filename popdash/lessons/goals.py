"""Checks a goal, such as "period < 5", against the student's own values."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from popdash.errors import PopdashError
from popdash.lessons.lesson import COMPARISON
from popdash.lessons.measures import Measures
from popdash.models.language.expression import evaluate, names_in
from popdash.models.language.grammar import Scope, parse_expression
from popdash.models.language.tokens import statements
from popdash.wording import number, unknown

_EQUAL_WITHIN = 1e-9  # relative; enough for round-off, and finer than any slider
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "=": partial(math.isclose, rel_tol=_EQUAL_WITHIN),
}


class Result(NamedTuple):
    met: bool
    now: str  # the left side's value, where that tells the student something


class _Side(NamedTuple):
    value: float
    is_amount: bool  # rather than a yes or no


def _value_of(name: str, measures: Measures) -> float | bool:
    if name == "pi":
        return math.pi
    if name not in measures.known:
        return math.nan  # t, which the grammar knows but a goal has no use for
    return measures.known[name]()


def _side(text: str, measures: Measures) -> _Side:
    """One side of a comparison is a formula in the language of the equations. A blank one counts as 0."""
    tokens = [token for statement in statements(text) for token in statement]
    scope = Scope((), measures.known, {})
    formula = parse_expression(tokens or statements("0")[0], scope)
    if scope.undefined:
        raise PopdashError(unknown("measure", next(iter(scope.undefined)), measures.known))
    values = {name: _value_of(name, measures) for name in names_in([formula])}
    is_amount = not any(isinstance(value, bool | np.bool_) for value in values.values())
    [result] = evaluate([formula], {name: float(value) for name, value in values.items()})
    return _Side(float(result), is_amount)


def check_goal(goal: str, measures: Measures) -> Result:
    left_text, comparison, right_text = COMPARISON.findall(goal)[0]
    left = _side(left_text, measures)
    right = _side(right_text, measures)
    met = _COMPARISONS[comparison](left.value, right.value)
    # "Now 6.3" helps with "period < 5". It would only puzzle beside a formula, an equality or a yes or no.
    is_one_measure = left_text.strip().isidentifier()
    if is_one_measure and left.is_amount and comparison != "=" and math.isfinite(left.value):
        return Result(met, number(left.value))
    return Result(met, "")
