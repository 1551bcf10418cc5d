"""The phase space of one species, or of one of two that share a total: its rate of change against its size."""

from collections.abc import Sequence

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.search import Equilibrium
from popdash.figures.chart import Chart
from popdash.figures.equilibria import marked_groups
from popdash.figures.sampling import Samples, keep_extremes
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.style import Figure, Look, Style, Trace, figure, species_title, trace
from popdash.figures.truth import NOT_TRUSTED, UNTRUSTED_DASH, Truth, true_line
from popdash.solvers.codegen.native import Floats

_GRID_POINTS = 300  # about one for every two pixels
_POINTS_PER_ARROW = 30  # so there are ten arrows
_DEEPEST = 1.5  # beside the run's fastest change; above a carrying capacity the rate dives, and would flatten the rest
_SUMMARY = "The phase line: the rate of change at each size, and the equilibria where it is zero."


def _rates(chart: Chart, scale: Scale, levels: Floats, t: Floats | float = 0.0) -> Floats:
    problem = chart.problem
    states = chart.states_at(scale.value_of(levels)[:, None])
    return conditions_of(problem.model).changes(states, problem.param_array, t)[:, chart.axes[0]]


def _grid(chart: Chart, scale: Scale) -> Floats:
    """Levels across the axis, but for those at which a population would be negative."""
    low, high = scale.range
    if chart.problem.model.populations[chart.axes[0]] and not scale.log:
        low = max(low, 0)
    grid = np.linspace(low, high, _GRID_POINTS)
    return np.where(chart.is_beyond_total(scale.value_of(grid)[:, None]), np.nan, grid)


def _arrows(scale: Scale, grid: Floats, rates: Floats, look: Look) -> Trace:
    """Arrowheads along the line of zero rate, pointing the way the species moves."""
    tips = np.arange(_POINTS_PER_ARROW // 2, len(grid), _POINTS_PER_ARROW)
    tips = tips[np.nan_to_num(rates[tips]) != 0]
    # Plotly points a marker away from the one before it. So each tip follows a tail of size zero.
    tails = tips - np.sign(rates[tips]).astype(int)
    levels = np.c_[grid[tails], grid[tips]].ravel()
    marker = {"color": look.muted, "symbol": "arrow", "angleref": "previous", "size": [0, 11 * look.scale] * len(tips)}
    return trace(scale.place(levels), np.zeros(len(levels)), marker=marker)


def _stretch(chart: Chart, scale: Scale, samples: Samples, name: str, line: Style) -> tuple[Trace, Floats]:
    """Part of a run, and its rates as far as the axis of sizes reaches."""
    times, visited = keep_extremes(samples.t, samples.levels[:, chart.axes[0]])
    rates = _rates(chart, scale, visited, times)
    low, high = scale.range
    return trace(scale.place(visited), rates, name, line=line), rates[(visited >= low) & (visited <= high)]


def phase_line_figure(
    chart: Chart,
    samples: Samples,
    scale: Scale,
    equilibria: Sequence[Equilibrium],
    look: Look,
    *,
    trusted_until: float = np.inf,
    truth: Truth | None = None,
) -> Figure:
    model = chart.problem.model
    [species] = chart.axes
    stretches = [(samples.until(trusted_until), "Orbit", look.line(look.accent, width=3))]
    if truth:
        stretches.insert(0, (truth.samples(scale.log), "True orbit", true_line(look.accent, look)))
    if trusted_until < samples.t[-1]:
        stretches.append((samples.after(trusted_until), NOT_TRUSTED, look.line(look.alarm, dash=UNTRUSTED_DASH)))
    orbits, rates = zip(*(_stretch(chart, scale, *stretch) for stretch in stretches), strict=True)
    on_run = np.concatenate(rates)

    if model.equations.depends_on_time:
        # The rate at a given size keeps changing, so there is no one curve to draw.
        data = [*orbits]
        rates_in_view = on_run
    else:
        grid = _grid(chart, scale)
        on_grid = _rates(chart, scale, grid)
        curve = trace(scale.place(grid), on_grid, "Rate", line=look.line(look.muted, width=1.2))
        data = [curve, *orbits, _arrows(scale, grid, on_grid, look)]
        lowest = -_DEEPEST * np.nanmax(np.abs(on_run), initial=0)
        if chart.held:
            lowest = -np.inf  # the total bounds the curve, so all of it fits
        rates_in_view = np.r_[on_run, on_grid.clip(lowest, None)]

    square = look.marker(look.accent, size=9, symbol="square")
    start = samples.levels[:1, species]
    data.append(trace(scale.place(start), _rates(chart, scale, start), "Start", marker=square))
    for title, marker, states in marked_groups(equilibria, look):
        places = scale.place(scale.level_of(states[:, species]))
        data.append(trace(places, np.zeros(len(states)), title, marker=marker))

    rate_scale = Scale.fit(np.array([0.0, *bounds_of(rates_in_view)]), log=False, from_zero=False)
    return figure(
        data,
        look,
        _SUMMARY,
        chart.note,
        meta={"axes": [species]},
        xaxis=scale.axis(species_title(model, species), look),
        yaxis=rate_scale.axis("Rate of change", look),
    )
