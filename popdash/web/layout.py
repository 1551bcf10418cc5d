"""The frame of the page. Everything that depends on the state arrives in replies."""

from dash import dcc, html

from popdash.web.components import Bound, Json, button, region, when
from popdash.web.editor import editor_dialog
from popdash.web.exports import export_dialog
from popdash.web.requests import CHANNELS, TAB_MODULES
from popdash.web.state import TABS


def _header() -> html.Header:
    tools = [
        button("Export", "dialog", "export"),
        button("Theme", "toggleTheme", title="Switch between light and dark"),
    ]
    return html.Header([html.H1("popdash"), region("selectors", "selectors"), html.Div(tools, className="tools")])


def layout() -> html.Div:
    panels = [when("tab", [tab], module.panel()) for tab, module in TAB_MODULES.items()]
    tabs = Bound("Tabs", name="tab", options=[{"value": tab, "label": title} for tab, title in TABS.items()])
    label: Json = {"aria-label": "Model and values"}
    return html.Div(
        [
            _header(),
            html.Aside(region("sidebar", "sidebar"), **label),
            html.Main(
                [
                    html.Div(
                        [tabs, when("tab", ["explore", "data"], region("verdict", "verdict"))], className="tab-row"
                    ),
                    Bound("Banner"),
                    *panels,
                ]
            ),
            editor_dialog(),
            export_dialog(),
            *(dcc.Store(id=f"{channel}-{end}") for channel in CHANNELS for end in ("request", "reply")),
        ],
        className="page",
    )
