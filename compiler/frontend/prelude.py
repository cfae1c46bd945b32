"""The built-in functions that need a loop, written in the language itself. Python never runs them."""

from collections.abc import Iterable

import numpy as np

from compiler.intrinsics import checked_product, checked_sum, fail, rank_of
from compiler.typing import Array


def total(items: Iterable[float], start: float = 0) -> float:
    for item in items:
        start = checked_sum(start, item)
    return start


def extreme(items: Iterable[float], largest: bool) -> float:
    first = True
    for item in items:
        if first:
            best, first = item, False
        else:
            best = max(best, item) if largest else min(best, item)
    return best


def any_is(items: Iterable[float], truth: bool) -> bool:
    for item in items:  # noqa: SIM110
        if bool(item) == truth:
            return True
    return False


def position(items: Iterable[float], wanted: float) -> int:
    for at, item in enumerate(items):
        if item == wanted:
            return at
    return -1


def array_extreme(items: Array, largest: bool) -> tuple[float, int]:
    """The value and its first position. As in NumPy, a NaN wins."""
    if not len(items):
        fail()
    best, where = items[0], 0
    for at in range(1, len(items)):
        item = items[at]
        better = (item > best if largest else item < best) | ((item != item) & (best == best))
        best, where = item if better else best, at if better else where
    return best, where


def _short_sum(items: Array) -> float:
    found, whole = np.float64(0), len(items) // 8 * 8
    if whole:
        a, b, c, d, e, f, g, h = (
            items[0],
            items[1],
            items[2],
            items[3],
            items[4],
            items[5],
            items[6],
            items[7],
        )
        for at in range(8, whole, 8):
            a, b, c, d = a + items[at], b + items[at + 1], c + items[at + 2], d + items[at + 3]
            e, f, g, h = e + items[at + 4], f + items[at + 5], g + items[at + 6], h + items[at + 7]
        found = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for at in range(whole, len(items)):
        found += items[at]
    return found


def pairwise_sum(items: Array) -> float:
    """Floats in the order in which NumPy adds them: by halves down to 128, then in eight columns."""
    lefts, rights = np.empty(32), np.empty(32, np.int64)  # By depth; a right half that is begun has length 0.
    depth, start, length = 0, 0, len(items)
    while True:
        while length > 128:
            half = length // 16 * 8
            rights[depth], length, depth = length - half, half, depth + 1
        found = _short_sum(items[start : start + length])
        start += length
        while depth and not rights[depth - 1]:
            depth -= 1
            found = lefts[depth] + found
        if not depth:
            return found
        lefts[depth - 1], length, rights[depth - 1] = found, rights[depth - 1], 0


def fill(target: Array, value: float) -> None:
    for at in range(len(target)):
        if rank_of(target) > 1:
            fill(target[at], value)
        else:
            target[at] = value


def count_up(target: Array, items: Iterable[float]) -> None:
    for at, item in enumerate(items):
        target[at] = item


def power(base: int, exponent: int) -> int:
    if exponent < 0:
        fail()
    found = base**0
    while exponent:
        if exponent & 1:
            found = checked_product(found, base)
        exponent >>= 1
        if exponent:
            base = checked_product(base, base)
    return found
