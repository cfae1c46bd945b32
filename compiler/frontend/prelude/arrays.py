"""NumPy's functions of one-dimensional arrays."""

import numpy as np

from compiler.frontend.prelude.sorting import sort
from compiler.intrinsics import checked_product, checked_sum, fail
from compiler.typing import Array


def extreme(items: Array, largest: bool) -> tuple[float, int]:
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


def whole_sum(items: Array) -> int:
    found = np.int64(0)
    for item in items:
        found = checked_sum(found, item)
    return int(found)


def dot(a: Array, b: Array) -> float:
    if len(a) != len(b):
        fail()
    found = np.zeros(1, np.int64)[0] * _zero(a) * _zero(b)
    for x, y in zip(a, b, strict=False):
        found = checked_sum(found, checked_product(x, y))
    return found


def _zero(like: Array) -> float:
    return np.zeros(1, like.dtype)[0]


def running_sums(source: Array, target: Array) -> None:
    found = _zero(target)
    for at, item in enumerate(source):
        target[at] = found = checked_sum(found, item)


def running_extremes(source: Array, target: Array, largest: bool) -> None:
    for at, item in enumerate(source):
        if at:
            item = np.maximum(target[at - 1], item) if largest else np.minimum(target[at - 1], item)
        target[at] = item


def sort_into(source: Array, target: Array) -> None:
    items = list(source)
    sort(items)
    for at, item in enumerate(items):
        target[at] = item


def argsort_into(source: Array, target: Array) -> None:
    places = list(range(len(source)))
    sort(places, key=lambda at: source[at])
    for at, place in enumerate(places):
        target[at] = place


def nonzero(items: Array) -> Array:
    places, count = np.empty(len(items) + 1, np.int64), 0
    for at, item in enumerate(items):
        places[count] = at
        count += bool(item)
    return places[:count]


def unique(items: Array) -> Array:
    found, count = np.sort(items), 0
    for at in range(len(found)):
        if not at or found[at] != found[count - 1]:
            found[count] = found[at]
            count += 1
    return found[:count]


def bincount(items: Array, weights: Array | None = None, minlength: int = 0) -> Array:
    length = max(minlength, items.max() + 1 if len(items) else 0)
    if (len(items) and items.min() < 0) or (weights is not None and len(weights) != len(items)):
        fail()
    counts = np.zeros(length, np.int64 if weights is None else float)
    for at, item in enumerate(items):
        counts[item] += 1 if weights is None else weights[at]
    return counts


def kept(length: int, dropped: Array) -> Array:
    """A mask of the places that are not listed."""
    mask = np.ones(length, bool)
    for place in dropped:
        if not -length <= place < length:
            fail()
        mask[place % length] = False
    return mask


def variance(items: Array, ddof: int) -> float:
    if len(items) <= ddof:
        fail()
    apart = items - items.mean()
    return (apart * apart).sum() / checked_sum(len(items), -ddof)


def median(items: Array) -> float:
    ordered, half = np.sort(items), len(items) // 2
    if not len(items) or ordered[-1] != ordered[-1]:
        fail()
    return np.mean(ordered[half - 1 + len(items) % 2 : half + 1])


def roll(a: Array, shift: int) -> Array:
    (length,) = a.shape
    cut = length - shift % max(length, 1)
    return np.concatenate((a[cut:], a[:cut]))
