"""Observations, and the question that an ambiguous file raises."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from popdash.errors import PopdashError
from popdash.wording import listing

MAX_BYTES = 5_000_000
MAX_ROWS = 50_000
MAX_COLUMNS = 300
MAX_CELLS = 600_000
_MOST_SUGGESTIONS = 8
_MOST_LISTED = 5

Floats = NDArray[np.float64]


def too_large(what: str) -> PopdashError:
    limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS} columns and {MAX_CELLS:,} cells"
    return PopdashError(f"The table has too many {what}: the limits are {limits}. Keep only the part that is needed.")


def first_few(items: Iterable[object]) -> str:
    """Lines or names for a note, which must stay short however many there are."""
    texts = [str(item) for item in items]
    if len(texts) > _MOST_LISTED:
        return f"{', '.join(texts[:_MOST_LISTED])} and {len(texts) - _MOST_LISTED} more"
    return listing(texts)


@dataclass(frozen=True, eq=False)
class Observations:
    """`t` is in order and may repeat. Each column has a value for each time, NaN where it is missing.

    Dates become years with a fraction, which `dates_as_years` tells,
    or, over three years or less, days since `origin`.
    """

    t: NDArray[np.float64]
    columns: dict[str, NDArray[np.float64]]
    time_name: str = "Time"
    origin: datetime | None = None
    notes: tuple[str, ...] = ()
    dates_as_years: bool = False


@dataclass(frozen=True)
class Question:
    """One of the reader's options, and the values it could take for this file."""

    key: str
    title: str
    answers: Mapping[str, str]
    chosen: str = ""


class Ambiguous(PopdashError):
    """A file that can be read in more than one way."""

    def __init__(self, cause: str, question: Question) -> None:
        option, _, column = question.key.partition(":")
        values = [{column: answer} if column else answer for answer in question.answers]
        forms = [f"{option}={value!r}" for value in values[:_MOST_SUGGESTIONS]]
        super().__init__(f"{cause} Choose {' or '.join(forms)}.")
        self.cause, self.question = cause, question


@dataclass
class Reading:
    """The answers given for one file, with the questions that came up and what was done without asking."""

    answers: Mapping[str, str]
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def ask(self, key: str, title: str, answers: Mapping[str, str], guess: str | None, cause: str = "") -> str:
        """The answer given, or else the guess. With neither, the file is ambiguous."""
        chosen = self.answers.get(key, guess)
        self.questions = [each for each in self.questions if each.key != key]
        if chosen is not None and chosen in answers:
            self.questions.append(Question(key, title, answers, chosen))
            return chosen
        if chosen is not None:
            cause = f"{title}: the file has no {chosen[:60]!r}."
        self.questions.append(Question(key, title, answers))
        raise Ambiguous(cause, self.questions[-1])

    def note(self, text: str) -> None:
        """Records something that was dropped or assumed, once."""
        if text not in self.notes:
            self.notes.append(text)
