"""The errors popdash raises on purpose."""

from typing import Any


class PopdashError(Exception):
    """A refusal. The message names the cause and a remedy."""


class SolverError(PopdashError):
    """A run that could not finish. `partial` is the run up to where it stopped."""

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class TextError(PopdashError):
    """A mistake at a known place in a model's text. Lines and columns count from 1."""

    def __init__(self, problem: str, line: int = 1, column: int = 1) -> None:
        super().__init__(problem, line, column)
        self.problem, self.line, self.column = problem, line, column

    def __str__(self) -> str:
        return f"Line {self.line}, column {self.column}: {self.problem}"
