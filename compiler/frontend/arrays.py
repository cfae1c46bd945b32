"""Indexing, slicing and making arrays."""

import os
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from compiler.frontend.control_flow import Flow
from compiler.frontend.numbers import binary, compare, convert, exact, extreme, select, whole
from compiler.frontend.values import (
    Array,
    Site,
    Value,
    Widened,
    arrays_in,
    common,
    element_of,
    number,
)
from compiler.ir import (
    ADDRESS,
    BOOL,
    FLOATS,
    INT,
    ONE,
    TRUE,
    ZERO,
    Access,
    Builder,
    Scalar,
    Unsupported,
    constant,
)

# As for the code that Numba compiles, this checks our own indices too.
CHECKS_OURS = os.environ.get("NUMBA_BOUNDSCHECK", "0") != "0"


class Slice(NamedTuple):
    start: Scalar | None
    stop: Scalar | None
    step: Scalar = ONE


def product(code: Builder, sizes: tuple[Scalar, ...]) -> Scalar:
    return reduce(partial(exact, code, "mul"), sizes, ONE)


def packed(code: Builder, shape: tuple[Scalar, ...], step: int) -> tuple[Scalar, ...]:
    """The strides of an array without gaps."""
    return tuple(product(code, (constant(step), *shape[axis + 1 :])) for axis in range(len(shape)))


def _moved(code: Builder, address: Scalar, steps: Scalar, stride: Scalar) -> Scalar:
    return code.emit("offset", ADDRESS, address, exact(code, "mul", steps, stride))


def length_of(code: Builder, start: Scalar, stop: Scalar, step: Scalar) -> Scalar:
    """That of a range."""
    forward = compare(code, "gt", step, ZERO)
    span = select(code, forward, exact(code, "sub", stop, start), exact(code, "sub", start, stop))
    if step.constant not in (1, -1):
        size = select(code, forward, step, exact(code, "sub", ZERO, step))
        span = binary(code, "floordiv", exact(code, "sub", exact(code, "add", span, size), ONE), size)
    return extreme(code, "gt", span, ZERO)._replace(numpy=False)


def _position(flow: Flow, at: Scalar, size: Scalar, checked: bool) -> Scalar:
    code = flow.code
    if at.kind is BOOL and not code.trusted:
        raise Unsupported("a truth value as an index makes a mask in NumPy; write int() around it", True)
    at = whole(code, at)
    if at.constant is not None and at.constant < 0:
        at = exact(code, "add", at, size)
    elif at.constant is None and not code.trusted:

        def from_the_end() -> Scalar:
            code.require(code.emit("below", BOOL, wrapped := code.emit("add", INT, at, size), size))
            return wrapped

        # One well-predicted test serves for both the sign and the range.
        return number(flow.either(code.emit("below", BOOL, at, size), lambda: at, from_the_end, likely=True))
    if checked:
        code.require(code.emit("below", BOOL, at, size))
    return at


def _bound(code: Builder, given: Scalar, size: Scalar, backward: bool) -> Scalar:
    given = whole(code, given)
    if code.trusted and given.constant is None and not CHECKS_OURS:
        return given
    low, high = (constant(-1), exact(code, "sub", size, ONE)) if backward else (ZERO, size)
    from_the_end = extreme(code, "gt", exact(code, "add", given, size), low)
    return select(code, compare(code, "lt", given, ZERO), from_the_end, extreme(code, "lt", given, high))


def view(flow: Flow, array: Array, indices: list[Scalar | Slice]) -> Array:
    """`array[indices]`, with no dimension left if that is one element."""
    code, address, shape, strides = flow.code, array.address, [], []
    if len(indices) > (1 if array.is_list else len(array.shape)):
        hint = (
            "a list takes one at a time, as in a[i][j]"
            if array.is_list
            else f"the array takes {len(array.shape)}"
        )
        raise Unsupported(f"there are {len(indices)} indices, and {hint}", True)
    for at, size, stride in zip(indices, array.shape, array.strides, strict=False):
        if isinstance(at, Slice):
            if not at.step.constant:
                raise Unsupported("a slice's step must be a constant other than 0")
            backward = at.step.constant < 0
            start, stop = (exact(code, "sub", size, ONE), constant(-1)) if backward else (ZERO, size)
            start = _bound(code, at.start, size, backward) if at.start else start
            stop = _bound(code, at.stop, size, backward) if at.stop else stop
            shape.append(length_of(code, start, stop, at.step))
            strides.append(exact(code, "mul", stride, at.step))
        else:
            start = _position(flow, at, size, not code.trusted or (CHECKS_OURS and not array.raw))
        address = _moved(code, address, start, stride)
    rest = slice(len(indices), None)
    return replace(
        array, address=address, shape=(*shape, *array.shape[rest]), strides=(*strides, *array.strides[rest])
    )


