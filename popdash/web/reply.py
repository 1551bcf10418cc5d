"""What the server sends back to the page."""

from dataclasses import dataclass, field
from typing import Any

from popdash.figures.style import Figure
from popdash.web.components import Json, plain


@dataclass
class Reply:
    figures: dict[str, Figure] = field(default_factory=dict)
    regions: dict[str, Any] = field(default_factory=dict)  # new content for named places; None empties one
    waiting: list[str] = field(default_factory=list)  # figures and regions left as they were until the drag ends
    extra: Json = field(default_factory=dict)  # goes to the page as it is

    def json(self) -> Json:
        regions = {name: plain(content) for name, content in self.regions.items()}
        return {"figures": self.figures, "regions": regions, "waiting": self.waiting, **self.extra}
