"""The table of equilibria under the Explore tab's figures."""

from typing import Any

import numpy as np
from dash import html

from popdash.analysis.equilibria.held import held_sentence
from popdash.analysis.equilibria.kinds import EquilibriumKind
from popdash.analysis.equilibria.lines import stability_along
from popdash.analysis.equilibria.search import Equilibria, Equilibrium, SearchMethod, unsearched_signs
from popdash.figures.equilibria import kind_title
from popdash.figures.style import species_title
from popdash.solvers.problem import Problem
from popdash.web.components import table
from popdash.wording import number

_MOST_ROWS = 40  # about a screenful
_HOW_FOUND = {
    SearchMethod.SEARCH: "Found by a search from many starts on each set of species, which could miss one.",
    SearchMethod.LINEAR_ALGEBRA: "Found by linear algebra on each set of species, which misses none.",
}


def _eigenvalues(equilibrium: Equilibrium) -> str:
    if np.isnan(equilibrium.eigenvalues).any():
        return "undefined"
    texts = []
    for value in equilibrium.eigenvalues:
        # A complex pair is written once, with ±.
        if value.imag > 0:
            texts.append(f"{number(value.real, 4)} ± {number(value.imag, 4)}i")
        elif value.imag == 0:
            texts.append(number(value.real, 4))
    # A true minus sign, except in an exponent.
    return ",  ".join(texts).replace("-", "−").replace("e−", "e-")


def _note(problem: Problem, found: Equilibria) -> str:
    shown = found.equilibria[:_MOST_ROWS]
    sentences = [held_sentence(problem, found.held), _HOW_FOUND[shown[0].method]]
    if any(each.dimension for each in shown):
        sentences.append("A line or plane is listed by one of its points.")
    if len(found.lines) == 1:
        sentences.append(stability_along(problem, found.held, found.lines[0]))
    elif found.lines:
        sentences.append("Stability may change along a line.")
    if any(each.kind == EquilibriumKind.DEGENERATE and not each.dimension for each in shown):
        sentences.append("Where the kind is degenerate, eigenvalues cannot tell stability.")
    if len(found.equilibria) > _MOST_ROWS:
        sentences.append(f"The first {_MOST_ROWS} are listed.")
    if found.cut_short:
        sentences.append("The time limit cut the test of their kinds short.")
    sentences.append(unsearched_signs(problem))
    return " ".join(filter(None, sentences))


def equilibrium_table(problem: Problem, found: Equilibria) -> list[Any]:
    if found.reason:
        return [html.H2("Equilibria"), html.P(found.reason, className="muted")]
    species = [species_title(problem.model, index) for index in range(len(problem.start))]
    rows = []
    for each in found.equilibria[:_MOST_ROWS]:
        levels = [number(value, 5) for value in each.state]
        rows.append([*levels, kind_title(each), _eigenvalues(each)])
    listed = table("Equilibria", [*species, "Kind", "Eigenvalues"], rows)
    return [listed, html.P(_note(problem, found), className="note")]