def row(code: Builder, array: Array, at: Scalar) -> Array:
    """For an index that is known to be in range."""
    address = _moved(code, array.address, at, array.strides[0])
    return replace(array, address=address, shape=array.shape[1:], strides=array.strides[1:])


def _access(array: Array) -> Access:
    (site, *others) = array.sites
    return Access(array.dtype, None if others else repr((site, array.dtype.name)), array.unchanging)


def read(code: Builder, array: Array) -> Value:
    """The element that a view without dimensions is, or else the view."""
    if array.shape:
        return array
    element = code.emit(
        "load", array.element.kind, array.address, detail=_access(array), numpy=array.element.numpy
    )
    code.small.update([element.register] * array.unchanging)
    return element


def write(code: Builder, cell: Array, value: Scalar) -> None:
    code.require(cell.writable)
    if cell.is_list and (wider := common(cell.element, value)) != cell.element:
        raise Widened(cell.sites, wider)
    value = convert(code, value, cell.element.kind)
    if cell.dtype.kind in "iu" and cell.dtype.itemsize < 8 and not code.trusted:
        code.require(compare(code, "ge", value, constant(int(np.iinfo(cell.dtype).min))))
        code.require(compare(code, "le", value, constant(int(np.iinfo(cell.dtype).max))))
    code.do("store", cell.address, value, detail=_access(cell))


class Arena:
    """A thread's working memory.

    Each place in the source that makes an array keeps its own part, from one genome to the next. A part
    has a slot for each array from there that may still be in use. On a GPU, the elements of a block's
    threads are interleaved, so that equal indices are coalesced.
    """

    def __init__(self, flow: Flow, lanes: int, elements: dict[Site, Scalar]) -> None:
        self._flow, self._lanes, self._elements, code = flow, lanes, elements, flow.code
        self._start = code.emit("input", ADDRESS, detail="arena")
        self._bytes = code.emit("input", INT, detail="arena_bytes")
        self._lane = code.emit("input", INT, detail="lane") if lanes > 1 else ZERO
        self._used = code.variable(INT)
        self.sizes: dict[Site, int | None] = {}  # Of each part, in bytes, where that is a constant.

    def new_list(self, site: Site, shape: tuple[Scalar, ...], first: Scalar) -> Array:
        element = self._elements.setdefault(site, Scalar(first.kind, numpy=first.numpy))
        dtype = np.dtype(float if element.kind in FLOATS else bool if element.kind is BOOL else np.int64)
        return replace(self.new(site, shape, dtype), is_list=True, element=element)

    def new(self, site: Site, shape: tuple[Scalar, ...], dtype: np.dtype) -> Array:
        code, lanes = self._flow.code, constant(self._lanes)
        size = constant(dtype.itemsize)
        for length in shape:
            if not code.trusted:
                code.require(compare(code, "ge", length, ZERO))
            size = binary(code, "mul", size, length)
        size = binary(code, "and", binary(code, "add", size, constant(7)), constant(-8))
        held = (
            array
            for frame in self._flow.frames
            for value in frame.names.values()
            for array in arrays_in(value)
        )
        taken = list(dict.fromkeys(array.base for array in held if site in array.sites))
        self.sizes[site] = None if size.constant is None else int(size.constant) * (len(taken) + 1)
        start, capacity = self._reserve(size, len(taken) + 1)
        base = start
        for slot in range(len(taken)):  # Step on for as long as the slot is taken.
            is_taken = reduce(
                partial(binary, code, "or"), (code.emit("eq", BOOL, start_of, base) for start_of in taken)
            )
            following = exact(code, "add", start, exact(code, "mul", capacity, constant(slot + 1)))
            base = select(code, is_taken, following, base)
        address = _moved(code, _moved(code, self._start, base, lanes), self._lane, constant(dtype.itemsize))
        strides = packed(code, shape, dtype.itemsize * self._lanes)
        return Array(address, shape, strides, TRUE, base, dtype, element_of(dtype), frozenset([site]))

    def _reserve(self, size: Scalar, slots: int) -> tuple[Scalar, Scalar]:
        """Where a part starts, and the size of its slots. If the arena is full, the program asks for more."""
        code = self._flow.code
        start, capacity = code.variable(INT), code.variable(INT)
        grow = code.branch(compare(code, "le", size, old := code.get(capacity)), likely=True)
        code.do("jump", detail=(ready := code.block()))
        code.current = grow
        larger = extreme(code, "gt", size, exact(code, "add", old, old))
        used = exact(code, "add", first := code.get(self._used), exact(code, "mul", larger, constant(slots)))
        full = code.branch(code.emit("below", BOOL, used, exact(code, "add", self._bytes, ONE)), likely=True)
        for variable, value in ((start, first), (capacity, larger), (self._used, used)):
            code.do("set", value, detail=variable)
        code.do("jump", detail=ready)
        code.current = full
        code.do("leave", extreme(code, "gt", used, larger))
        code.current = ready
        return code.get(start), code.get(capacity)
