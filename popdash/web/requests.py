"""Answers the page's requests: state in, library calls, figures out. Nothing is kept between them."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from popdash.errors import PopdashError
from popdash.page import fields
from popdash.page.fields import Fields, as_mapping
from popdash.page.library import Library
from popdash.page.link import open_values, read_link, write_link
from popdash.page.state import PageState, read_state
from popdash.solvers.budget import Memory, limited
from popdash.solvers.methods import METHODS
from popdash.solvers.ode.rows import step_count, step_limit
from popdash.web.components import Json
from popdash.web.panels import editor, exports
from popdash.web.panels.controls import selectors, sidebar
from popdash.web.panels.lesson import lesson_panel
from popdash.web.panels.sharing import qr_code
from popdash.web.panels.uploads import read_upload
from popdash.web.reply import Reply, Screen
from popdash.web.tabs import accuracy, bifurcation, data, explore
from popdash.wording import number

# Each channel has one request in flight, so long work never holds up a drag or a download.
CHANNELS = ("view", "job", "errand")
TAB_MODULES = {"explore": explore, "accuracy": accuracy, "bifurcation": bifurcation, "data": data}
SECONDS_PER_REQUEST = 2.0
BYTES_PER_REQUEST = 72e6

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    parts: Json
    library: Library

    def mapping(self, key: str) -> Json:
        return as_mapping(self.parts.get(key, {}))

    def text(self, key: str) -> str:
        return fields.text(self.parts.get(key, ""))

    @property
    def screen(self) -> Screen:
        return Screen.read(self.mapping("screen"))

    @property
    def state(self) -> PageState:
        """Refused if any value is bad."""
        given = Fields(self.mapping("state"))
        state = read_state(given, self.library)
        for problem in given.problems.values():
            raise PopdashError(problem)
        return state

    @property
    def usable_state(self) -> PageState:
        """With defaults in place of bad values."""
        return read_state(Fields(self.mapping("state")), self.library)


def _too_many_steps(state: PageState) -> dict[str, str]:
    if not (state.method == "both" or METHODS[state.method].fixed_step):
        return {}
    steps, limit = step_count(state.t_end, state.step), step_limit(state.problem(), len(state.start))
    advice = f"Use a step of at least {number(1.05 * state.t_end / limit, 2)}, or an earlier end time."
    return (
        {"step": f"This needs {number(steps, 2)} steps, and the limit is {limit:,}. {advice}"} if steps > limit else {}
    )


def _drawn(state: PageState, request: Request) -> Reply:
    if problems := _too_many_steps(state):
        return Reply(extra={"problems": problems})
    try:
        reply: Reply = TAB_MODULES[state.tab].draw(state, request.screen)
    except PopdashError as error:
        # The state is sound even though this tab cannot show it, so the controls still follow.
        reply = Reply(extra={"error": str(error)})
    if not (state.lesson and request.screen.dragging):
        reply.regions["lesson"] = lesson_panel(state, request.library.lessons)
    else:
        reply.waiting.append("lesson")
    reply.extra["link"] = write_link(state)
    return reply


def _view(request: Request) -> Reply:
    given = Fields(request.mapping("state"))
    state = read_state(given, request.library)
    return Reply(extra={"problems": given.problems}) if given.problems else _drawn(state, request)


def _opened(request: Request, state: PageState, notices: list[str]) -> Reply:
    """A whole new state, with the controls that go with it."""
    reply = _drawn(state, request)
    reply.regions |= {"selectors": selectors(state, request.library), "sidebar": sidebar(state)}
    reply.extra |= {"state": state.flat(), "notices": notices, "title": state.model.title}
    return reply


def _opened_values(request: Request, values: dict[str, Any], notices: list[str]) -> Reply:
    state, dropped = open_values(values, request.library)
    return _opened(request, state, notices + dropped)


def _open(request: Request) -> Reply:
    if "link" in request.parts:
        return _opened(request, *read_link(request.text("link"), request.library))
    return _opened_values(request, request.mapping("state"), [])


def _apply(request: Request) -> Reply:
    try:
        edit = editor.after_edit(request.usable_state, request.text("text"), bool(request.parts.get("fresh")))
    except PopdashError as error:
        return Reply(extra=editor.text_error(error))
    return _opened_values(request, *edit)


def _open_file(request: Request) -> Reply:
    return _opened_values(
        request, *editor.after_upload(fields.binary(request.text("content")), request.text("name")[:200])
    )


def _read(request: Request) -> Reply:
    content, name = fields.binary(request.text("content")), request.text("name")[:200]
    return Reply(extra=read_upload(content, name, request.mapping("answers")))


def _export(request: Request) -> Reply:
    return Reply(extra=exports.exported(request.state, fields.chosen("export", request.text("kind"), exports.KINDS)))


ACTIONS: dict[str, Callable[[Request], Reply]] = {
    "view": _view,
    "open": _open,
    "text": lambda request: Reply(extra={"text": editor.current_text(request.usable_state)}),
    "apply": _apply,
    "file": _open_file,
    "export": _export,
    "read": _read,
    "qr": lambda request: Reply(extra=qr_code(request.text("address"))),
    "fit": lambda request: data.fit(request.state, request.screen, request.mapping("job")),
    "map": lambda request: bifurcation.map_piece(request.state, request.screen, request.mapping("job")),
}


def answer(parts: object, library: Library) -> Json:
    """Never raises: a refusal or a fault becomes the reply's `error`."""
    ticket = parts.get("ticket") if isinstance(parts, dict) else None
    try:
        request = Request(as_mapping(parts), library)
        action = ACTIONS[fields.chosen("action", request.text("action"), ACTIONS)]
        with limited(SECONDS_PER_REQUEST, library.settings.max_steps, Memory(BYTES_PER_REQUEST, library.turnstile)):
            reply = action(request).json()
    except PopdashError as error:
        reply = {"error": str(error)}
    except Exception:
        log.exception("A request failed")
        reply = {"error": "popdash ran into a fault of its own with these values. Change a value or press Reset."}
    return {**reply, "ticket": ticket if isinstance(ticket, int) and abs(ticket) < 2**53 else None}
