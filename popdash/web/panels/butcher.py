"""A Runge-Kutta method's Butcher tableau and stability function, as a textbook prints them."""

from fractions import Fraction
from functools import cache

from dash import html

from popdash.solvers.ode.stability import real_limit, stability_polynomial
from popdash.solvers.problem import Method
from popdash.web.components import table

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def _term(coefficient: Fraction, power: int) -> str:
    """Such as z, z²/2 or 3z⁴/8."""
    term = "z"
    if power > 1:
        term += str(power).translate(_RAISED)
    if coefficient.numerator != 1:
        term = f"{coefficient.numerator}{term}"
    if coefficient.denominator != 1:
        term += f"/{coefficient.denominator}"
    return term


@cache
def butcher_table(method: Method) -> html.Div:
    tableau = method.tableau
    assert tableau
    rows: list[list[object]] = [[c, *row] for c, row in zip(tableau.c, tableau.a, strict=True)]
    rows.append(["b", *tableau.b])
    if tableau.embedded:
        rows.append(["b*", *tableau.embedded])
    head = ["c", *(f"k{stage}" for stage in range(1, len(tableau.b) + 1))]
    cells = []
    for row in rows:
        blanks = [""] * (len(head) - len(row))
        cells.append([str(cell).replace("-", "−") for cell in row] + blanks)

    terms = [_term(coefficient, power) for power, coefficient in enumerate(stability_polynomial(tableau)) if power]
    function = f"R(z) = 1 + {' + '.join(terms)}, stable on the real axis down to {real_limit(tableau):.4f}."
    printed = table(f"{tableau.title}, order {tableau.order}", head, cells)
    return html.Div([printed, html.P(function)], className="butcher")
