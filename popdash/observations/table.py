"""Observations, and the question that an ambiguous file raises."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from popdash.errors import PopdashError

MAX_BYTES = 5_000_000
MAX_ROWS = 50_000
MAX_COLUMNS = 300
MAX_CELLS = 600_000


@dataclass(frozen=True, eq=False)
class Observations:
    """`t` is in order and may repeat. Each column has a value for each time, NaN where it is missing.

    Dates become years with a fraction, or, over three years or less, days since `origin`.
    """

    t: NDArray[np.float64]
    columns: dict[str, NDArray[np.float64]]
    time_name: str = "Time"
    origin: datetime | None = None
    notes: tuple[str, ...] = ()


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
        forms = [f"{option}={ ({column: answer} if column else answer)!r}" for answer in list(question.answers)[:8]]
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
        question = Question(key, title, answers, chosen if chosen and chosen in answers else "")
        self.questions = [*(each for each in self.questions if each.key != key), question]
        if chosen is None or chosen not in answers:
            raise Ambiguous(cause if chosen is None else f"{title}: the file has no {chosen[:60]!r}.", question)
        return chosen
