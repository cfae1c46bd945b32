"""Measures of the quality of fronts."""

from collections.abc import Sequence

import moocore
import numpy as np
from numpy.typing import ArrayLike

from algorithms.dominance import dominates, interval_key, nondominated
from instances.errors import InputError
from instances.times import Array

_REFERENCE_POINT = 1.1


class Yardstick:
    """The scale and the reference set that some fronts give, by which any front can be measured."""

    def __init__(self, fronts: Sequence[Array]) -> None:
        self._pool = np.concatenate([_points(np.asarray(front, float)) for front in fronts])
        self.reference = scaled(self._pool[nondominated(self._pool)], self._pool)

    def scaled(self, front: Array) -> Array:
        return scaled(_points(np.asarray(front, float)), self._pool)

    def hypervolume(self, front: Array) -> float:
        return moocore.hypervolume(self.scaled(front), ref=[_REFERENCE_POINT] * front.shape[1])

    def igd(self, front: Array) -> float:
        return moocore.igd(self.scaled(front), ref=self.reference)


def indicators(fronts: Sequence[ArrayLike]) -> list[dict[str, float]]:
    """The measures of each front, against the non-dominated set of them all.

    A front has shape (solutions, objectives), or (solutions, objectives, 2) for intervals, as
    `Result.front` has. Each objective is first scaled to run from 0 to 1 over all the fronts.

    Every front gets `hypervolume` (up to 1.1 in each objective), `gd` and `igd`, and one with two
    objectives `spread` (Cui 2021, eq. 4-7 to 4-9). An interval front gets `imprecision` and `spacing`.

    >>> first, second = indicators([[(0, 1), (1, 0)], [(1, 1)]])
    >>> round(first["hypervolume"], 2), round(second["hypervolume"], 2)
    (0.21, 0.01)
    """
    arrays = [np.asarray(front, float) for front in fronts]
    for index, array in enumerate(arrays):
        if (
            array.ndim < 2
            or array.shape[2:] not in ((), (2,))
            or not array.size
            or not np.isfinite(array).all()
        ):
            raise InputError(
                f"front {index} must hold finite values by solution and objective, not shape {array.shape}"
            )
        if array.shape[1:] != arrays[0].shape[1:]:
            raise InputError(f"front {index} has other objectives than front 0")
    if not arrays:
        return []
    yardstick, boxes = Yardstick(arrays), np.concatenate(arrays)
    found = []
    for array in arrays:
        front, reference = yardstick.scaled(array), yardstick.reference
        measures = {
            "hypervolume": yardstick.hypervolume(array),
            "gd": np.linalg.norm(_distances(front, reference)) / len(front),
            "igd": yardstick.igd(array),
        }
        if front.shape[1] == 2:
            measures["spread"] = _spread(front, reference)
        if array.ndim == 3:
            measures |= _interval_measures(scaled(array, boxes))
        found.append({name: float(value) for name, value in measures.items()})
    return found


def coverage(a: Array, b: Array) -> float:
    """The C measure: the share of front b that front a dominates."""
    ours = _points(a)
    return float(np.mean([dominates(ours, point).any() for point in _points(b)]))


def scaled(values: Array, among: Array) -> Array:
    """Points or intervals by row and objective, scaled so that those of `among` just fit from 0 to 1."""
    axes = (0, 2)[: among.ndim - 1]
    least, span = among.min(axis=axes, keepdims=True), np.ptp(among, axis=axes, keepdims=True)
    return (values - least) / np.where(span, span, 1)


def _points(front: Array) -> Array:
    return interval_key(front) if front.ndim == 3 else front


def _distances(points: Array, others: Array, nth: int = 1, norm: int = 2) -> Array:
    from scipy.spatial import KDTree

    return KDTree(others).query(points, [nth], p=norm)[0][:, 0]


def _spread(front: Array, reference: Array) -> float:
    front = front[np.lexsort(front.T[::-1])]
    gaps = np.linalg.norm(np.diff(front, axis=0), axis=1)
    ends = np.linalg.norm(front[[0, -1]] - reference[[0, -1]], axis=1).sum()
    uneven = np.abs(gaps - gaps.mean()).sum() if gaps.size else 0
    return (ends + uneven) / (ends + gaps.sum()) if ends + gaps.sum() else 0


def _interval_measures(boxes: Array) -> dict[str, float]:
    """The I measure, the mean volume of a box, and the DD measure, Schott's spacing of the middles."""
    middles = boxes.mean(axis=2)
    spacing = _distances(middles, middles, 2, 1).std(ddof=1) if len(boxes) > 1 else 0
    return {"imprecision": np.diff(boxes)[..., 0].prod(axis=1).mean(), "spacing": spacing}
