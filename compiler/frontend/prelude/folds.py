"""Functions that reduce any iterable to one value."""

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any

from compiler.frontend.values import UNSET
from compiler.intrinsics import checked_product, checked_sum, fail, is_python_float

Item = Any  # The prelude is translated anew for each type that it is called with.
Key = Callable[[Item], Item] | None

MISSING = UNSET.thing
_COMPENSATES = sys.version_info >= (3, 12)  # `sum` keeps what rounding loses (Neumaier 1974).


def total(items: Iterable[Item], start: Item = 0) -> Item:
    lost = 0.0
    for item in items:
        following = checked_sum(start, item)
        if _COMPENSATES and is_python_float(item) and is_python_float(following):
            lost += (start - following) + item if abs(start) >= abs(item) else (item - following) + start
        start = following
    if _COMPENSATES and is_python_float(start) and lost and math.isfinite(lost):
        return start + lost
    return start


def product(items: Iterable[Item], start: Item = 1) -> Item:
    for item in items:
        start = checked_product(start, item)
    return start


def extreme(items: Iterable[Item], largest: bool, key: Key = None, default: object = MISSING) -> Item:
    first = True
    for item in items:
        rank = item if key is None else key(item)
        if first:
            best, best_rank, first = item, rank, False
        elif key is None:
            best = max(best, item) if largest else min(best, item)
        elif rank > best_rank if largest else rank < best_rank:
            best, best_rank = item, rank
    if default is not MISSING and first:
        return default
    return best


def any_is(items: Iterable[Item], truth: bool) -> bool:
    for item in items:  # noqa: SIM110
        if bool(item) == truth:
            return True
    return False


def contains(items: Iterable[Item], wanted: Item) -> bool:
    for item in items:  # noqa: SIM110
        if item == wanted:
            return True
    return False


def count(items: Iterable[Item], wanted: Item) -> int:
    found = 0
    for item in items:
        found += bool(item == wanted)
    return found


def first(items: Iterable[Item], default: object = MISSING) -> Item:
    for item in items:
        return item
    if default is MISSING:
        fail()
    return default


def reduce(function: Callable[[Item, Item], Item], items: Iterable[Item], start: object = MISSING) -> Item:
    found = start
    for item in items:
        found = item if found is MISSING else function(found, item)
    if found is MISSING:
        fail()
    return found


def power(base: int, exponent: int) -> int:
    found = base**0
    while exponent:
        if exponent & 1:
            found = checked_product(found, base)
        exponent >>= 1
        if exponent:
            base = checked_product(base, base)
    return found


def distance(a: list[float], b: list[float]) -> float:
    if len(a) != len(b):
        fail()
    squares = 0.0
    for x, y in zip(a, b, strict=False):
        squares += (float(x) - y) * (float(x) - y)
    return math.sqrt(squares)
