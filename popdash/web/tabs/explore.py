"""The Explore tab: time series, phase space and stability region of one run, and what they mean."""

from itertools import combinations
from typing import Any

from dash import html

from popdash.analysis.accuracy.measurement import Level
from popdash.figures.regions import stability_figure
from popdash.figures.sampling import sample
from popdash.figures.series import series_figure
from popdash.figures.shown import helper_curves
from popdash.figures.style import Figure, Look
from popdash.page.explore import Remedy, Runs, equilibria_of, method_beside, remedy_for, runs_of
from popdash.page.headline import headline
from popdash.page.phase import phase_view, shown_axes
from popdash.page.pins import LETTERS, pinned_runs
from popdash.page.run_settings import MOST_PINS, write_pins
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.ode.modes import modes_along
from popdash.web.components import Bound, button, choice, figure_card, log_switch, region, when
from popdash.web.panels.badge import badge, fix_button
from popdash.web.panels.constants import constants
from popdash.web.panels.equilibria import equilibrium_table
from popdash.web.reply import Reply
from popdash.wording import listing


def panel() -> html.Div:
    series_tools = [region("pins", "contents"), Bound("PlayButton"), log_switch()]
    lead = [region("headline", "headline", role="status"), region("constants", "constants")]
    hide = button("Hide", "set", {"stability": 0}, "quiet hide-stability", title="Give its room to the other figures")
    show = button("Show stability", "set", {"stability": 1}, "quiet show-stability")
    cards = [
        html.Div(lead, className="lead"),
        figure_card("series", "Over time", *series_tools, footer="Player"),
        figure_card("phase", "Phase space", region("axes", "contents"), when("stability", [0], show)),
        figure_card("stability", "Stability region", hide),
    ]
    return html.Div([html.Div(cards, className="explore"), region("equilibria", "card")], className="stack")


def _pin_buttons(state: PageState) -> list[Any]:
    full = len(state.pins) == MOST_PINS
    hint = f"At most {MOST_PINS} pins: remove one first" if full else "Keep this run as a faint curve, to compare"
    buttons = [button("Pin", "pin", class_name="quiet", disabled=full, title=hint)]
    for index, letter in enumerate(LETTERS[: len(state.pins)]):
        others = write_pins(state.pins[:index] + state.pins[index + 1 :])
        label = {"aria-label": f"Remove pin {letter}"}
        buttons.append(button(f"{letter} ×", "set", {"pins": others}, "quiet", **label))
    return buttons


def _view_title(axes: tuple[str, ...]) -> str:
    if len(axes) == 3:
        return f"3-D: {listing(axes)}"
    across, up = axes
    return f"{up} against {across}"


def _phase_tools(state: PageState, screen: Screen) -> list[Any]:
    tools: list[Any] = []
    if state.orbits:
        tools.append(button("Clear orbits", "set", {"orbits": ""}, "quiet"))
    species = state.model.species
    if len(species) >= 3:
        current = shown_axes(state, screen)
        views: list[tuple[str, ...]] = list(combinations(species, 3)) if screen.webgl else []
        views += combinations(species, 2)
        views.append(current)  # a link may have its axes in another order
        options = {",".join(axes): _view_title(axes) for axes in views}
        tools.append(choice("axes", "Axes of the phase space", options, hide_label=True, shown=",".join(current)))
    return tools


def _stability(runs: Runs, look: Look) -> Figure:
    run = runs.overlaid or runs.main
    beside = method_beside(runs)
    accurate = runs.verdicts[run].level == Level.ACCURATE
    return stability_figure(run.problem.method, modes_along(run), look, beside, accurate)


def draw(state: PageState, screen: Screen) -> Reply:
    """A drag gets the curves and the verdict. The rest follows when the hand rests."""
    runs = runs_of(state)
    samples = sample(runs.main, state.log)
    pins = pinned_runs(state)
    equilibria = None if screen.dragging else equilibria_of(runs.main.problem)
    window = screen.window("series", "xaxis")

    reply = Reply()
    reply.figures["series"] = series_figure(
        runs.main,
        screen.look,
        log=state.log,
        samples=samples,
        second=runs.overlaid,
        window=window,
        frame=screen.frame("series", "yaxis"),
        trusted_until=runs.verdict.trusted_until,
        truth=runs.truth,
        hidden=screen.hidden,
        pins=pins,
        helpers=helper_curves(runs.main, screen.switched_on, state.log, window),
    )
    reply.figures["phase"] = phase_view(state, screen, runs, samples, equilibria, pins)
    if state.stability:
        reply.figures["stability"] = _stability(runs, screen.look)

    remedy = Remedy() if screen.dragging else remedy_for(runs, state.log)
    reply.regions["verdict"] = badge(runs.measured.run, runs.verdict, remedy.fix, overlaid=bool(runs.overlaid))
    reply.regions["axes"] = _phase_tools(state, screen)
    reply.regions["pins"] = _pin_buttons(state)
    if state.model.equations.shown:
        reply.regions["constants"] = constants(state.model.equations, state.params)
    if equilibria:
        reply.regions["equilibria"] = equilibrium_table(runs.main.problem, equilibria)
    else:
        reply.waiting.append("equilibria")
    if words := headline(state, runs, remedy, screen.dragging):
        reply.regions["headline"] = [html.P(words), fix_button(remedy.fix)]
    else:
        reply.waiting.append("headline")
    return reply
