"""A state as the fragment of an address. Browsers never send it, so no request-line limit applies."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from popdash.errors import PopdashError
from popdash.page.fields import Fields
from popdash.page.library import Library
from popdash.page.packing import pack, unpack
from popdash.page.reading import read_state
from popdash.page.run_settings import Flat
from popdash.page.state import PageState
from popdash.wording import exact, listing, quoted

VERSION = "1"  # of a link that can be read by eye
COMPACT_VERSION = "2"
_PACKED_KEY = "z"
_PLAIN = re.compile(r"[\w.,-]*", re.ASCII)
# More than the largest model needs. They bound the work that a made-up link can cause.
_LONGEST = 400_000
_MOST_PARTS = 400
# A badly damaged link must not fill the screen with notices.
_MOST_NOTICES = 6
_MOST_NAMED = 8


def _escaped(text: str) -> str:
    if _PLAIN.fullmatch(text):  # nearly always, and much quicker than `quote`
        return text
    return quote(text, safe=",:/;")


def encode(values: Mapping[str, Any]) -> str:
    parts = []
    for key, value in values.items():
        written = _escaped(value) if isinstance(value, str) else exact(value)
        parts.append(f"{_escaped(key)}={written}")
    return "&".join(parts)


def decode(fragment: str) -> dict[str, str]:
    parts = fragment[:_LONGEST].split("&")[:_MOST_PARTS]
    pairs = [part.partition("=") for part in parts if part]
    return {unquote(key): unquote(value) for key, _, value in pairs}


def _matters_when_empty(key: str) -> bool:
    """Left out, these would mean the first scenario, the usual free values and a guessed column."""
    return key in ("scenario", "free") or key.startswith("c.")


def _link_values(state: PageState) -> Flat:
    return {key: value for key, value in state.flat().items() if value != "" or _matters_when_empty(key)}


def write_link(state: PageState) -> str:
    """The version comes last, so that a link that was cut short gives itself away."""
    return encode({**_link_values(state), "v": VERSION})


def write_compact_link(state: PageState) -> str:
    """The same values, packed. Within them only what `decode` would misread is escaped, as that packs best."""
    parts = []
    for key, value in _link_values(state).items():
        written = value.replace("%", "%25").replace("&", "%26") if isinstance(value, str) else exact(value)
        parts.append(f"{key}={written}")
    return encode({_PACKED_KEY: pack("&".join(parts)), "v": COMPACT_VERSION})


def _dropped(given: Fields) -> list[str]:
    notices = [f"Dropped {key}: {problem}" for key, problem in given.problems.items()]
    if len(notices) > _MOST_NOTICES:
        explained = _MOST_NOTICES - 1
        others = list(given.problems)[explained:]
        notices[explained:] = [f"Dropped {listing(others)} as well."]
    if given.unread:
        names = [quoted(key, longest=20) for key in list(given.unread)[:_MOST_NAMED]]
        if len(given.unread) > _MOST_NAMED:
            names.append("more")
        notices.append(f"Dropped {listing(names)}, which this model does not have.")
    return notices


def open_values(values: Mapping[str, Any], library: Library) -> tuple[PageState, list[str]]:
    """What can be opened, and a sentence for each thing that was dropped."""
    given = Fields(values)
    state = read_state(given, library)
    return state, _dropped(given)


def _read_compact(parts: dict[str, str], library: Library) -> tuple[PageState, list[str]]:
    """The checksum shows whether the values are whole, even if the version after them was cut off."""
    try:
        values = decode(unpack(parts.pop(_PACKED_KEY), _LONGEST))
    except PopdashError as error:
        state, _ = open_values({}, library)
        return state, [str(error)]
    # A value that someone wrote beside the packed ones goes before them.
    return open_values(values | parts, library)


def read_link(link: str, library: Library) -> tuple[PageState, list[str]]:
    """From a whole address or its fragment."""
    fragment = link.partition("#")[2] if "#" in link else link
    values = decode(fragment)
    version = values.pop("v", "")
    if _PACKED_KEY in values and version in (COMPACT_VERSION, ""):
        return _read_compact(values, library)
    state, notices = open_values(values, library)
    if version == COMPACT_VERSION:
        notices.insert(0, f"The link has version {version}, but lacks that version's packed values. Ask for it again.")
    elif version and version != VERSION:
        shown = quoted(version, longest=8)
        notices.insert(0, f"The link has version {shown}, and this popdash reads {VERSION} and {COMPACT_VERSION}.")
    elif values and not version:
        notices.insert(0, "The link seems cut short. Its last value may be incomplete, and missing ones are defaults.")
    return state, notices
