"""`plot`: a run's figures for a script or a notebook."""

from typing import Any, NamedTuple

from popdash.analysis.accuracy.measurement import Level, measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.analysis.equilibria.search import Equilibria
from popdash.figures.chart import chart_of, phase_line_chart
from popdash.figures.equilibria import equilibrium_marks
from popdash.figures.framing import levels_to_hold
from popdash.figures.phase import phase_figure
from popdash.figures.phase_line import phase_line_figure
from popdash.figures.portrait import plane_traces
from popdash.figures.regions import stability_figure
from popdash.figures.sampling import Samples, sample
from popdash.figures.series import series_figure
from popdash.figures.space import Space
from popdash.figures.style import Figure, Look, Trace
from popdash.figures.truth import Truth, truth_beside
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.trajectory import Trajectory, require_run

_MOST_AXES = 3  # of a phase space; a larger model shows its first species
_MARGIN = {"l": 70, "r": 20, "t": 30, "b": 50}  # in pixels; wider than on the page, where a card surrounds the figure


class Figures(NamedTuple):
    """Each is a `plotly.graph_objects.Figure`."""

    series: Any
    phase: Any
    stability: Any


def _standalone(figure: Figure) -> Any:
    """A figure that needs no page around it, and so has Plotly's own legend."""
    from plotly.graph_objects import Figure as PlotlyFigure  # slow to import, and the page never needs it

    return PlotlyFigure(figure).update_layout(template="none", showlegend=True, margin=_MARGIN)


def _phase(
    run: Trajectory, samples: Samples, log: bool, look: Look, trusted_until: float, truth: Truth | None
) -> Figure:
    """A phase line if one species tells the whole state, or else the orbit of the first two or three."""
    found = Equilibria.of(run.problem)
    held = levels_to_hold([(run, samples)], truth, log)
    if line := phase_line_chart(run.problem):
        space = Space.around(run.model, line.axes, held, log, look)
        return phase_line_figure(
            line, samples, space.scales[0], found.equilibria, look, trusted_until=trusted_until, truth=truth
        )

    axes = range(min(len(run.model.species), _MOST_AXES))
    space = Space.around(run.model, axes, held, log, look)
    behind: list[Trace] = []
    if len(axes) == 2 and (plane := chart_of(run.problem, axes)):
        behind = plane_traces(plane, space, space.ranges, found.equilibria)
    above = equilibrium_marks(space, found.equilibria, found.lines)
    return phase_figure(space, samples, trusted_until=trusted_until, truth=truth, behind=behind, above=above)


def plot(run: Trajectory, *, log: bool = False) -> Figures:
    """The three figures of the Explore tab. As there, what is not trusted is marked, and shown with the true curve."""
    require_run(run)
    look = Look()
    samples = sample(run, log)
    measured = measure(run)
    verdict = verdict_of(measured, log)
    truth = truth_beside(measured, verdict)
    series = series_figure(run, look, log=log, samples=samples, trusted_until=verdict.trusted_until, truth=truth)
    phase = _phase(run, samples, log, look, verdict.trusted_until, truth)
    stability = stability_figure(run.problem.method, modes_along(run), look, accurate=verdict.level == Level.ACCURATE)
    return Figures(_standalone(series), _standalone(phase), _standalone(stability))
