"""Where counts come from. Once there are some, CSS shrinks all this to a row of buttons."""

from typing import Any

from dash import html

from popdash.observations.built_in import examples
from popdash.page.counts import example_values
from popdash.web.components import Bound, button, table

WHAT_HAPPENS_TO_AN_UPLOAD = (
    "The server reads your file and keeps nothing. The columns in use travel to it with each request. "
    "This browser keeps your last five tables."
)
_FILE_TYPES = ".csv,.tsv,.txt,.dat,.xlsx,.xls"
_SAMPLE_HEAD = ["Year", "Hare", "Lynx"]
_SAMPLE_ROWS = [["1900", "30", "4"], ["1901", "47.2", "6.1"], ["1902", "70.2", "NA"]]


def _own_table() -> html.Section:
    drop_zone: list[Any] = [
        html.P("Drop a CSV file or a spreadsheet here", className="intro"),
        Bound("FileButton", label="Upload a table", action="upload", accept=_FILE_TYPES),
        button("Paste", "dialog", "paste"),
    ]
    parts = [
        html.H2("Lay your counts over the model", className="intro"),
        html.Div(drop_zone, className="drop-zone"),
        html.P(WHAT_HAPPENS_TO_AN_UPLOAD, className="intro note"),
    ]
    return html.Section(parts, className="card")


def _sample() -> html.Section:
    parts = [
        table("What a table looks like", _SAMPLE_HEAD, _SAMPLE_ROWS),
        html.P("A column of times or dates, and one for each thing counted. Gaps are fine.", className="muted"),
    ]
    return html.Section(parts, className="intro sample")


def _built_in() -> html.Section:
    parts: list[Any] = [html.H2("Or fit real counts in one click", className="intro")]
    for name, example in examples().items():
        opener = button(example.title, "example", example_values(name), title="Open it with a model, and fit")
        parts.append(html.Div([opener, html.P(example.about, className="intro muted")], className="data-set"))
    return html.Section(parts, className="card built-in")


def sources() -> html.Div:
    clear = button("Clear", "set", {"data": ""}, "quiet clear", title="Take the counts off the model")
    return html.Div([_own_table(), _built_in(), _sample(), clear], className="sources")
