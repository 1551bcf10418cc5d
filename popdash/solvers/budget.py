"""Limits on steps, memory and computing time, set by a server for all the work of one request.

Work that meets such a limit gives a poorer answer than it would otherwise. It is counted as a cut, so that the
result can say so and stays out of caches.
"""

import math
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from popdash.errors import PopdashError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

MAX_STEPS = 2_000_000
LARGE = 8e6  # bytes of stored steps from which a request counts as large
_LONGEST_WAIT = 4  # seconds: the request ahead has about 2 of computing, which a busy server may double


class Turnstile:
    """Lets one large request at a time into a process and one more wait, which bounds its memory."""

    def __init__(self) -> None:
        self._inside = threading.Lock()
        self._waiting = threading.Lock()

    def enter(self) -> None:
        if self._waiting.acquire(blocking=False):
            try:
                if self._inside.acquire(timeout=_LONGEST_WAIT):
                    return
            finally:
                self._waiting.release()
        raise PopdashError("The server is busy with other very long runs. Try again, or use an earlier end time.")

    def leave(self) -> None:
        self._inside.release()


class Memory:
    """What one request may hold in stored steps, in bytes. Without a turnstile nothing is counted."""

    def __init__(self, allowance: float = math.inf, turnstile: Turnstile | None = None) -> None:
        self.allowance = allowance
        self.used = 0.0
        self._turnstile = turnstile
        self._entered = False

    def prepare(self, size: float) -> None:
        """Wait for this request's turn, if `size` more bytes would make it a large one."""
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


_UNLIMITED = Budget(math.inf, math.inf, Memory())
_current = ContextVar("budget", default=_UNLIMITED)
_cuts = ContextVar("cuts", default=0)
current_budget = _current.get
# A count that only grows. If it grew while some work ran, that work was cut short.
cuts_so_far = _cuts.get


def note_cut() -> None:
    _cuts.set(_cuts.get() + 1)


def out_of_time() -> bool:
    """Ask only where a yes makes you leave work undone: it is counted as a cut."""
    deadline = current_budget().deadline
    if deadline == math.inf or time.thread_time() < deadline:
        return False
    note_cut()
    return True


class Work:
    """What `limited` yields. After the block, `cut_short` tells whether anything in it met a limit."""

    cut_short = False


@contextmanager
def limited(seconds: float = math.inf, steps: float = math.inf, memory: Memory | None = None) -> Iterator[Work]:
    """Tighten the budget for the work inside. It never widens an outer one."""
    outer = current_budget()
    deadline = min(outer.deadline, time.thread_time() + seconds)
    token = _current.set(Budget(deadline, min(outer.steps, steps), memory or outer.memory))
    work, cuts = Work(), cuts_so_far()
    try:
        yield work
    finally:
        work.cut_short = cuts_so_far() > cuts
        _current.reset(token)
        if memory:
            memory.close()


class _Unfinished(Exception):
    """Carries a result out past `lru_cache`, which keeps nothing from a call that raises."""


def cache_unless_cut_short(size: int) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Like `lru_cache`, for a function that runs under a budget. The next caller may have more time."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @lru_cache(maxsize=size)
        def finished(*args: Any, **keywords: Any) -> Result:
            with limited() as work:
                result = function(*args, **keywords)
            if work.cut_short:
                raise _Unfinished(result)
            return result

        @wraps(function)
        def cached(*args: Any, **keywords: Any) -> Result:
            try:
                return finished(*args, **keywords)
            except _Unfinished as unfinished:
                return unfinished.args[0]

        return cached

    return decorate
