"""The phase space of the Explore tab, with its equilibria and further orbits."""

from itertools import combinations
from typing import Any

import numpy as np
from dash import html

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.equilibria.search import Equilibria, Equilibrium, unsearched_signs
from popdash.figures.equilibria import equilibrium_traces, kind_title
from popdash.figures.phase import Space, phase_figure
from popdash.figures.phase_line import phase_line_figure
from popdash.figures.pinned import Pinned
from popdash.figures.portrait import plane_traces
from popdash.figures.sampling import Samples, sample
from popdash.figures.scales import extent
from popdash.figures.style import Figure, Trace, species_title, translucent
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve, with_usual_method
from popdash.web.components import button, choice, table
from popdash.web.reply import Screen
from popdash.wording import listing, number

_NEARBY = 3.0  # an equilibrium up to this many times the orbit's size is brought into view
_MOST_ROWS = 40


def _eigenvalues(equilibrium: Equilibrium) -> str:
    if np.isnan(equilibrium.eigenvalues).any():
        return "undefined"
    upper = [value for value in equilibrium.eigenvalues if value.imag >= 0]
    texts = [f"{number(v.real, 4)} ± {number(v.imag, 4)}i" if v.imag else number(v.real, 4) for v in upper]
    return ",  ".join(texts).replace("-", "−").replace("e−", "e-")


def equilibrium_table(state: PageState, rest: Equilibria) -> list[Any]:
    if rest.reason:
        return [html.H2("Equilibria"), html.P(rest.reason, className="muted")]
    shown = rest.equilibria[:_MOST_ROWS]
    rows = [[*(number(value, 5) for value in each.state), kind_title(each), _eigenvalues(each)] for each in shown]
    head = [*(species_title(state.model, index) for index in range(len(state.start))), "Kind", "Eigenvalues"]
    if shown[0].method == "search":
        note = "Found by a search from many starts on each set of species, which could miss one."
    else:
        note = "Found by linear algebra on each set of species, which misses none."
    note += " A line or plane is listed by one of its points." * any(each.dimension for each in shown)
    note += " Where the kind is degenerate, eigenvalues cannot tell stability." * any(
        kind_title(e) == "Degenerate" for e in shown
    )
    note += f" The first {_MOST_ROWS} are listed." * (len(rest.equilibria) > _MOST_ROWS)
    return [table("Equilibria", head, rows), html.P(f"{note} {unsearched_signs(state.problem())}", className="note")]


def phase_tools(state: PageState, screen: Screen) -> list[Any]:
    species, axes = state.model.species, state.axes if screen.webgl else state.axes[:2]
    tools = [button("Clear orbits", "set", {"orbits": ""}, "quiet")] if state.orbits else []
    if len(species) < 3:
        return tools
    views = dict.fromkeys([*combinations(species, 3 if screen.webgl else 2), *combinations(species, 2), axes])
    options = {
        ",".join(names): f"3-D: {listing(names)}" if names[2:] else f"{names[1]} against {names[0]}" for names in views
    }
    return [*tools, choice("axes", "Axes of the phase space", options, hide_label=True, shown=",".join(axes))]


def further_orbit(problem: Problem, start: tuple[float, ...], log: bool) -> Samples:
    """An orbit that someone launched, as far as it is known to be right."""
    launched = with_usual_method(problem, rtol=1e-7, max_steps=5000).starting_at(start)
    with limited(seconds=0.03):
        run = solve(launched)
        return sample(run, log).until(measure(run).trusted_until)


def _worth_showing(
    state: PageState, samples: Samples, equilibria: list[Equilibrium], further: list[Samples], in_3d: bool
) -> list[Floats]:
    """Points beyond the orbit that the axes should take in: not those so far away that the orbit would be a speck."""
    low, high = np.array([extent(column) for column in samples.levels.T]).T
    reach = np.maximum(_NEARBY * np.maximum(-low, high), [state.model.slider(name).high for name in state.start])
    states = np.array([each.state for each in equilibria]).reshape(-1, len(reach))
    near = np.abs(states - (low + high) / 2) <= 1.2 * (high - low) if in_3d else np.abs(states) <= reach
    return [
        states[near.all(axis=1)],
        *(each.levels[(np.abs(each.levels) <= _NEARBY * reach).all(axis=1)] for each in further),
    ]


def phase_view(
    state: PageState,
    screen: Screen,
    problem: Problem,
    samples: Samples,
    second: Samples | None,
    rest: Equilibria | None,
    pins: list[Pinned],
) -> Figure:
    """`rest` is None during a drag, when only the orbits are drawn."""
    model, look = state.model, screen.look
    axes = [model.species.index(name) for name in (state.axes if screen.webgl else state.axes[:2])]
    further = [further_orbit(problem, start, state.log) for start in state.orbits]
    levels = [samples.levels, *([second.levels] if second else []), *(pin.orbit.levels for pin in pins)]
    equilibria = rest.equilibria if rest else []
    if not state.log and (further or equilibria):
        levels += _worth_showing(state, samples, equilibria, further, in_3d=len(axes) == 3)
    frames = [screen.frame("phase", f"{letter}axis") for letter in "xyz"]
    space = Space.around(model, axes, levels, state.log, look, frames)
    if len(axes) == 1:
        return phase_line_figure(problem, samples, space.scales[0], equilibria, look)
    behind: list[Trace] = []
    if rest and len(axes) == 2:
        view = [
            screen.window("phase", f"{letter}axis") or scale.range
            for letter, scale in zip("xy", space.scales, strict=True)
        ]
        behind = plane_traces(problem, space, view, equilibria)
    for orbit in further:
        behind += space.orbit(orbit, translucent(look.accent, 0.6), "", width=1.2)[0]
    for pin in pins:
        faint = look.line(translucent(look.muted, 0.6), 1.3)
        behind.append(space.trace(pin.orbit.levels[:, axes], pin.label, legend=False, line=faint))
        behind.append(space.label(pin.orbit.levels[len(pin.orbit.t) // 3, axes], pin.letter, pin.label))
    above = equilibrium_traces(space, equilibria, rest.lines if rest else [])
    made = phase_figure(space, samples, second=("RK4", second) if second else None, behind=behind, above=above)
    if len(axes) == 2 and not space.beyond_floats:
        meta = made["layout"]["meta"]
        meta |= {"launch": {"axes": axes, "species": model.species, "populations": model.populations}}
        meta["note"] = meta["note"] or "Click anywhere to launch another orbit."
    return made
