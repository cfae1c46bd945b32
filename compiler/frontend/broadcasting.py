"""Whole arrays: conversion from lists, element-wise operations, masks and index arrays."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from compiler.frontend import arrays, iterators, slices
from compiler.frontend.numbers import binary, compare, product, select
from compiler.frontend.prelude import arrays as prelude
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.values import (
    ITEM,
    NONE,
    Array,
    HeapType,
    List,
    Range,
    Slice,
    Tuple,
    Union,
    Value,
    common,
    describe,
    element_of,
    options_of,
)
from compiler.ir import BOOL, FLOATS, INT, NUMBER, ONE, REAL, ZERO, Builder, Scalar, Unreachable, Unsupported

Shape = tuple[Scalar, ...]
WHOLE = Slice((NONE, NONE, NONE))


def new_for(here: Call, shape: Sequence[Scalar], sample: Scalar) -> Array:
    """An array for such numbers. If they may be integers or floats, so may it."""
    dtype = np.dtype(float if sample.kind in FLOATS else bool if sample.kind is BOOL else np.int64)
    if sample.kind is INT and sample.narrow is not None:
        dtype = sample.narrow
    return arrays.new(here, shape, dtype, Scalar(NUMBER, numpy=True) if sample.kind is NUMBER else None)


def promoted(a: Scalar, b: Scalar) -> Scalar:
    """Unlike a name, an array that holds one float holds only floats."""
    if REAL in (a.kind, b.kind):
        return Scalar(REAL, numpy=True)
    if a.kind is b.kind is INT and a.numpy and b.numpy:
        return element_of(np.promote_types(a.narrow or np.int64, b.narrow or np.int64), True)
    return common(a, b)


def _layout(at: Scopes, value: Value) -> tuple[int, Scalar | None]:
    """The rank and the element of the array that would hold it."""
    match value:
        case Scalar():
            return 0, value
        case Array():
            return len(value.shape), value.element
        case Range():
            return 1, Scalar(INT)
        case List() | Tuple() | Union():
            items = value.items if isinstance(value, Tuple) else options_of(value)
            if isinstance(value, List):
                items = (found,) if (found := at.types.slot(value.type, ITEM)) else ()
            ranks, elements = (
                zip(*(_layout(at, each) for each in items), strict=True) if items else ((0,), ())
            )
            known = [each for each in elements if each]
            if len(set(ranks)) == 1:
                merge = common if isinstance(value, Union) else promoted
                return ranks[0] + (not isinstance(value, Union)), reduce(merge, known) if known else None
    raise Unsupported(f"an array cannot be made of {describe(value)}; use numbers, in rows of one length")


def as_array(here: Call, value: Value, dtype: np.dtype | None = None) -> Array:
    at, code, _ = here
    if isinstance(value, Array):
        return value if dtype in (None, value.python_dtype) else arrays.copy(here, value, dtype)
    rank, element = _layout(at, value)
    if not rank:
        raise Unsupported("an array is needed here, not a number")
    shape: list[Scalar] = []
    first: Value = value
    for axis in range(rank):
        rows = iterators.indexed(here, first)
        shape.append(rows.count)
        if axis + 1 < rank:
            code.require(compare(code, "gt", rows.count, ZERO), "an array without rows has an unknown shape")
            first = rows.item(ZERO)
    made = new_for(here, shape, element or Scalar(REAL)) if dtype is None else arrays.new(here, shape, dtype)

    def fill(target: Array, source: Value) -> None:
        if not target.shape:
            arrays.write(code, target, at.number(source), fresh=True)
            return
        rows = iterators.indexed(here, source)
        code.require(compare(code, "eq", rows.count, target.shape[0]))
        site = (*here.site, "rows", len(target.shape))
        at.count(site, rows.count, lambda index: fill(arrays.part(code, target, index), rows.item(index)))

    fill(made, value)
    return made


def operand(here: Call, value: Value) -> Array | Scalar:
    if isinstance(value, Scalar) or not any(map(iterators.is_sequence, options_of(value))):
        return here.at.number(value)
    return as_array(here, value)


def _broadcast_shape(code: Builder, shapes: Sequence[Shape]) -> Shape:
    def either(a: Scalar, b: Scalar) -> Scalar:
        if a == b or ONE in (a, b):
            return b if a == ONE else a
        fits = (compare(code, "eq", *pair) for pair in ((a, b), (a, ONE), (b, ONE)))
        code.require(reduce(partial(binary, code, "or"), fits))
        return select(code, compare(code, "eq", a, ONE), b, a)

    rank = max(map(len, shapes))
    return tuple(
        reduce(either, sizes) for sizes in zip(*((ONE,) * (rank - len(s)) + s for s in shapes), strict=True)
    )


def _stretched(code: Builder, value: Array | Scalar, shape: Shape) -> Callable[..., Scalar]:
    """Its element at each set of indices of `shape`."""
    if isinstance(value, Scalar):
        return lambda *_: value
    if (extra := len(shape) - len(value.shape)) < 0:
        raise Unsupported("the array on the right has more dimensions than that on the left")
    strides = [ZERO] * extra
    for size, wanted, stride in zip(value.shape, shape[extra:], value.strides, strict=True):
        if size != wanted and (code.guarded or not code.trusted):
            same = compare(code, "eq", size, wanted)
            code.require(binary(code, "or", same, compare(code, "eq", size, ONE)))
            stride = select(code, same, stride, ZERO)
        strides.append(stride)
    view = replace(value, shape=shape, strides=tuple(strides))
    return lambda *indices: arrays.element(code, view, *indices)


def sample_of(here: Call, function: Callable[..., Scalar], *given: Array | Scalar) -> Scalar:
    """The type of what it gives, from code that is never reached."""
    at, code, _ = here
    names = dict(at.names)
    try:
        with code.at(code.block()):
            elements = (
                each if isinstance(each, Scalar) else arrays.element(code, each, *each.shape)
                for each in given
            )
            return function(*elements)
    except Unreachable:
        code.fail()
    finally:
        at.frames[-1].names = names


def elementwise(here: Call, function: Callable[..., Scalar], *values: Value) -> Value:
    given = [operand(here.part(number), value) for number, value in enumerate(values)]
    if not (shapes := [each.shape for each in given if isinstance(each, Array)]):
        return function(*given)._replace(numpy=True)
    shape = _broadcast_shape(here.code, shapes)
    elements = [_stretched(here.code, each, shape) for each in given]
    made = new_for(here, shape, sample_of(here, function, *given))
    return arrays.filled(here, made, lambda *indices: function(*(each(*indices) for each in elements)))


def _may_overlap(a: Array, b: Array) -> bool:
    homes = [{site.root if isinstance(site, HeapType) else site for site in each.sites} for each in (a, b)]
    return not homes[0].isdisjoint(homes[1])


def _assign(here: Call, target: Array, shape: Shape, cell: Callable[..., Array], value: Value) -> None:
    code, source = here.code, operand(here.part("source"), value)
    if isinstance(source, Array) and _may_overlap(source, target) and not code.trusted:
        source = arrays.copy(here.part("overlap"), source)
    code.require(target.writable)
    element = _stretched(code, source, shape)
    arrays.for_each(here, shape, lambda *indices: arrays.write(code, cell(*indices), element(*indices)))


def assign(here: Call, target: Array, value: Value) -> None:
    """`target[...] = value`."""
    if not target.shape:
        arrays.write(here.code, target, here.at.number(value))
    else:
        _assign(here, target, target.shape, partial(arrays.part, here.code, target), value)


def flat(here: Call, array: Array) -> Array:
    """Its elements in one dimension, to be read."""
    if len(array.shape) > 1:  # Only a copy is sure to have no gaps.
        array = arrays.copy(here.part("flat"), array)
    return replace(array, shape=(product(here.code, array.shape),), strides=array.strides[-1:])


def nonzero(here: Call, array: Array) -> list[Array]:
    """For each axis, the indices of the elements that are not 0."""
    code, found = here.code, []
    places = as_array(here, here.run(prelude.nonzero, flat(here, array)))
    if len(array.shape) == 1:
        return [places]
    for axis, size in enumerate(array.shape):
        step = product(code, array.shape[axis + 1 :])

        def index(place: Scalar, step: Scalar = step, size: Scalar = size) -> Scalar:
            return binary(code, "mod", binary(code, "floordiv", place, step), size)

        found.append(as_array(here, elementwise(here.part("axis", axis), index, places)))
    return found


def _selection(here: Call, array: Array, given: Sequence[Value]) -> tuple[Shape, Callable[..., Array]]:
    """For indices among which are arrays: the shape of what they select, and each of its cells."""
    at, code, _ = here
    basic: list[Value] = []
    chosen: dict[int, Array | Scalar] = {}  # By axis of the view that the others give.
    for number, index in enumerate(given):
        if isinstance(index, Slice) or index == NONE:
            basic.append(index)
            continue
        parts: Sequence[Array | Scalar] = [found := operand(here.part("index", number), index)]
        if isinstance(found, Array) and found.element.kind is BOOL:
            sizes = array.shape[sum(each != NONE for each in basic) :]
            for size, wanted in zip(found.shape, sizes, strict=False):
                code.require(compare(code, "eq", size, wanted))
            parts = nonzero(here.part("mask", number), found)
        for part in parts:
            chosen[len(basic)] = part
            basic.append(WHOLE)
    view = arrays.view(at, array, basic)
    inner = _broadcast_shape(
        code, [each.shape for each in chosen.values() if isinstance(each, Array)] or [()]
    )
    elements = {axis: _stretched(code, each, inner) for axis, each in chosen.items()}
    others = [axis for axis in range(len(view.shape)) if axis not in chosen]
    # The new axes take the place of the chosen ones if those are neighbours, and otherwise come first.
    first = min(chosen) if max(chosen) - min(chosen) + 1 == len(chosen) else 0
    rest = [view.shape[axis] for axis in others]

    def cell(*indices: Scalar) -> Array:
        within = indices[first : first + len(inner)]
        at_axis = dict(zip(others, indices[:first] + indices[first + len(inner) :], strict=True))
        with code.checked():
            for axis, element in elements.items():
                at_axis[axis] = slices.position(at, element(*within), view.shape[axis], True)
        return arrays.part(code, view, *(at_axis[axis] for axis in range(len(view.shape))))

    return (*rest[:first], *inner, *rest[first:]), cell


def _indices(index: Value) -> tuple[Sequence[Value], bool]:
    """Those of each axis, and whether any is an array."""
    given = index.items if isinstance(index, Tuple) else (index,)
    return given, any(iterators.is_sequence(option) for each in given for option in options_of(each))


def get_item(here: Call, array: Array, index: Value) -> Value:
    given, selects = _indices(index)
    if not selects:
        return arrays.read(here.code, arrays.view(here.at, array, given))
    shape, cell = _selection(here, array, given)
    return arrays.filled(
        here, arrays.new_like(here, shape, array), lambda *at: arrays.read(here.code, cell(*at))
    )


def set_item(here: Call, array: Array, index: Value, value: Value) -> None:
    given, selects = _indices(index)
    if selects:
        _assign(here, array, *_selection(here, array, given), value)
    else:
        assign(here, arrays.view(here.at, array, given), value)
