"""Ends a call in the interpreter that goes on for too long."""

import ctypes
import os
import threading
import time
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar

_POLL_SECONDS = 0.1
# Says whether the work that this thread does for is out of time.
overdue: ContextVar[Callable[[], bool] | None] = ContextVar("overdue", default=None)


class Overrun(BaseException):
    """Raised within the call. Like Ctrl-C, it passes a user's `except Exception`."""


class Watch:
    def __init__(self, expired: Callable[[float], bool], results: Sized) -> None:
        self.calls, self._results = 0, results  # Whoever is watched counts calls, or keeps their results.
        self._expired, self._thread = expired, threading.get_ident()
        self._seen, self._since = 0, time.perf_counter()
        self.fired = False

    def poll(self) -> None:
        if (calls := self.calls + len(self._results)) != self._seen:
            self._seen, self._since = calls, time.perf_counter()
        elif self._expired(time.perf_counter() - self._since):
            self.fired = True
            self.deliver(Overrun)

    def deliver(self, error: type[BaseException] | None) -> None:
        pending = ctypes.py_object(error) if error else None
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread), pending)


class _Watchdog:
    """Its thread only lives while there is something to watch."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.watches: list[Watch] = []
        self.is_awake = False

    def patrol(self) -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            with self.lock:
                if not self.watches:
                    self.is_awake = False
                    return
                for watch in self.watches:
                    watch.poll()


_dog = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Watchdog.__init__(_dog))


@contextmanager
def watched(expired: Callable[[float], bool] | None, results: Sized = ()) -> Iterator[Watch]:
    """`expired` is asked with the seconds that the current call has taken."""
    watch = Watch(expired or bool, results)
    if expired is None:
        yield watch
        return
    with _dog.lock:
        _dog.watches.append(watch)
        if not _dog.is_awake:
            _dog.is_awake = True
            threading.Thread(target=_dog.patrol, name="gpu-eval watchdog", daemon=True).start()
    try:
        yield watch
    finally:
        with _dog.lock:
            _dog.watches.remove(watch)
            if watch.fired:
                watch.deliver(None)
