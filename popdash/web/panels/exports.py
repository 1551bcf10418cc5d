"""The Export dialog."""

from dash import html

from popdash.page.exports import Format
from popdash.web.components import Bound, button, dialog

_OFFERS = {
    "The run": {Format.CSV: "CSV"},
    "The model, to open again": {Format.MODEL_FILE: "Model file", Format.XPPAUT: "XPPAUT"},
    "A script that repeats the run": {Format.PYTHON: "Python", Format.OCTAVE: "MATLAB or Octave", Format.R: "R"},
}


def export_dialog() -> Bound:
    rows = []
    for title, formats in _OFFERS.items():
        buttons = [button(label, "download", kind) for kind, label in formats.items()]
        rows.append(html.Div([html.Span(title), *buttons], className="offer"))
    return dialog("export", "Export", *rows, Bound("Exports"))
