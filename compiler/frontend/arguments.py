"""Python's arguments as a program takes them: a flat list of arrays and numbers, and a signature.

Tuples are taken apart. Anything else, True and False too, is part of the signature, and so a constant.
"""

import math
from collections.abc import Hashable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from compiler.frontend.numbers import packed
from compiler.frontend.values import Array, Static, Tuple, Value, element_of
from compiler.ir import ADDRESS, NULL, Builder, Frozen, Scalar, Table, constant

_SCALARS = {int: np.dtype(np.int64), float: np.dtype(float)}


class _Array(NamedTuple):
    dtype: np.dtype
    shape: tuple[int | None, ...]  # None where it is passed.
    unchanging: bool
    like: bool = False  # Whether its shape is that of the array before it, which saves checks and registers.
    narrowest: np.dtype | None = None  # That holds its values, if it is a table for a device.


class _Number(NamedTuple):
    dtype: np.dtype
    numpy: bool


class _Tuple(NamedTuple):
    items: tuple[Hashable, ...]
    cls: type | None  # Of a named tuple.


class _Constant(NamedTuple):
    kind: type  # Since 1 == True.
    thing: Hashable


_INTEGER = _Number(_SCALARS[int], False)


@cache
def _passed(dtype: np.dtype, rank: int) -> _Array:
    return _Array(dtype, (None,) * rank, False)


class Columns(tuple):
    """A user's data. Flat arrays in it that are equally long will be so in other data, and not by chance."""


def flatten(
    value: Any, flat: list[Any], sized: bool, frozen: bool = False, columns: bool = False
) -> Hashable:
    """Add to `flat`, and return the signature. If `sized`, all but a count of rows is a constant."""
    kind = type(value)
    if kind is np.ndarray and not (sized or frozen):  # These first cases make up most of a call on the host.
        assert value.flags.c_contiguous
        flat += value, *value.shape
        return _passed(value.dtype, value.ndim)
    if kind is int and not sized:
        flat.append(value)
        return _INTEGER
    if kind is Frozen:
        if sized not in value.prepared:
            own: list[object] = []
            value.prepared[sized] = flatten(value.value, own, sized, True), own
        flat.append(value)
        return value.prepared[sized][0]
    if isinstance(value, tuple):
        items = tuple(
            [flatten(item, flat, sized, frozen, kind is Columns and at > 0) for at, item in enumerate(value)]
        )
        return _Tuple(items, None if kind in (tuple, Columns) else kind)
    if kind in _SCALARS or isinstance(value, np.generic):
        if kind is int and frozen and sized:
            return _Constant(int, value)
        flat.append(value if isinstance(value, np.generic) else _SCALARS[kind].type(value))
        return _Number(flat[-1].dtype, kind not in _SCALARS)
    if not hasattr(value, "strides"):
        return _Constant(kind, value)
    assert value.flags.c_contiguous
    if (
        frozen
        and not sized
        and (value.ndim > 1 or columns)
        and (before := flat[-1 - value.ndim :])
        and getattr(before[0], "shape", ()) == value.shape
    ):
        flat += [value, *before[1:]]
        return _Array(value.dtype, (None,) * value.ndim, True, like=True)
    passed = value.ndim if not sized else 0 if frozen else 1
    flat += [value, *map(np.int64, value.shape[:passed])]
    narrowest = _narrowest(value) if frozen and sized and isinstance(value, np.ndarray) else None
    return _Array(value.dtype, (None,) * passed + value.shape[passed:], frozen, narrowest=narrowest)


def _narrowest(table: np.ndarray) -> np.dtype:
    if table.dtype.kind != "i" or not table.size:
        return table.dtype
    return np.min_scalar_type(min(int(table.min()), -1 - int(table.max())))


def constants_in(signature: Hashable) -> Iterator[object]:
    if isinstance(signature, _Constant):
        yield signature.thing
    for item in signature.items if isinstance(signature, _Tuple) else ():
        yield from constants_in(item)


class Parameters:
    """The other side: the same list as a program reads it, and then the arrays that it finds as constants."""

    def __init__(self, code: Builder, sized: bool) -> None:
        self._code, self._sized = code, sized
        self.types: list[tuple[np.dtype, bool]] = []  # Of each, and whether it is an array.
        self.tables: dict[int, Table] = {}
        self.captured: list[np.ndarray] = []
        self.origin: int | None = None  # The one that stands in for the data segment.
        self._shape: tuple[Scalar, ...] = ()
        self._known: dict[int, Array] = {}

    def _next(self, dtype: np.dtype, is_array: bool = False, numpy: bool = False) -> Scalar:
        self.types.append((dtype, is_array))
        kind = ADDRESS if is_array else element_of(dtype).kind
        return self._code.emit("parameter", kind, detail=len(self.types) - 1, numpy=numpy)

    def value(self, signature: Hashable) -> Value:
        match signature:
            case _Tuple(items, cls):
                return Tuple(tuple(map(self.value, items)), cls)
            case _Number(dtype, numpy):
                return self._next(dtype, numpy=numpy)
            case _Array(dtype, sizes, unchanging, like, narrowest):
                if narrowest is not None and all(sizes):
                    self.tables[len(self.types)] = Table(math.prod(filter(None, sizes)), dtype, narrowest)
                address = self._next(dtype, is_array=True)
                shape = tuple(self._next(_SCALARS[int]) if size is None else constant(size) for size in sizes)
                self._shape = shape = self._shape if like else shape
                strides = packed(self._code, shape, dtype.itemsize)
                return Array(
                    address,
                    shape,
                    strides,
                    constant(not unchanging),
                    NULL,
                    dtype,
                    element_of(dtype),
                    frozenset([()]),
                    unchanging=unchanging,
                )
        assert isinstance(signature, _Constant)
        return constant(signature.thing) if isinstance(signature.thing, int) else Static(signature.thing)

    def capture(self, array: np.ndarray, stands_in: bool = False) -> Array:
        """An array that never changes, as one more parameter. One that `stands_in` is replaced later."""
        if id(array) not in self._known:
            self.captured.append(np.ascontiguousarray(array))
            first = len(self.types)
            with self._code.at(0):  # The first block reads all parameters.
                made = self.value(flatten(self.captured[-1], [], self._sized, True))
            assert isinstance(made, Array)
            if stands_in:
                self.origin = first
                self.tables.pop(first, None)
            self._known[id(array)] = made
        return self._known[id(array)]
