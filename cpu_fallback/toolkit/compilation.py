"""The time spent compiling, which is reported apart from a run's own time, and who is told of it."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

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


class _Clock:
    """Counts the time in which at least one thread is compiling."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._total = 0, 0.0, 0.0

    def enter(self) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def leave(self) -> None:
        with self._lock:
            if self._depth == 1:
                self._total += time.perf_counter() - self._since
            self._depth = max(self._depth - 1, 0)

    @property
    def active(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self._depth else 0)

    @contextmanager
    def running(self) -> Iterator[None]:
        self.enter()
        try:
            yield
        finally:
            self.leave()


clock = _Clock()

lock = threading.RLock()  # Held while a translated function is compiled.
