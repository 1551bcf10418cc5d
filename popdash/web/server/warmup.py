"""Does a first visit before any visitor, so that nobody waits for Numba or for compression."""

import gc
import re
from typing import Any

from dash import Dash

from popdash.page.state import TABS
from popdash.web.server.guards import callback_body

_VISITS: list[dict[str, Any]] = [
    *({"tab": tab} for tab in TABS),
    {"method": "both", "t_end": 400, "step": 0.1},
    {"model": "rosenzweig-macarthur"},
    {"model": "food-chain", "scenario": "chaos"},
    {"method": "stiff", "pins": "t_end:400", "orbits": "1,1", "log": 1},
    {"tab": "data", "data": "hare-lynx"},
]


def warm_up(app: Dash) -> Dash:
    client = app.server.test_client()
    page = client.get("/").get_data(as_text=True)
    for address in re.findall(r'(?:src|href)="([^"]+)"', page):
        for encoding in ("br", "gzip"):
            client.get(address, headers={"Accept-Encoding": encoding}).close()
    # Twice, since compiling spends the first visit's time budget before it has reached every loop.
    for state in _VISITS * 2:
        client.post("/_dash-update-component", json=callback_body("view", {"action": "open", "state": state}))
    # What exists now lives as long as the process: keep it out of collections, and shared after a fork.
    gc.collect()
    gc.freeze()
    return app
