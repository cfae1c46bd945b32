"""Keeps imports off a run's clock. Libraries and users import on first use, so the first run would pay."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from compiler.runtime import compilation

# Every import of a new module goes through this. A finder would see where one begins, but not where it ends.
_NAME, _MACHINERY = "_find_and_load", vars(vars(importlib)["_bootstrap"])
_load, _lock, _runs = _MACHINERY.get(_NAME), threading.Lock(), 0


def _off_the_clock(name: str, *given: object) -> object:
    assert _load
    with nullcontext() if name in sys.modules else compilation.running():
        return _load(name, *given)


def _count(change: int) -> None:
    global _runs
    with _lock:
        _runs += change
        if _load:
            _MACHINERY[_NAME] = _off_the_clock if _runs else _load


@contextmanager
def counted_as_compiling() -> Iterator[None]:
    _count(1)
    try:
        yield
    finally:
        _count(-1)
