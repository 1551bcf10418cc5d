"""The Explore tab: time series, phase space and stability region of one run."""

from itertools import combinations
from typing import Any

import numpy as np
from dash import html

from popdash.analysis.measurement import measure
from popdash.figures.phase import Space, phase_figure
from popdash.figures.regions import stability_figure
from popdash.figures.sampling import sample
from popdash.figures.series import series_figure
from popdash.solvers.budget import limited
from popdash.solvers.modes import modes_along
from popdash.solvers.run import Run
from popdash.solvers.simulate import solve
from popdash.web.badge import LEVELS, Finding, badge
from popdash.web.components import Bound, choice, figure_card, region
from popdash.web.reply import Reply, Screen
from popdash.web.state import PageState
from popdash.wording import number


def panel() -> html.Div:
    log_switch = Bound("Switch", name="log", label="Log axis")
    return html.Div(
        [
            region("headline", "headline"),
            figure_card("series", "Over time", log_switch),
            figure_card("phase", "Phase space", region("axes")),
            figure_card("stability", "Stability region"),
        ],
        className="explore",
    )


def _axes_menu(state: PageState, axes: tuple[str, ...], webgl: bool) -> Any:
    model = state.model
    if len(model.species) < 3:
        return None
    triples = list(combinations(model.species, 3)) if webgl else []
    options = {",".join(names): f"3-D: {', '.join(names)}" for names in triples}
    options |= {
        ",".join(pair): f"{pair[1]} against {pair[0]}"
        for pair in [*combinations(model.species, 2), axes]
        if len(pair) == 2
    }
    return choice("axes", "Axes of the phase space", options, hide_label=True, shown=",".join(axes))


def _difference(run: Run, second: Run) -> str:
    shared = second.t <= run.t[-1]
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(second.y[shared] - run.at(second.t[shared])), posinf=np.inf)
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    where = f"{run.model.label(run.model.species[column])} at t = {number(float(second.t[row]))}"
    return f"RK4 and RK45 differ by at most {number(gaps.max(), 2)} ({where})."


def draw(state: PageState, screen: Screen) -> Reply:
    model, look = state.model, screen.look
    with limited(seconds=0.8):
        run = solve(state.problem())
        second = solve(state.problem("rk4")) if state.method == "both" else None
    samples = sample(run, state.log)
    others = ("RK4", sample(second, state.log)) if second else None
    axes = state.axes if screen.webgl else state.axes[:2]
    levels = [samples.levels, others[1].levels] if others else [samples.levels]
    space = Space.around(model, [model.species.index(name) for name in axes], levels, state.log, look)
    stepped = second or run
    method = stepped.problem.method
    beside = "rk45" if second else None if method == "rk4" else "rk4"
    with limited(seconds=0.8):
        findings = [Finding.of(measure(each), state.log) for each in (second, run) if each]
    finding = max(findings, key=lambda each: LEVELS.index(each.level))
    fix = finding.fix_button(state.log, bool(second)) if finding.troubled and not screen.dragging else None
    sentences = [finding.words] if finding.troubled else []
    if second:
        sentences.append(_difference(run, second))
    window = screen.window("series", "xaxis")
    return Reply(
        figures={
            "series": series_figure(
                run,
                look,
                log=state.log,
                samples=samples,
                second=second,
                window=window,
                hidden=screen.hidden,
                trusted_until=finding.trusted_until,
            ),
            "phase": phase_figure(space, samples, second=others),
            "stability": stability_figure(method, modes_along(stepped), look, beside),
        },
        regions={
            "headline": [html.P(" ".join(sentences)), fix],
            "verdict": badge(finding, fix, bool(second)),
            "axes": _axes_menu(state, axes, screen.webgl),
        },
        waiting=["fix"] if screen.dragging and finding.troubled else [],
    )
