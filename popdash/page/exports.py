"""The files that the page exports."""

import csv
import io
import re
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from popdash.analysis.accuracy.measurement import Level, measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.models.formats import scripts
from popdash.models.formats.toml_writer import write_toml
from popdash.models.language.parser import parse_equations
from popdash.models.model import Model, with_unit
from popdash.page import budgets
from popdash.page.edits import current_text
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.methods import STIFF
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.pulses import shortest_pulse
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.table import csv_lines


class Format(StrEnum):
    """Each value is the file's extension."""

    CSV = "csv"
    MODEL_FILE = "toml"
    PYTHON = "py"
    OCTAVE = "m"
    R = "R"
    XPPAUT = "ode"


_SCRIPTS = {
    Format.PYTHON: scripts.python_script,
    Format.OCTAVE: scripts.octave_script,
    Format.R: scripts.r_script,
    Format.XPPAUT: scripts.ode_file,
}
_LONGEST_STEM = 40  # with the prefix, well within MATLAB's limit on a name


class Export(NamedTuple):
    name: str
    text: str
    remark: str  # what a person should know before relying on the file; usually nothing


def _file_name(state: PageState, kind: Format) -> str:
    # MATLAB runs only a file whose name could be a variable's.
    stem = re.sub(r"[^a-z0-9]+", "_", state.model.title.lower()).strip("_")
    return f"popdash_{stem[:_LONGEST_STEM] or 'model'}.{kind}"


def _header_in_words(model: Model) -> str:
    """Each cell begins with its symbol, so a spreadsheet cannot take a label for a formula."""
    cells = [with_unit("t", model.time_unit)]
    for name in model.species:
        label = model.label(name)
        cells.append(with_unit(name if label == name else f"{name}: {label}", model.amount_unit))
    # Where the comma is the decimal mark, spreadsheets begin a new cell at a semicolon.
    cells = [" ".join(cell.replace(";", ",").split()) for cell in cells]
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def _table(state: PageState) -> Export:
    """The main run, with the verdict on it for the axis in use."""
    with limited() as work:
        with limited(seconds=budgets.EXPORT_SECONDS):
            run = solve(state.problem())
        verdict = verdict_of(measure(run), state.log)
    remarks = []
    if work.cut_short:
        remarks.append("The server's limit on time or memory cut this run or its check short.")
    # Whoever has the file may well draw it on a log axis.
    if verdict.level != Level.ACCURATE or verdict.log_axis_remark or verdict.between_steps_remark:
        remarks.append(verdict.message)
    header, *rows = csv_lines(run)
    if state.source.names or run.model.amount_unit or run.model.time_unit:
        header = _header_in_words(run.model)
    return Export(_file_name(state, Format.CSV), "".join([header, *rows]), " ".join(remarks))


def _model_file(state: PageState) -> Export:
    """The sliders' values become the model's own."""
    equations = parse_equations(current_text(state))
    model = replace(state.model, equations=equations, t_end=state.t_end, step=state.step, presets=())
    return Export(_file_name(state, Format.MODEL_FILE), write_toml(model), "")


def _needs_stiff_solver(state: PageState) -> bool:
    if state.solver.main is STIFF:
        return True
    return is_stiff(solve(with_usual_method(state.problem(), max_steps=budgets.STIFFNESS_STEPS)))


def _script(state: PageState, kind: Format) -> Export:
    with limited() as work:
        stiff = _needs_stiff_solver(state)
        pulse = shortest_pulse(state.model.equations, state.params, state.t_end)
    setup = scripts.Setup(state.model, state.params, state.start, state.t_end, state.step, stiff, pulse)
    remark = ""
    if work.cut_short:
        remark = "The time limit cut the choice of solver settings short. Compare the script's curves with the page's."
    return Export(_file_name(state, kind), _SCRIPTS[kind](setup), remark)


def exported(state: PageState, kind: Format) -> Export:
    if kind == Format.CSV:
        return _table(state)
    if kind == Format.MODEL_FILE:
        return _model_file(state)
    return _script(state, kind)
