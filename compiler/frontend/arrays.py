"""Making NumPy arrays, and their elements and views."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from compiler.frontend import slices
from compiler.frontend.numbers import binary, compare, convert, exact, moved, packed, within
from compiler.frontend.regions import array_region
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.values import ESCAPES, MUTATED, NONE, Array, HeapType, Slice, Value, element_of, scalar
from compiler.ir import BOOL, FLOATS, NUMBER, ONE, TRUE, ZERO, Access, Builder, Scalar, Unsupported, constant

# As for the code that Numba compiles, this checks our own indices too.
CHECKS_OURS = os.environ.get("NUMBA_BOUNDSCHECK", "0") != "0"


def view(at: Scopes, array: Array, indices: Sequence[Value]) -> Array:
    """`array[indices]` for numbers, slices and None, with no dimension left if that is one element."""
    code, address, shape, strides, axis = at.code, array.address, [], [], 0
    for index in indices:
        if index == NONE:
            shape.append(ONE)
            strides.append(ZERO)
            continue
        if axis == len(array.shape):
            code.fail()
        size, stride, axis = array.shape[axis], array.strides[axis], axis + 1
        if isinstance(index, Slice):
            start, length, step = slices.resolve(at, index, size, not code.trusted or CHECKS_OURS)
            shape.append(length)
            strides.append(exact(code, "mul", stride, step))
        elif isinstance(index, Scalar) and index.kind is BOOL and not code.trusted:
            raise Unsupported("a truth value as an index makes a mask in NumPy; write int() around it")
        else:
            start = slices.position(at, index, size, not code.trusted or (CHECKS_OURS and not array.raw))
        address = moved(code, address, start, stride)
    return replace(
        array, address=address, shape=(*shape, *array.shape[axis:]), strides=(*strides, *array.strides[axis:])
    )


def part(code: Builder, array: Array, *indices: Scalar) -> Array:
    """For indices that are known to be in range."""
    address, count = array.address, len(indices)
    for index, stride in zip(indices, array.strides, strict=False):
        address = moved(code, address, index, stride)
    return replace(array, address=address, shape=array.shape[count:], strides=array.strides[count:])


def with_axes(array: Array, axes: Sequence[int]) -> Array:
    shape, strides = (tuple(each[axis] for axis in axes) for each in (array.shape, array.strides))
    return replace(array, shape=shape, strides=strides)


def access_of(array: Array) -> Access:
    constant_data = all(isinstance(site, HeapType) and site.is_constant for site in array.sites)
    unchanging = array.unchanging or constant_data
    regions = frozenset(array_region(site, array.dtype) for site in array.sites)
    is_made = bool(regions) and all(site and not isinstance(site, HeapType) for site in array.sites)
    return Access(
        array.dtype, regions, unchanging, () in array.sites and not unchanging, array.unchanging, is_made
    )


def read(code: Builder, array: Array) -> Value:
    """The element that a view without dimensions is, or else the view."""
    if array.shape:
        return array
    loaded = code.emit("load", array.element.kind, array.address, detail=access_of(array))
    return array.element._replace(register=loaded.register)


def element(code: Builder, array: Array, *indices: Scalar) -> Scalar:
    return scalar(read(code, part(code, array, *indices)))


def write(code: Builder, cell: Array, value: Scalar, fresh: bool = False) -> None:
    """`fresh` is for the first values of a new array."""
    code.require(cell.writable)
    if cell.element.kind is NUMBER and value.kind in FLOATS and not fresh:
        raise Unsupported("this array is of integers or of floats, as its values fall; give it a dtype")
    for site in cell.sites:
        if isinstance(site, HeapType):
            site.mark(MUTATED)
    value = convert(code, value, cell.element.kind)
    if cell.element.narrow is not None and not code.trusted:
        within(code, value, cell.dtype)
    code.do("store", cell.address, value, detail=access_of(cell))


def new(here: Call, shape: Sequence[Scalar], dtype: np.dtype, holds: Scalar | None = None) -> Array:
    """Its elements are not set. One that is stored in an object is on the heap."""
    at, code, site = here
    size = constant(dtype.itemsize)
    for length in shape:
        if not code.trusted:
            code.require(compare(code, "ge", length, ZERO))
        at.memory.limit(length, dtype.itemsize)
        size = exact(code, "mul", size, length)
        if len(shape) > 1:
            at.memory.limit(size, 1)
    if at.recursions or at.types.knows((ESCAPES, site)):
        words = binary(code, "floordiv", exact(code, "add", size, constant(7)), constant(8))
        address, step = at.memory.allocate(words), dtype.itemsize
    else:
        taken = at.memory.live(
            lambda value: value.base if isinstance(value, Array) and site in value.sites else None
        )
        address, step = at.memory.reserve(site, size, dtype.itemsize, taken), dtype.itemsize * at.memory.lanes
    strides, holds = packed(code, tuple(shape), step), holds or element_of(dtype, code.guarded)
    return Array(address, tuple(shape), strides, TRUE, address, dtype, holds, frozenset([site]))


def new_like(here: Call, shape: Sequence[Scalar], array: Array) -> Array:
    return new(here, shape, array.python_dtype, array.element)


def for_each(here: Call, shape: Sequence[Scalar], visit: Callable[..., object], *outer: Scalar) -> None:
    """`visit` of the indices of each element, in C's order."""
    if len(outer) == len(shape):
        visit(*outer)
    else:
        site = (*here.site, "axis", len(outer))
        here.at.count(site, shape[len(outer)], lambda index: for_each(here, shape, visit, *outer, index))


def filled(here: Call, target: Array, value: Callable[..., Value]) -> Array:
    """A new array, with `value` of each set of indices."""
    at, code, _ = here
    for_each(
        here,
        target.shape,
        lambda *indices: write(code, part(code, target, *indices), at.number(value(*indices)), fresh=True),
    )
    return target


def copy(here: Call, source: Array, dtype: np.dtype | None = None) -> Array:
    target = new_like(here, source.shape, source) if dtype is None else new(here, source.shape, dtype)
    return filled(here, target, lambda *indices: element(here.code, source, *indices))
