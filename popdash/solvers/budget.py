"""Limits on steps, memory and computing time, set by a server for all the work of one request."""

import math
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from popdash.errors import PopdashError

MAX_STEPS = 2_000_000
LARGE = 8e6  # bytes of stored steps from which a request counts as large


class Turnstile:
    """Lets one large request at a time into a process and one more wait, which bounds its memory."""

    def __init__(self) -> None:
        self._inside, self._waiting = threading.Lock(), threading.Lock()

    def enter(self) -> None:
        if self._waiting.acquire(blocking=False):
            try:
                if self._inside.acquire(timeout=4):
                    return
            finally:
                self._waiting.release()
        raise PopdashError("The server is busy with other very long runs. Try again, or use an earlier end time.")

    def leave(self) -> None:
        self._inside.release()


class Memory:
    """What one request may hold in stored steps."""

    def __init__(self, allowance: float = math.inf, turnstile: Turnstile | None = None) -> None:
        self.allowance, self.used = allowance, 0.0
        self._turnstile, self._entered = turnstile, False

    def prepare(self, size: float) -> None:
        if self._turnstile and not self._entered and self.used + size > LARGE:
            self._turnstile.enter()
            self._entered = True

    def hold(self, owner: Any, size: float) -> None:
        """Count `size` bytes for as long as `owner` lives."""
        if self._turnstile:
            self._add(size)
            weakref.finalize(owner, self._add, -size)

    def _add(self, size: float) -> None:
        self.used += size

    def close(self) -> None:
        if self._turnstile and self._entered:
            self._turnstile.leave()


class Budget(NamedTuple):
    """`deadline` is on the thread's own CPU clock, so a busy server is slower but no stricter."""

    deadline: float
    steps: float
    memory: Memory

    def seconds_left(self) -> float:
        return self.deadline - time.thread_time() if self.deadline < math.inf else math.inf


_UNLIMITED = Budget(math.inf, math.inf, Memory())
_current = ContextVar("budget", default=_UNLIMITED)
current_budget = _current.get


def out_of_time() -> bool:
    return current_budget().seconds_left() <= 0


@contextmanager
def limited(seconds: float = math.inf, steps: float = math.inf, memory: Memory | None = None) -> Iterator[None]:
    """Tighten the budget for the work inside. It never widens an outer one."""
    outer = current_budget()
    deadline = min(outer.deadline, time.thread_time() + seconds)
    token = _current.set(Budget(deadline, min(outer.steps, steps), memory or outer.memory))
    try:
        yield
    finally:
        _current.reset(token)
        if memory:
            memory.close()
