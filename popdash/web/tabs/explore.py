"""The Explore tab: time series, phase space and stability region of one run, and what they mean."""

import numpy as np
from dash import html

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import Verdict, verdict_of
from popdash.analysis.biology import collapse_time
from popdash.analysis.equilibria.search import Equilibria
from popdash.analysis.outlook.long_run import long_run
from popdash.analysis.outlook.meaning import meaning
from popdash.figures.regions import stability_figure
from popdash.figures.sampling import sample
from popdash.figures.series import series_figure
from popdash.figures.style import Figure, Look
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory
from popdash.web.components import Bound, figure_card, region
from popdash.web.panels.badge import badge, fix_button
from popdash.web.panels.phase import equilibrium_table, phase_tools, phase_view
from popdash.web.panels.pins import pin_buttons, pinned_runs
from popdash.web.reply import Reply, Screen
from popdash.wording import number


def panel() -> html.Div:
    log_switch = Bound("Switch", name="log", label="Log axis")
    cards = [
        region("headline", "headline", role="status"),
        figure_card(
            "series", "Over time", region("pins", "contents"), Bound("PlayButton"), log_switch, footer="Player"
        ),
        figure_card("phase", "Phase space", region("axes", "contents")),
        figure_card("stability", "Stability region"),
    ]
    return html.Div([html.Div(cards, className="explore"), region("equilibria", "card")], className="stack")


def _difference(run: Trajectory, second: Trajectory) -> str:
    shared = second.t <= run.t[-1]
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(second.y[shared] - run.at(second.t[shared])), posinf=np.inf)
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    where = f"{run.model.label(run.model.species[column])} at t = {number(float(second.t[row]))}"
    return f"RK4 and RK45 differ by at most {number(gaps.max(), 2)} ({where})."


def _solve(state: PageState, method: str | None = None) -> Trajectory:
    """Past a harvested stock's end the equations dive to minus infinity, so the page's run ends there."""
    run = solve(state.problem(method))
    if collapse_time(run) and (collapse := collapse_time(solve(state.problem("rk45")._replace(rtol=1e-9)))):
        return solve(run.problem._replace(t_end=max(collapse[1], 1e-9 * state.t_end)))
    return run


def _stability(run: Trajectory, overlaid: bool, look: Look) -> Figure:
    method = run.problem.method.name
    beside = "rk45" if overlaid else None if method == "rk4" else "rk4"
    return stability_figure(method, modes_along(run), look, beside)


def _meaning(state: PageState, verdict: Verdict) -> str:
    problem = state.problem()
    with limited(seconds=0.4):
        found = long_run(problem)
    words = meaning(found, problem)
    # Falling below one is no surprise for a species that the sentence already calls lost.
    lost = found.motion == "collapse" or (found.motion == "steady" and found.having("dies"))
    unreal = verdict.departures and not lost
    return (
        f"{words} After t = {number(verdict.departures[0].time)} it is mathematics, not biology." if unreal else words
    )


def draw(state: PageState, screen: Screen) -> Reply:
    with limited(seconds=0.7):
        run = _solve(state)
        second = _solve(state, "rk4") if state.method == "both" else None
    with limited(seconds=0.6):
        measurements = [measure(each) for each in (second, run) if each]
        judged = [(each, verdict_of(each, state.log)) for each in measurements]
    measured, verdict = max(judged, key=lambda pair: pair[1].level.severity)
    samples, pins = sample(run, state.log), pinned_runs(state)
    with limited(seconds=0.5):
        rest = None if screen.dragging else Equilibria.of(run.problem)
    series = series_figure(
        run,
        screen.look,
        log=state.log,
        samples=samples,
        second=second,
        window=screen.window("series", "xaxis"),
        frame=screen.frame("series", "yaxis"),
        trusted_until=verdict.trusted_until,
        hidden=screen.hidden,
        pins=pins,
    )
    phase = phase_view(state, screen, run.problem, samples, sample(second, state.log) if second else None, rest, pins)
    fix = fix_button(measured, verdict, state.log, bool(second)) if verdict.troubled and rest else None
    reply = Reply(
        figures={"series": series, "phase": phase, "stability": _stability(second or run, bool(second), screen.look)},
        regions={
            "verdict": badge(measured.run, verdict, fix, bool(second)),
            "axes": phase_tools(state, screen),
            "pins": pin_buttons(state),
        },
    )
    # What is wrong with the curve comes before what the curve means.
    sentences = [verdict.finding] if verdict.troubled else [_meaning(state, verdict)] if rest else []
    sentences += [_difference(run, second)] if second else []
    if sentences:
        reply.regions["headline"] = [html.P(" ".join(sentences)), fix]
    if rest:
        reply.regions["equilibria"] = equilibrium_table(state, rest)
    else:
        reply.waiting = ["equilibria", *([] if sentences else ["headline"])]
    return reply
