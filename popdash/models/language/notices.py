"""What the parser tells a person about a text that it accepted."""

from dataclasses import dataclass
from enum import StrEnum


class NoticeKind(StrEnum):
    NO_VALUE = "no value"  # a name was given no value, so it became a parameter
    NO_START = "no start"  # a species was given no start value
    FIXED_START = "fixed start"  # a start value was worked out from parameters once, and will not follow them
    UNUSED = "unused"  # no equation or shown helper uses these parameters
    TRANSLATED = "translated"  # the text was in another language: which, and what was assumed or left out
    MISREAD = "misread"  # the text is valid, but probably does not say what its author meant


@dataclass(frozen=True)
class Notice:
    """Code decides by `kind` and `names`. The `text` is for people, and may be reworded at any time."""

    kind: NoticeKind
    names: tuple[str, ...]
    text: str

    @property
    def reports_default(self) -> bool:
        """Whether it says that the parser chose a value, which is untrue once the value comes from elsewhere."""
        return self.kind in (NoticeKind.NO_VALUE, NoticeKind.NO_START)
