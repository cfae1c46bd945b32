"""NumPy's functions that follow from its others."""

import numpy as np
from numpy.typing import DTypeLike

from compiler.frontend.registry import stands_for
from compiler.intrinsics import as_index, fail, is_sequence, refuse
from compiler.typing import Array


def _vector(given: Array) -> Array:
    array = np.asarray(given)
    if array.ndim != 1:
        refuse("this takes one dimension here; write a loop")
    return array


@stands_for(np.ptp)
def ptp(a: Array, axis: int | None = None) -> Array:
    return np.max(a, axis) - np.min(a, axis)


@stands_for(np.sign)
def sign(x: Array, /) -> Array:
    return np.where(np.isnan(x), x, np.where(np.greater(x, 0), 1, 0) - np.where(np.less(x, 0), 1, 0))


@stands_for(np.average)
def average(a: Array, axis: int | None = None, weights: Array | None = None) -> Array | np.floating:
    if weights is None:
        return np.mean(a, axis)
    values, shares = _vector(a).astype(float), _vector(weights).astype(float)
    if len(values) != len(shares) or not shares.sum():
        fail()
    return (values * shares).sum(axis) / shares.sum()


@stands_for(np.isclose)
def isclose(a: Array, b: Array, rtol: float = 1e-5, atol: float = 1e-8) -> Array:
    x, y = np.multiply(a, 1.0), np.multiply(b, 1.0)
    bounded = np.where(np.isfinite(y), y, 0.0)  # Infinities must not be taken from each other.
    return (np.abs(x - bounded) <= atol + rtol * np.abs(bounded)) & np.isfinite(y) | (x == y)


@stands_for(np.allclose)
def allclose(a: Array, b: Array, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    close = isclose(a, b, rtol, atol)
    return bool(close.all() if is_sequence(close) else close)


@stands_for(np.array_equal)
def array_equal(a1: Array, a2: Array) -> bool:
    a, b = np.asarray(a1), np.asarray(a2)
    return a.ndim == b.ndim and a.shape == b.shape and bool((a == b).all())


@stands_for(np.setdiff1d)
def setdiff1d(ar1: Array, ar2: Array) -> Array:
    distinct = np.unique(ar1)
    return distinct[~np.isin(distinct, ar2)]


@stands_for(np.union1d)
def union1d(ar1: Array, ar2: Array) -> Array:
    return np.unique(np.concatenate((ar1, ar2), axis=None))


@stands_for(np.take, (np.ndarray, "take"))
def take(a: Array, indices: Array) -> Array:
    return np.asarray(a).flatten()[np.asarray(indices, int) if is_sequence(indices) else indices]


@stands_for(np.lexsort)
def lexsort(keys: Array) -> Array:
    order = np.arange(len(keys[0]))
    for key in keys:
        if len(key) != len(order):
            fail()
        order = order[np.argsort(_vector(key)[order], kind="stable")]
    return order


@stands_for(np.unravel_index)
def unravel_index(indices: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    if len(shape) != 2:
        refuse("np.unravel_index takes the shape of a matrix here, as a tuple; write divmod")
    places = np.add(indices, 0)
    if np.any([(places < 0) | (places >= shape[0] * shape[1])]):
        fail()
    return places // shape[1], places % shape[1]


@stands_for(np.outer)
def outer(a: Array, b: Array) -> Array:
    return np.asarray(a).flatten()[:, None] * np.asarray(b).flatten()


@stands_for(np.column_stack)
def column_stack(tup: tuple[Array, ...]) -> Array:
    for column in tup:
        _vector(column)
    return np.vstack(tup).T.copy()


@stands_for(np.eye)
def eye(N: int, *, dtype: DTypeLike = float) -> Array:
    made = np.zeros((N, N), dtype)
    np.fill_diagonal(made, 1)
    return made


@stands_for(np.trace, (np.ndarray, "trace"))
def trace(a: Array) -> Array:
    matrix = np.asarray(a)
    return np.sum([matrix[at, at] for at in range(min(matrix.shape))])


@stands_for(np.array_split)
def array_split(ary: Array, indices_or_sections: int | list[int]) -> list[Array]:
    array = np.asarray(ary)
    if is_sequence(indices_or_sections):
        cuts = [0, *indices_or_sections, len(array)]  # type: ignore[misc]
    else:
        if (count := as_index(indices_or_sections)) <= 0:
            fail()
        cuts = [at * (len(array) // count) + min(at, len(array) % count) for at in range(count + 1)]
    return [array[cuts[at] : cuts[at + 1]] for at in range(len(cuts) - 1)]


@stands_for(np.split)
def split(ary: Array, indices_or_sections: int | list[int]) -> list[Array]:
    if not is_sequence(indices_or_sections) and len(ary) % as_index(indices_or_sections):
        fail()
    return array_split(ary, indices_or_sections)


@stands_for(np.add.at)
def add_at(a: Array, indices: Array, b: Array, /) -> None:
    places = _vector(indices).copy()
    if isinstance(indices, tuple) or a.ndim != 1 or not isinstance(np.zeros(1, places.dtype)[0], np.integer):
        refuse("np.add.at takes one dimension and a list of indices here; write a loop")
    amounts = np.zeros(len(places), np.int64) + b
    if len(amounts) != len(places):
        fail()
    for place, amount in zip(places, amounts, strict=True):
        a[place] += amount
