"""Ordering a population by front, and within a front by crowding distance."""

import numpy as np

from algorithms.dominance import keys, ranks
from algorithms.indicators import scaled
from compiler.numba.jit import inline, kernel
from instances.base import Instance
from instances.times import Array


def best_first(instance: Instance, values: Array) -> Array:
    """The rows by rising front and falling crowding distance."""
    front = ranks(keys(instance, values))
    distances = (
        interval_crowding(values.reshape(len(values), -1, 2), front)
        if instance.intervals
        else crowding(np.where(np.isinf(values), 0, values) if values.dtype.kind == "f" else values, front)
    )
    return np.lexsort((-distances, front))


def in_order(instance: Instance, values: Array) -> Array:
    """The same for several objectives. For one, equal rows stay in their order."""
    if values.shape[1] > 1 and len(values):
        return best_first(instance, values)
    column, bits = values[:, 0], len(values).bit_length()
    if column.dtype.kind == "i" and len(column):
        # A plain sort is vectorised, and several times as quick as a stable `argsort`.
        least = column.min()
        needed = (int(column.max()) - int(least)).bit_length() + bits
        if needed < 64:
            packed = (column - least).astype(np.int32 if needed < 32 else np.int64) << bits
            packed |= np.arange(len(column), dtype=packed.dtype)
            packed.sort()
            return (packed & (1 << bits) - 1).astype(np.int64)
    return column.argsort(kind="stable")


def _by_front(column: Array, front: Array) -> tuple[Array, Array, Array]:
    """The rows by front and value, and the places in that order where each front starts and ends."""
    order = np.lexsort((column, front))
    starts = np.flatnonzero(np.diff(front[order], prepend=-1))
    return order, starts, np.append(starts[1:], len(order)) - 1


def crowding(points: Array, front: Array) -> Array:
    """The crowding distance of Deb et al. (2002), for all fronts at once."""
    distances = np.zeros(len(points))
    for column in points.T.astype(float, order="C"):
        _add_gaps(column, front, np.lexsort((column, front)), distances)
    return distances


@kernel
def _add_gaps(column: Array, front: Array, order: Array, distances: Array) -> None:
    first = 0
    for last in range(len(order)):
        if last + 1 == len(order) or front[order[last + 1]] != front[order[last]]:
            span = column[order[last]] - column[order[first]]
            for at in range(first + 1, last if span else 0):
                distances[order[at]] += (column[order[at + 1]] - column[order[at - 1]]) / span
            distances[order[first]] = distances[order[last]] = np.inf
            first = last + 1


def interval_crowding(boxes: Array, front: Array) -> Array:
    """The mean distance to the two nearest boxes of the same front; infinite at its extremes."""
    boxes, distances = scaled(boxes, boxes), np.empty(len(boxes))
    middles = boxes.mean(axis=2)
    order, starts, ends = _by_front(middles[:, 0], front)
    volumes = np.diff(boxes[order])[..., 0].prod(axis=1)
    _nearest(boxes[order], middles[order], volumes, starts, ends, found := np.empty(len(boxes)))
    distances[order] = found
    for column in middles.T:
        order, starts, ends = _by_front(column, front)
        distances[order[starts]] = distances[order[ends]] = np.inf
    return distances


@inline
def _distance(boxes: Array, middles: Array, volumes: Array, a: int, b: int) -> float:
    apart, overlap = 0.0, 1.0
    for k in range(middles.shape[1]):
        apart += abs(middles[a, k] - middles[b, k])
        overlap *= max(min(boxes[a, k, 1], boxes[b, k, 1]) - max(boxes[a, k, 0], boxes[b, k, 0]), 0.0)
    return apart / (overlap + volumes[a] + volumes[b] + 1)


@kernel
def _nearest(
    boxes: Array, middles: Array, volumes: Array, starts: Array, ends: Array, distances: Array
) -> None:
    """Rows are sorted by their first middle, so the search goes outward until that alone is too far."""
    for front in range(len(starts)):
        first, last, largest = starts[front], ends[front], 0.0
        for a in range(first, last + 1):
            largest = max(largest, volumes[a])
        for a in range(first, last + 1):
            nearest = second = np.inf
            for step in (-1, 1):
                b = a + step
                while first <= b <= last and abs(middles[a, 0] - middles[b, 0]) < second * (3 * largest + 1):
                    distance = _distance(boxes, middles, volumes, a, b)
                    nearest, second = min(nearest, distance), min(second, max(nearest, distance))
                    b += step
            distances[a] = (nearest + second) / 2
