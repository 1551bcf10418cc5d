"""Answers the page's requests. Each names an action and carries the whole state, so nothing is kept between them."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from popdash.errors import PopdashError
from popdash.figures.style import light_colours
from popdash.models.foreign.translation import translate
from popdash.page import budgets, edits, fields
from popdash.page.captions import caption_of
from popdash.page.exports import Format, exported
from popdash.page.fields import Fields, as_mapping
from popdash.page.fitting import fit_piece
from popdash.page.library import Library
from popdash.page.link import open_values, read_link, write_compact_link, write_link
from popdash.page.outcome_map import map_piece
from popdash.page.reading import read_state, step_problems
from popdash.page.screen import Screen
from popdash.page.state import PageState, Tab
from popdash.solvers.budget import Memory, limited
from popdash.web.components import Json
from popdash.web.panels.controls import selectors, sidebar
from popdash.web.panels.editor import text_error
from popdash.web.panels.fit import fit_reply
from popdash.web.panels.labels import names_form
from popdash.web.panels.lesson import lesson_panel
from popdash.web.panels.sharing import qr_code
from popdash.web.panels.uploads import read_upload
from popdash.web.reply import Reply
from popdash.web.tabs import accuracy, bifurcation, data, explore

# Each channel has one request in flight, so long work never holds up a drag or a download.
CHANNELS = ("view", "job", "errand")
# Each has `panel()`, its empty frame, and `draw(state, screen)`, which fills it.
TAB_MODULES = {Tab.EXPLORE: explore, Tab.ACCURACY: accuracy, Tab.BIFURCATION: bifurcation, Tab.DATA: data}

_LONGEST_FILE_NAME = 200  # it is repeated in messages
_LARGEST_TICKET = 2**53  # beyond this JavaScript cannot count exactly

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    parts: Json
    library: Library

    def mapping(self, key: str) -> Json:
        return as_mapping(self.parts.get(key, {}))

    def text(self, key: str) -> str:
        return fields.text(self.parts.get(key, ""))

    def file(self) -> tuple[bytes, str]:
        """The content and name of a file that was chosen."""
        return fields.binary(self.text("content")), self.text("name")[:_LONGEST_FILE_NAME]

    @property
    def screen(self) -> Screen:
        return Screen.read(self.mapping("screen"))

    def state_and_problems(self) -> tuple[PageState, dict[str, str]]:
        """Defaults take the place of bad values, and each of those has a problem under its key."""
        given = Fields(self.mapping("state"))
        return read_state(given, self.library), given.problems

    @property
    def state(self) -> PageState:
        """Refused if any value is bad."""
        state, problems = self.state_and_problems()
        if problems:
            raise PopdashError(next(iter(problems.values())))
        return state


def _drawn(state: PageState, request: Request) -> Reply:
    if problems := step_problems(state):
        return Reply(extra={"problems": problems})
    screen = request.screen
    try:
        reply: Reply = TAB_MODULES[state.tab].draw(state, screen)
    except PopdashError as error:
        # The state is sound even though this tab cannot show it, so the controls still follow.
        reply = Reply(extra={"error": str(error)})
    if state.lesson and screen.dragging:
        reply.waiting.append("lesson")
    else:
        reply.regions["lesson"] = lesson_panel(state, request.library.lessons)
    reply.extra["link"] = write_link(state)
    reply.extra["compactLink"] = write_compact_link(state)
    return reply


def _opened(request: Request, state: PageState, notices: list[str]) -> Reply:
    """A whole new state, with the controls that go with it."""
    reply = _drawn(state, request)
    reply.regions |= {"selectors": selectors(state, request.library), "sidebar": sidebar(state)}
    reply.regions["names"] = names_form(state)
    reply.extra |= {"state": state.flat(), "notices": notices, "title": state.model.title}
    return reply


def _opened_values(request: Request, opening: edits.Opening) -> Reply:
    state, dropped = open_values(opening.values, request.library)
    return _opened(request, state, opening.notices + dropped)


def _view(request: Request) -> Reply:
    state, problems = request.state_and_problems()
    if problems:
        return Reply(extra={"problems": problems})
    return _drawn(state, request)


def _open(request: Request) -> Reply:
    if "link" in request.parts:
        state, notices = read_link(request.text("link"), request.library)
    else:
        state, notices = open_values(request.mapping("state"), request.library)
    return _opened(request, state, notices)


def _editor_text(request: Request) -> Reply:
    state, _ = request.state_and_problems()  # a bad value in some box must not lock the editor
    draft = edits.current_draft(state, request.text("draft"), request.mapping("values"))
    return Reply(extra={"text": edits.current_text(state), "draft": draft})


def _apply_edit(request: Request) -> Reply:
    state, _ = request.state_and_problems()
    try:
        if translation := translate(request.text("text")):
            return Reply(extra={"text": translation.text, "notices": list(translation.notes)})
        opening = edits.after_edit(state, request.text("text"), fresh=bool(request.parts.get("fresh")))
    except PopdashError as error:
        return Reply(extra=text_error(error))
    return _opened_values(request, opening)


def _open_model_file(request: Request) -> Reply:
    content, name = request.file()
    return _opened_values(request, edits.after_upload(content, name))


def _read_table(request: Request) -> Reply:
    content, name = request.file()
    return Reply(extra=read_upload(content, name, request.mapping("answers")))


def _export(request: Request) -> Reply:
    state = request.state
    kind = Format(fields.chosen("export", request.text("kind"), [each.value for each in Format]))
    return Reply(extra=exported(state, kind)._asdict())


def _picture(request: Request) -> Reply:
    """What the browser needs to export a figure that it already has."""
    return Reply(extra={"caption": caption_of(request.state, request.screen), "light": light_colours()})


def _qr_code(request: Request) -> Reply:
    return Reply(extra=qr_code(request.text("address")))


def _fit(request: Request) -> Reply:
    state, screen = request.state, request.screen
    return fit_reply(state, screen, fit_piece(state, screen, request.mapping("job")))


def _map(request: Request) -> Reply:
    state, screen = request.state, request.screen
    return bifurcation.map_reply(state, screen, map_piece(state, request.mapping("job")))


ACTIONS: dict[str, Callable[[Request], Reply]] = {
    "view": _view,
    "open": _open,
    "text": _editor_text,
    "apply": _apply_edit,
    "file": _open_model_file,
    "export": _export,
    "picture": _picture,
    "read": _read_table,
    "qr": _qr_code,
    "fit": _fit,
    "map": _map,
}


def _ticket(parts: object) -> int | None:
    """The number by which the browser matches a reply with its request."""
    ticket = parts.get("ticket") if isinstance(parts, dict) else None
    if isinstance(ticket, int) and abs(ticket) < _LARGEST_TICKET:
        return ticket
    return None


def answer(parts: object, library: Library) -> Json:
    """Never raises: a refusal or a fault becomes the reply's `error`."""
    try:
        request = Request(as_mapping(parts), library)
        action = ACTIONS[fields.chosen("action", request.text("action"), ACTIONS)]
        memory = Memory(budgets.REQUEST_BYTES, library.turnstile)
        with limited(budgets.REQUEST_SECONDS, library.settings.max_steps, memory):
            reply = action(request).json()
    except PopdashError as error:
        reply = {"error": str(error)}
    except Exception:
        log.exception("A request failed")
        reply = {"error": "popdash ran into a fault of its own with these values. Change a value or press Reset."}
    return {**reply, "ticket": _ticket(parts)}
