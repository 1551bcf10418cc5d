"""What the Explore tab's phase space holds: the orbits, further ones, pins and equilibria."""

from collections.abc import Sequence

import numpy as np

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.equilibria.search import Equilibria, Equilibrium
from popdash.figures.chart import Chart, chart_of, phase_line_chart
from popdash.figures.equilibria import equilibrium_marks
from popdash.figures.framing import levels_to_hold
from popdash.figures.orbit import drawn_orbit
from popdash.figures.phase import SecondOrbit, phase_figure
from popdash.figures.phase_line import phase_line_figure
from popdash.figures.pinned import Pinned
from popdash.figures.portrait import plane_traces
from popdash.figures.sampling import Samples, sample
from popdash.figures.scales import extent
from popdash.figures.space import Space
from popdash.figures.style import Figure, Trace, translucent
from popdash.page import budgets
from popdash.page.explore import Runs
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve, with_usual_method

_ORBIT_RTOL = 1e-7  # a little tighter than the default, since an orbit is drawn only as far as it is right
_NEARBY = 3.0  # an equilibrium up to this many times the orbit's size is brought into view
_NEARBY_IN_3D = 1.2  # in widths of the orbit, from its middle; a small orbit in a large box is hard to read
_FAINT = 0.6  # the opacity of what lies behind the main orbit


def shown_axes(state: PageState, screen: Screen) -> tuple[str, ...]:
    return state.axes if screen.webgl else state.axes[:2]


def further_orbit(problem: Problem, start: tuple[float, ...], log: bool) -> Samples:
    """An orbit that someone launched, as far as it is known to be right."""
    launched = with_usual_method(problem, rtol=_ORBIT_RTOL, max_steps=budgets.ORBIT_STEPS).starting_at(start)
    with limited(seconds=budgets.ORBIT_SECONDS):
        run = solve(launched)
        return sample(run, log).until(measure(run).trusted_until)


def _within_totals(plane: Chart | None, start: tuple[float, ...]) -> tuple[float, ...]:
    """A click sets the species on the axes. The others take what the totals leave, if they leave anything."""
    if plane is None:
        return start
    clicked = np.array([start])[:, plane.axes]
    if plane.is_beyond_total(clicked)[0]:
        return start
    return tuple(plane.states_at(clicked)[0].tolist())


def _worth_showing(
    state: PageState, levels: Floats, equilibria: list[Equilibrium], further: list[Samples], in_3d: bool
) -> list[Floats]:
    """Points beyond the orbit that the axes should take in: not those so far away that the orbit would be a speck."""
    low, high = np.array([extent(column) for column in levels.T]).T
    sizes = np.maximum(-low, high)
    slider_ends = [state.model.slider(name).high for name in state.start]
    reach = np.maximum(_NEARBY * sizes, slider_ends)
    states = np.array([each.state for each in equilibria]).reshape(-1, len(reach))
    if in_3d:
        middle = (low + high) / 2
        near = np.abs(states - middle) <= _NEARBY_IN_3D * (high - low)
    else:
        near = np.abs(states) <= reach
    points = [states[near.all(axis=1)]]
    for orbit in further:
        near = np.abs(orbit.levels) <= _NEARBY * reach
        points.append(orbit.levels[near.all(axis=1)])
    return points


def _faint_traces(space: Space, further: Sequence[Samples], pins: Sequence[Pinned]) -> list[Trace]:
    look = space.look
    traces: list[Trace] = []
    for orbit in further:
        traces += drawn_orbit(space, orbit, translucent(look.accent, _FAINT), width=1.2).traces
    for pin in pins:
        points = pin.orbit.levels[:, space.axes]
        line = look.line(translucent(look.muted, _FAINT), 1.3)
        traces.append(space.trace(points, pin.label, legend=False, line=line))
        # Pins often share their start, so the letter goes some way along.
        traces.append(space.label(points[len(points) // 3], pin.letter, pin.label))
    return traces


def _zoomed_ranges(space: Space, screen: Screen) -> list[tuple[float, float]]:
    scales = zip(("xaxis", "yaxis"), space.scales, strict=True)
    return [screen.window("phase", axis) or scale.range for axis, scale in scales]


def phase_view(
    state: PageState, screen: Screen, runs: Runs, samples: Samples, found: Equilibria | None, pins: list[Pinned]
) -> Figure:
    """`samples` are the main run's. `found` is None during a drag, when only the orbits are drawn."""
    model, problem = state.model, runs.main.problem
    axes = [model.species.index(name) for name in shown_axes(state, screen)]
    line = phase_line_chart(problem)
    if line:
        axes = line.axes
    plane = chart_of(problem, axes) if len(axes) == 2 else None
    equilibria = found.equilibria if found else []
    with limited() as launching:
        further = [further_orbit(problem, _within_totals(plane, start), state.log) for start in state.orbits]

    sampled = [(runs.main, samples)]
    trusted_until = runs.verdicts[runs.main].trusted_until
    second = None
    if runs.overlaid:
        overlaid_samples = sample(runs.overlaid, state.log)
        overlaid_until = runs.verdicts[runs.overlaid].trusted_until
        second = SecondOrbit(runs.overlaid.problem.method.title, overlaid_samples, overlaid_until)
        sampled.append((runs.overlaid, overlaid_samples))
    in_view = levels_to_hold(sampled, runs.truth, state.log)
    in_view += [pin.orbit.levels for pin in pins]
    if not state.log and (further or equilibria):
        in_view += _worth_showing(state, in_view[0], equilibria, further, in_3d=len(axes) == 3)
    frames = [screen.frame("phase", axis) for axis in ("xaxis", "yaxis", "zaxis")]
    space = Space.around(model, axes, in_view, state.log, screen.look, frames)
    if line:
        return phase_line_figure(
            line, samples, space.scales[0], equilibria, screen.look, trusted_until=trusted_until, truth=runs.truth
        )

    behind: list[Trace] = []
    with limited() as tracing:
        if found and plane:
            behind = plane_traces(plane, space, _zoomed_ranges(space, screen), equilibria)
    behind += _faint_traces(space, further, pins)
    above = equilibrium_marks(space, equilibria, found.lines if found else [])
    figure = phase_figure(
        space, samples, trusted_until=trusted_until, truth=runs.truth, second=second, behind=behind, above=above
    )

    meta = figure["layout"]["meta"]
    if launching.cut_short or tracing.cut_short:
        meta["note"] = f"The time limit cut some orbits short. {meta['note']}".strip()
    if len(axes) == 2 and not space.beyond_floats:
        meta["launch"] = {"axes": axes, "species": model.species, "populations": model.populations}
        meta["note"] = meta["note"] or "Click anywhere to launch another orbit."
    if plane:
        meta["note"] = f"{plane.note} {meta['note']}".strip()
    return figure
