"""Answers the page's requests: state in, library calls, figures out. Nothing is kept between them."""

import logging
from collections.abc import Callable

from popdash.errors import PopdashError
from popdash.solvers.budget import Memory, limited
from popdash.solvers.driver import step_count, step_limit
from popdash.solvers.tableaux import has_fixed_step
from popdash.web import fields
from popdash.web.components import Json
from popdash.web.controls import selectors, sidebar
from popdash.web.fields import Fields
from popdash.web.library import Library
from popdash.web.link import open_values, read_link, write_link
from popdash.web.reply import Reply, Screen
from popdash.web.state import PageState, as_mapping, read_state
from popdash.web.tabs import accuracy, bifurcation, explore
from popdash.wording import number

# Each channel has one request in flight, so long work never holds up a drag.
CHANNELS = ("view", "job")
TAB_MODULES = {"explore": explore, "accuracy": accuracy, "bifurcation": bifurcation}
SECONDS_PER_REQUEST = 2.0
BYTES_PER_REQUEST = 72e6

log = logging.getLogger(__name__)


def _too_many_steps(state: PageState) -> dict[str, str]:
    steps, limit = step_count(state.t_end, state.step), step_limit(state.problem(), len(state.start))
    if steps <= limit or not (has_fixed_step(state.method) or state.method == "both"):
        return {}
    return {
        "step": f"This needs {number(steps, 2)} steps, and the limit is {limit:,}. "
        f"Use a step of at least {number(1.05 * state.t_end / limit, 2)}, or an earlier end time."
    }


def _drawn(state: PageState, request: Json, library: Library) -> Reply:
    if problems := _too_many_steps(state):
        return Reply(extra={"problems": problems})
    try:
        reply: Reply = TAB_MODULES[state.tab].draw(state, Screen.read(request.get("screen", {})))
    except PopdashError as error:
        # The state is sound even though this tab cannot show it, so the controls still follow.
        reply = Reply(extra={"error": str(error)})
    reply.extra["link"] = write_link(state)
    return reply


def _view(request: Json, library: Library) -> Reply:
    given = Fields(as_mapping(request.get("state")))
    state = read_state(given, library)
    return Reply(extra={"problems": given.problems}) if given.problems else _drawn(state, request, library)


def _open(request: Json, library: Library) -> Reply:
    """A whole new state, from a link or from some values, with the controls that go with it."""
    if "link" in request:
        state, notices = read_link(fields.text(request["link"]), library)
    else:
        state, notices = open_values(as_mapping(request.get("state")), library)
    reply = _drawn(state, request, library)
    reply.regions |= {"selectors": selectors(state, library), "sidebar": sidebar(state)}
    reply.extra |= {"state": state.flat(), "notices": notices, "title": state.model.title}
    return reply


def _valid_state(request: Json, library: Library) -> PageState:
    given = Fields(as_mapping(request.get("state")))
    state = read_state(given, library)
    for problem in given.problems.values():
        raise PopdashError(problem)
    return state


def _map(request: Json, library: Library) -> Reply:
    screen, job = Screen.read(request.get("screen", {})), as_mapping(request.get("job", {}))
    return bifurcation.map_piece(_valid_state(request, library), screen, job)


ACTIONS: dict[str, Callable[[Json, Library], Reply]] = {"view": _view, "open": _open, "map": _map}


def answer(request: object, library: Library) -> Json:
    """Never raises: a refusal or a fault becomes the reply's `error`."""
    ticket = request.get("ticket") if isinstance(request, dict) else None
    try:
        given = as_mapping(request)
        action = ACTIONS[fields.chosen("action", given.get("action"), ACTIONS)]
        with limited(SECONDS_PER_REQUEST, library.settings.max_steps, Memory(BYTES_PER_REQUEST, library.turnstile)):
            reply = action(given, library).json()
    except PopdashError as error:
        reply = {"error": str(error)}
    except Exception:
        log.exception("A request failed")
        reply = {"error": "popdash ran into a fault of its own with these values. Change a value or press Reset."}
    return {**reply, "ticket": ticket if isinstance(ticket, int) and abs(ticket) < 2**53 else None}
