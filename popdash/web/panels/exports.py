"""The Export dialog, and the files it offers."""

import re
from dataclasses import replace

from dash import html

from popdash.analysis.accuracy.verdict import check
from popdash.models.formats import scripts
from popdash.models.formats.toml_writer import write_toml
from popdash.models.language.parser import parse_equations
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.pulses import shortest_pulse
from popdash.solvers.simulate import solve
from popdash.solvers.table import csv_lines
from popdash.web.components import Bound, Json, button, dialog
from popdash.web.panels.editor import current_text

_SCRIPTS = {"py": scripts.python_script, "m": scripts.octave_script, "R": scripts.r_script, "ode": scripts.ode_file}
KINDS = ("csv", "toml", *_SCRIPTS)


def export_dialog() -> Bound:
    groups = {
        "The run": {"csv": "CSV"},
        "The model, to open again": {"toml": "Model file", "ode": "XPPAUT"},
        "A script that repeats the run": {"py": "Python", "m": "MATLAB or Octave", "R": "R"},
    }
    rows = [
        html.Div(
            [html.Span(title), *(button(label, "download", kind) for kind, label in kinds.items())], className="offer"
        )
        for title, kinds in groups.items()
    ]
    return dialog("export", "Export", *rows, Bound("Exports"))


def exported(state: PageState, kind: str) -> Json:
    """A file's name and text, and a remark if the run in it is not accurate."""
    model, problem, remark = state.model, state.problem(), ""
    if kind == "csv":
        with limited(seconds=0.9):
            run = solve(problem)
        verdict, text = check(run), "".join(csv_lines(run))
        remark = "" if verdict.level == "accurate" and not verdict.log_axis_remark else verdict.message
    elif kind == "toml":
        equations = parse_equations(current_text(state))
        text = write_toml(replace(model, equations=equations, t_end=state.t_end, step=state.step, presets=()))
    else:
        stiff = state.method == "stiff" or is_stiff(solve(state.problem("rk45")._replace(max_steps=10_000)))
        pulse = shortest_pulse(model.equations, state.params, state.t_end)
        text = _SCRIPTS[kind](scripts.Setup(model, state.params, state.start, state.t_end, state.step, stiff, pulse))
    # MATLAB runs only a file whose name could be a variable's.
    stem = re.sub(r"[^a-z0-9]+", "_", model.title.lower()).strip("_")[:40]
    return {"name": f"popdash_{stem or 'model'}.{kind}", "text": text, "remark": remark}
