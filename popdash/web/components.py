"""Dash components that are bound to the page's state. Their browser halves are in `assets/`."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from popdash.models.model import Model
from popdash.page.fields import Json


class Bound(Component):
    """A component of the `popdash` namespace, such as Bound("Slider", name="p.alpha", ...)."""

    _namespace = "popdash"

    def __init__(self, kind: str, children: Any = None, **props: Any) -> None:
        self._type = kind
        self._prop_names = self.available_properties = ["children", *props]
        self._valid_wildcard_attributes = self.available_wildcard_properties = []
        super().__init__(children=children, **props)


def region(name: str, class_name: str = "", **attributes: str) -> Bound:
    """A place that replies fill by name."""
    return Bound("Region", name=name, className=class_name, attributes=attributes)


def when(name: str, values: Iterable[object], *children: Any, or_tab: str = "") -> Bound:
    """Children that show only while a key of the state has one of `values`, or `or_tab` is open."""
    return Bound("When", list(children), name=name, values=list(values), orTab=or_tab)


def dialog(name: str, title: str, *children: Any) -> Bound:
    return Bound("Dialog", list(children), name=name, title=title)


def figure_card(name: str, title: str, *tools: Any, footer: str = "") -> Bound:
    """`footer` names a component to show under the figure."""
    return Bound("Figure", list(tools), name=name, title=title, footer=footer)


def options_of(labels: Mapping[str, str]) -> list[Json]:
    """The entries of a menu, from each value's label."""
    return [{"value": value, "label": label} for value, label in labels.items()]


def choice(name: str, label: str, options: Mapping[str, str], *, hide_label: bool = False, **props: Any) -> Bound:
    """A menu that sets the key `name` of the state."""
    return Bound("Choice", name=name, label=label, options=options_of(options), hideLabel=hide_label, **props)


def species_menu(model: Model) -> Bound:
    """For a figure that shows one species at a time."""
    return choice("focus", "Species", {name: model.label(name) for name in model.species}, hide_label=True)


def log_switch() -> Bound:
    return Bound("Switch", name="log", label="Log axis")


def button(label: Any, action: str, argument: object = None, class_name: str = "", **attributes: Any) -> html.Button:
    """A button that runs one of the page's actions. "set" merges its argument into the state."""
    data: Json = {"data-action": action, "data-argument": json.dumps(argument)}
    return html.Button(label, className=class_name, type="button", **data, **attributes)


def table(caption: str, head: Sequence[Any], rows: Iterable[Sequence[Any]]) -> html.Div:
    """In a box that scrolls sideways, and that a keyboard can therefore reach."""
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    columns = html.Thead(html.Tr([html.Th(cell, scope="col") for cell in head]))
    label: Json = {"aria-label": caption}
    content = html.Table([html.Caption(caption), columns, body])
    return html.Div(content, className="table", tabIndex=0, role="group", **label)


def plain(content: Any) -> Any:
    """Components as plain JSON data, which keeps a reply on the encoder's fast path."""
    if isinstance(content, list | tuple):
        return [plain(item) for item in content]
    if not isinstance(content, Component):
        return content
    # Component.to_plotly_json would ask after each of its dozens of possible properties.
    props = {name: value for name, value in vars(content).items() if not name.startswith(("_", "available_"))}
    props["children"] = plain(props.get("children"))
    return {"namespace": content._namespace, "type": content._type, "props": props}
