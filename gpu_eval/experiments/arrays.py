"""Taguchi's orthogonal arrays: few settings, in which each level meets each of another factor's evenly."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from instances.errors import InputError
from instances.times import Array

_LARGEST_GRID = 256
_UNEVEN = 1.5  # An array that tries all levels equally often is worth so many times the rows.


def _fitted(array: Array, levels: Sequence[int]) -> Array | None:
    """A factor takes a column with as many levels, or else with more, of which it repeats its first."""
    free, columns = list(range(array.shape[1])), {}
    for factor in sorted(range(len(levels)), key=lambda each: -levels[each]):
        fitting = [each for each in free if array[:, each].max() >= levels[factor] - 1]
        if not fitting:
            return None
        free.remove(column := min(fitting, key=lambda each: array[:, each].max()))
        columns[factor] = array[:, column] % levels[factor]
    return np.column_stack([columns[factor] for factor in range(len(levels))])


def _candidates(levels: Sequence[int]) -> Iterator[Array]:
    import pydoe

    for name in pydoe.list_orthogonal_arrays():
        rows = _fitted(np.asarray(pydoe.get_orthogonal_array(name)), levels)
        if rows is not None and len(np.unique(rows, axis=0)) == len(rows):
            yield rows
    if math.prod(levels) <= _LARGEST_GRID:
        yield np.array(list(product(*map(range, levels))))


def orthogonal(levels: Sequence[int]) -> list[list[int]]:
    """A small one for factors with so many levels, as rows of indices. That may be the full grid."""

    def cost(rows: Array) -> float:
        return len(rows) * (_UNEVEN if any(np.ptp(np.bincount(column)) for column in rows.T) else 1)

    if (rows := min(_candidates(levels), key=cost, default=None)) is None:
        raise InputError(
            f"no orthogonal array has factors of {', '.join(map(str, levels))} levels; "
            "use at most 5 levels, or fewer factors"
        )
    return rows.tolist()
