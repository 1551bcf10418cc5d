"""`plot`: a run's figures for a script or a notebook."""

from typing import Any, NamedTuple

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.analysis.equilibria.search import Equilibria
from popdash.figures.chart import chart_of, phase_line_chart
from popdash.figures.equilibria import equilibrium_traces
from popdash.figures.phase import Space, phase_figure
from popdash.figures.phase_line import phase_line_figure
from popdash.figures.portrait import plane_traces
from popdash.figures.regions import stability_figure
from popdash.figures.sampling import sample
from popdash.figures.series import series_figure
from popdash.figures.style import Figure, Look
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.trajectory import Trajectory, require_run


class Figures(NamedTuple):
    """Each is a `plotly.graph_objects.Figure`."""

    series: Any
    phase: Any
    stability: Any


def _standalone(figure: Figure) -> Any:
    from plotly.graph_objects import Figure as PlotlyFigure  # slow to import, and the page never needs it

    margin = {"l": 70, "r": 20, "t": 30, "b": 50}
    return PlotlyFigure(figure).update_layout(template="none", showlegend=True, margin=margin)


def plot(run: Trajectory, *, log: bool = False) -> Figures:
    """The three figures of the Explore tab. As there, what is not trusted is shaded."""
    require_run(run)
    look, samples, measured, rest = Look(), sample(run, log), measure(run), Equilibria.of(run.problem)
    if line := phase_line_chart(run.problem):
        space = Space.around(run.model, line.axes, [samples.levels], log, look)
        phase = phase_line_figure(line, samples, space.scales[0], rest.equilibria, look)
    else:
        space = Space.around(run.model, range(min(len(run.model.species), 3)), [samples.levels], log, look)
        plane = chart_of(run.problem, space.axes) if len(space.axes) == 2 else None
        behind = plane_traces(plane, space, space.ranges, rest.equilibria) if plane else []
        phase = phase_figure(
            space, samples, behind=behind, above=equilibrium_traces(space, rest.equilibria, rest.lines)
        )
    series = series_figure(run, look, log=log, samples=samples, trusted_until=verdict_of(measured, log).trusted_until)
    return Figures(
        *map(_standalone, (series, phase, stability_figure(run.problem.method.name, modes_along(run), look)))
    )
