"""The frame of the page. Everything that depends on the state arrives in replies."""

from dash import dcc, html

from popdash.page.library import Library
from popdash.page.state import TABS, Tab
from popdash.web.components import Bound, Json, button, dialog, options_of, region, when
from popdash.web.panels.editor import editor_dialog
from popdash.web.panels.exports import export_dialog
from popdash.web.panels.lesson import lessons_dialog
from popdash.web.requests import CHANNELS, TAB_MODULES


def _header() -> html.Header:
    unpressed: Json = {"aria-pressed": "false"}
    tools = [
        button("Lessons", "dialog", "lessons"),
        button("Share", "dialog", "share"),
        button("Export", "dialog", "export"),
        button("Present", "present", title="Large type and thick lines, for a projector", **unpressed),
        button("Theme", "toggleTheme", title="Switch between light and dark"),
    ]
    selectors = region("selectors", "selectors")
    return html.Header([html.H1("popdash"), selectors, html.Div(tools, className="tools"), Bound("FullPageLink")])


def _aside() -> html.Aside:
    label: Json = {"aria-label": "Model and values"}
    lesson = region("lesson", "lesson", **{"aria-live": "polite"})
    return html.Aside([lesson, region("sidebar", "sidebar")], **label)


def _main() -> html.Main:
    tabs = Bound("Tabs", name="tab", options=options_of(TABS))
    verdict = when("tab", [Tab.EXPLORE, Tab.DATA], region("verdict", "verdict"))
    panels = [when("tab", [tab], module.panel()) for tab, module in TAB_MODULES.items()]
    return html.Main([html.Div([tabs, verdict], className="tab-row"), Bound("Banner"), *panels])


def layout(library: Library) -> html.Div:
    dialogs = [
        editor_dialog(),
        export_dialog(),
        lessons_dialog(library.lessons),
        dialog("names", "Names and units", region("names")),
        dialog("share", "Share", Bound("Share")),
        dialog("numbers", "The figure in numbers", Bound("Numbers")),
    ]
    # Requests and replies pass through these.
    stores = [dcc.Store(id=f"{channel}-{end}") for channel in CHANNELS for end in ("request", "reply")]
    return html.Div([_header(), _aside(), _main(), *dialogs, *stores], className="page")
