"""Limits on steps, memory and computing time, set by a server for all the work of one request."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

MAX_STEPS = 2_000_000


class Budget(NamedTuple):
    """`deadline` is on the thread's own CPU clock, so a busy server is slower but no stricter."""

    deadline: float = math.inf
    steps: float = math.inf
    bytes_per_run: float = math.inf

    def seconds_left(self) -> float:
        return self.deadline - time.thread_time() if self.deadline < math.inf else math.inf


_UNLIMITED = Budget()
_current = ContextVar("budget", default=_UNLIMITED)
current_budget = _current.get


def out_of_time() -> bool:
    return current_budget().seconds_left() <= 0


@contextmanager
def limited(seconds: float = math.inf, steps: float = math.inf, bytes_per_run: float = math.inf) -> Iterator[None]:
    """Tighten the budget for the work inside. It never widens an outer one."""
    wanted = (time.thread_time() + seconds, steps, bytes_per_run)
    token = _current.set(Budget(*map(min, current_budget(), wanted)))
    try:
        yield
    finally:
        _current.reset(token)
