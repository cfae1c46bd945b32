"""Constraints of a user's model.

Each objective of a genome with a violation is held as that violation times a vast power of two. So it ranks
behind every feasible genome and by its amount, and no search need know of it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from compiler.frontend.sources import SAME_AS
from compiler.intrinsics import fail, provided

VIOLATION = "violation"
SCALE, VIOLATED = 2.0**600, 2.0**500  # No value from the second on is a feasible genome's.

_total: ContextVar[list[float] | None] = ContextVar("violation", default=None)


def violation(amount: float) -> None:
    """In a decoder: add `amount` to how infeasible the genome is, if it is above 0.

    Less violation ranks first, and a reported solution has none. It does nothing outside a decoder.
    """
    if math.isnan(amount):
        raise ValueError("a violation is NaN")
    if (total := _total.get()) is not None and amount > 0:
        total[0] += float(amount)


def _compiled(amount: float) -> None:
    if math.isnan(amount) or (total := provided(VIOLATION)) is None:
        fail()
    elif amount > 0:
        total[0] += float(amount)


vars(violation)[SAME_AS] = _compiled


@contextmanager
def violations() -> Iterator[list[float]]:
    """Yields a list of their sum."""
    token = _total.set(total := [0.0])
    try:
        yield total
    finally:
        _total.reset(token)


def encoded(amount: float) -> float:
    return max(amount, VIOLATED / SCALE) * SCALE
