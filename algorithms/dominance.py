"""Comparing rows of objective values. Everything is minimised."""

import moocore
import numpy as np

from instances.base import Instance
from instances.times import Array


def interval_key(intervals: Array) -> Array:
    """A number for each interval, such that the smaller is more likely than not to be the smaller interval.

    By eq. 13 of Dong and Ye (2021), P(a <= b) > 1/2 exactly when a has the smaller lo² + hi². Their
    interval dominance is therefore Pareto dominance on this key.
    """
    return np.sqrt((intervals[..., 0] ** 2 + intervals[..., 1] ** 2) / 2)


def keys(instance: Instance, values: Array) -> Array:
    """A column for each objective, by which its values are ordered."""
    if instance.intervals:
        return interval_key(values.reshape(len(values), len(instance.objectives), 2))
    if values.dtype.kind == "f" and values.shape[1] > 1:  # One infinity makes a genome infeasible.
        return np.where(np.isinf(values).any(axis=1, keepdims=True), np.inf, values)
    return values


def dominates(a: Array, b: Array) -> Array:
    return np.asarray((a <= b).all(axis=-1) & (a < b).any(axis=-1))


def covers(ours: Array, theirs: Array, count: int) -> bool:
    """Whether one row of `count` keys is nowhere worse than another. This is translated."""
    worse = False
    for at in range(count):
        worse |= ours[at] > theirs[at]
    return not worse


def _exact_floats(points: Array) -> Array:
    if not np.abs(points).max() <= 2**53:
        points = np.column_stack([np.unique(column, return_inverse=True)[1] for column in points.T])
    return points.astype(float)


def nondominated(points: Array) -> Array:
    """The rows that no other dominates, in rising order; of equal rows, the first."""
    order = np.flatnonzero(moocore.is_nondominated(_exact_floats(points), keep_weakly=True))
    order = order[np.lexsort(points[order].T[::-1])]
    return order[np.append(True, (points[order[1:]] != points[order[:-1]]).any(axis=1))]


def ranks(points: Array) -> Array:
    """Each row's front, from 0."""
    if points.shape[1] == 1:
        return np.unique(points[:, 0], return_inverse=True)[1]
    found = moocore.pareto_rank(_exact_floats(points))
    return found.astype(np.int64) - found.min()
