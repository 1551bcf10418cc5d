"""A state as the fragment of an address. Browsers never send it, so no request-line limit applies."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from popdash.page.fields import Fields
from popdash.page.library import Library
from popdash.page.state import PageState, read_state
from popdash.wording import exact, listing, quoted

VERSION = "1"
_PLAIN = re.compile(r"[\w.,-]*", re.ASCII)
_LONGEST = 400_000
_MOST_PARTS = 400


def _quoted(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else quote(text, safe=",:/;")


def encode(values: Mapping[str, Any]) -> str:
    return "&".join(
        f"{_quoted(key)}={_quoted(value) if isinstance(value, str) else exact(value)}" for key, value in values.items()
    )


def decode(fragment: str) -> dict[str, str]:
    parts = [part.partition("=") for part in fragment[:_LONGEST].split("&")[:_MOST_PARTS] if part]
    return {unquote(key): unquote(value) for key, _, value in parts}


def write_link(state: PageState) -> str:
    """The version comes last, so that a link that was cut short gives itself away."""
    spelled = {
        key: value
        for key, value in state.flat().items()
        if value != "" or key in ("scenario", "free") or key.startswith("c.")
    }
    return encode({**spelled, "v": VERSION})


def open_values(values: Mapping[str, Any], library: Library) -> tuple[PageState, list[str]]:
    """What can be opened, and a sentence for each thing that was dropped."""
    given = Fields(values)
    state = read_state(given, library)
    notices = [f"Dropped {key}: {problem}" for key, problem in given.problems.items()]
    if len(notices) > 6:
        notices[5:] = [f"Dropped {listing(list(given.problems)[5:])} as well."]
    if given.unread:
        names = [quoted(key, 20) for key in list(given.unread)[:8]] + ["more"] * (len(given.unread) > 8)
        notices.append(f"Dropped {listing(names)}, which this model does not have.")
    return state, notices


def read_link(link: str, library: Library) -> tuple[PageState, list[str]]:
    """From a whole address or its fragment."""
    values = decode(link.partition("#")[2] if "#" in link else link)
    version = values.pop("v", None)
    state, notices = open_values(values, library)
    if version not in (VERSION, None, ""):
        notices.insert(0, f"The link has version {quoted(version, 8)}, and this popdash reads version {VERSION}.")
    elif values and not version:
        notices.insert(0, "The link seems cut short. Its last value may be incomplete, and missing ones are defaults.")
    return state, notices
