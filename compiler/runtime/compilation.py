"""The time spent compiling, which is reported apart from a run's own time, and who is told of it."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from compiler.runtime.processor_time import NO_TIME, processor_time

IMPORTED = time.time()  # Before any module with compiled code, since all of those import this one.
announce_anywhere = False  # The command line announces compilation even where no terminal is watching.


@cache
def announce() -> None:
    """Called when a kernel is not in the cache. It speaks once."""
    if sys.stderr and (announce_anywhere or sys.stderr.isatty()):
        print(
            "Compiling kernels for this machine. That takes some seconds, and they are then cached.",
            file=sys.stderr,
        )


class Clock:
    """Counts the time in which at least one thread of a run is compiling."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._total = 0, 0.0, 0.0
        self.processor_time = self._at_entry = NO_TIME  # The first is that of compilations that have ended.

    def enter(self) -> None:
        with self._lock:
            if not self._depth:
                self._since, self._at_entry = time.perf_counter(), processor_time()
            self._depth += 1

    def leave(self) -> None:
        with self._lock:
            if self._depth == 1:
                self.processor_time -= self._at_entry - processor_time()
                self._total += time.perf_counter() - self._since
            self._depth = max(self._depth - 1, 0)

    @property
    def active(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self._depth else 0)


# Threads that work for a run inherit its context, and no other thread stops its clock.
_clock: ContextVar[Clock] = ContextVar("clock")


def clock() -> Clock:
    if (found := _clock.get(None)) is None:
        _clock.set(found := Clock())
    return found


@contextmanager
def own_clock() -> Iterator[Clock]:
    token = _clock.set(Clock())
    try:
        yield clock()
    finally:
        _clock.reset(token)


@contextmanager
def running() -> Iterator[None]:
    (own := clock()).enter()
    try:
        yield
    finally:
        own.leave()


lock = threading.RLock()  # Held while anything is compiled, or a module with compiled code is imported.
if hasattr(os, "register_at_fork"):  # A child would inherit the compiler's locks without their thread.
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
