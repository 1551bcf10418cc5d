"""Helpers that no equation uses."""

import pytest

from popdash.models.language.expression import evaluate
from popdash.models.language.notices import NoticeKind
from popdash.models.language.parser import parse_equations

GROWTH = "x' = r*x; r = 2; x(0) = 1\n"


@pytest.mark.parametrize(
    ("text", "constant", "moving"),
    [
        (GROWTH, [], []),
        (GROWTH + "doubling = log(2)/r; turn = 2*pi", ["doubling", "turn"], []),
        (GROWTH + "twice = 2*x; season = sin(t); same = x", [], ["twice", "season", "same"]),
        (GROWTH + "outer = inner + 1; inner = 2*x", [], ["outer", "inner"]),
        (GROWTH + "f(u) = u*x; g(x) = 2*x; a = f(1); b = g(r)", ["b"], ["a"]),
        ("x' = a; a = 2*b; b = r*x; r = 1; c = b/r", [], ["c"]),
        ("x' = f(x); f(u) = b*u; b = 2*r; r = 1", [], []),
        ("x' = f(x); f(b) = 2*b; b = 2*r; r = 1", ["b"], []),
    ],
)
def test_which_helpers_are_shown_and_which_of_them_move(text, constant, moving):
    equations = parse_equations(text)
    assert [name for name in equations.shown if name not in equations.moving] == constant
    assert [name for name in equations.shown if name in equations.moving] == moving


def test_every_helper_without_arguments_is_written_out():
    equations = parse_equations("x' = -eaten; eaten = f(x); f(u) = a*u/(1 + u); share = eaten/x; a = 6")
    values = evaluate([*equations.quantities.values()], {"x": 2.0, "a": 6.0})
    assert dict(zip(equations.quantities, values, strict=True)) == {"eaten": 4, "share": 2}
    assert list(equations.shown) == ["share"]


def test_a_parameter_of_a_shown_helper_counts_as_used():
    notices = parse_equations(GROWTH + "worth = price*x; f(u) = idle*u; price = 3, idle = 1").notices
    assert [(notice.kind, notice.names) for notice in notices] == [(NoticeKind.UNUSED, ("idle",))]


# Each of these is within the limit of 2,000 operations, and together they are far beyond it.
_LARGE = "f(u) = " + "+".join(f"u^{k}" for k in range(300)) + "\n" + "\n".join(f"h{k} = f(x + {k})" for k in range(20))


@pytest.mark.parametrize("extra", [_LARGE, "bad = r/0", "bad = sqrt(-r)", "huge = r^9^9^9", "open = nowhere*x"])
def test_a_shown_helper_never_changes_the_rates(extra):
    equations = parse_equations(GROWTH + extra)
    assert equations.shown
    assert equations.rates == parse_equations(GROWTH).rates
