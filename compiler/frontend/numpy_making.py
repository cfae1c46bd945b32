"""NumPy's functions that make, join and reshape arrays."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from compiler.frontend import arrays, broadcasting, iterators, lists, numbers
from compiler.frontend.broadcasting import WHOLE, as_array, flat
from compiler.frontend.prelude import arrays as prelude
from compiler.frontend.registry import Defined, defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import (
    NONE,
    Array,
    Indexed,
    Loop,
    Slice,
    Static,
    Tuple,
    Value,
    is_supported,
    scalar,
)
from compiler.ir import BOOL, INT, NUMBER, ONE, REAL, ZERO, Scalar, Unsupported, constant


def on_array(*names: str) -> Callable[[Defined], Defined]:
    """Defines NumPy's functions and methods of these names. Their first argument becomes an array."""

    def register(handler: Defined) -> Defined:
        def converting(here: Call, a: Value, *given: Value, **named: Value) -> Value | None:
            return handler(here, as_array(here.part("first"), a), *given, **named)

        vars(converting)["__wrapped__"] = handler
        for name in names:
            things = [getattr(np, name, None), (np.ndarray, name) if hasattr(np.ndarray, name) else None]
            defines(*filter(None, things))(converting)
        return handler

    return register


def dtype_of(here: Call, given: Value) -> np.dtype | None:
    if given == NONE:
        return None
    with suppress(TypeError):
        found = np.dtype(given.thing if isinstance(given, Static) else object)  # type: ignore[call-overload]
        if is_supported(found) or (found == np.uint64 and here.code.trusted):
            return found
    raise Unsupported("an array holds integers, float64 or bool; pass one of those as its dtype")


def axis_of(here: Call, array: Array, axis: Value) -> int:
    if not isinstance(axis, Scalar) or axis.constant is None:
        raise Unsupported("an axis must be one constant")
    rank = len(array.shape)
    return int(axis.constant) % rank if -rank <= axis.constant < rank else here.code.fail()


def _shape(here: Call, given: Value) -> list[Scalar]:
    if not iterators.is_sequence(given):
        return [here.at.integer(given)]
    sizes = iterators.indexed(here, given)
    if sizes.count.constant is None:
        raise Unsupported("the number of an array's dimensions must be a constant; give its shape as a tuple")
    return [here.at.integer(sizes.item(constant(axis))) for axis in range(int(sizes.count.constant))]


@defines(np.empty)
def _empty(here: Call, shape: Value, dtype: Value = NONE) -> Value:
    """A user's is cleared, so that no value depends on what an earlier call left there."""
    if not here.code.trusted:
        return _full(here, shape, constant(0.0), dtype)
    return arrays.new(here, _shape(here, shape), dtype_of(here, dtype) or np.dtype(float))


@defines(np.full)
def _full(here: Call, shape: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    value, sizes, kind = here.at.number(fill_value), _shape(here, shape), dtype_of(here, dtype)
    if value.kind is NUMBER and kind is None:
        raise Unsupported("this value may be an integer or a float, so give the array a dtype")
    made = broadcasting.new_for(here, sizes, value) if kind is None else arrays.new(here, sizes, kind)
    return arrays.filled(here, made, lambda *_: value)


def _full_like(here: Call, a: Array, fill_value: Value, dtype: Value = NONE) -> Value:
    kind = dtype_of(here, dtype)
    made = arrays.new_like(here, a.shape, a) if kind is None else arrays.new(here, a.shape, kind)
    broadcasting.assign(here, made, fill_value)
    return made


defines(np.zeros)(lambda here, shape, dtype=NONE: _full(here, shape, constant(0.0), dtype))
defines(np.ones)(lambda here, shape, dtype=NONE: _full(here, shape, constant(1.0), dtype))
on_array("full_like")(_full_like)
on_array("zeros_like", "empty_like")(lambda here, a, dtype=NONE: _full_like(here, a, ZERO, dtype))
on_array("ones_like")(lambda here, a, dtype=NONE: _full_like(here, a, ONE, dtype))
on_array("copy")(lambda here, a: arrays.copy(here, a))
on_array("fill")(lambda here, a, value: broadcasting.assign(here, a, here.at.number(value)))
on_array("astype")(lambda here, a, dtype: arrays.copy(here, a, dtype_of(here, dtype)))
defines(np.asarray)(lambda here, a, dtype=NONE: as_array(here, a, dtype_of(here, dtype)))


@defines(np.array)
def _array(here: Call, object: Value, dtype: Value = NONE) -> Value:
    made = as_array(here, object, dtype_of(here, dtype))
    return arrays.copy(here, made) if made is object else made


@defines(np.arange)
def _arange(here: Call, *ends: Value, dtype: Value = NONE) -> Value:
    if any(here.at.number(each).kind is REAL for each in ends):
        raise Unsupported("np.arange takes integers here; scale its result")
    return as_array(here, iterators.make_range(here, *ends), dtype_of(here, dtype))


@on_array("tolist")
def _tolist(here: Call, a: Array) -> Value:
    def item(index: Scalar) -> Value:
        found = arrays.read(here.code, arrays.part(here.code, a, index))
        return _tolist(here.part("row"), found) if isinstance(found, Array) else numbers.plain(scalar(found))

    return lists.generate(here, a.shape[0], item)


@on_array("item")
def _item(here: Call, a: Array) -> Value:
    here.code.require(numbers.compare(here.code, "eq", numbers.product(here.code, a.shape), ONE))
    return numbers.plain(arrays.element(here.code, a))


@on_array("reshape")
def _reshape(here: Call, a: Array, *given: Value) -> Value:
    """As a view, so the array must have no gaps."""
    code, step = here.code, a.strides[-1]
    shape = _shape(here, given[0] if len(given) == 1 else Tuple(given))
    for axis, (length, stride) in enumerate(zip(a.shape[:-1], a.strides, strict=False)):
        packed = numbers.compare(code, "eq", stride, numbers.product(code, (step, *a.shape[axis + 1 :])))
        single = numbers.compare(code, "le", length, ONE)
        code.require(
            numbers.binary(code, "or", packed, single), "this array has gaps; reshape a .copy() of it"
        )
    size, free = numbers.product(code, a.shape), constant(-1)
    for each in (each for each in shape if each != free):
        here.at.memory.limit(each, 1)
        code.require(numbers.compare(code, "ge", each, ZERO))
    if free in shape:
        known = numbers.product(code, tuple(each for each in shape if each != free))
        with code.checked():
            shape[shape.index(free)] = numbers.binary(code, "floordiv", size, known)
    code.require(numbers.compare(code, "eq", numbers.product(code, tuple(shape)), size))
    strides = tuple(numbers.product(code, (step, *shape[axis + 1 :])) for axis in range(len(shape)))
    return replace(a, shape=tuple(shape), strides=strides)


on_array("ravel")(lambda here, a: _reshape(here, a, constant(-1)))
on_array("flatten")(lambda here, a: flat(here, a) if len(a.shape) > 1 else arrays.copy(here, a))
on_array("transpose")(lambda here, a: arrays.with_axes(a, range(len(a.shape))[::-1]))
on_array("shape")(lambda here, a: Tuple(a.shape))
on_array("size")(lambda here, a: numbers.product(here.code, a.shape))
on_array("flip")(lambda here, m: arrays.view(here.at, m, [Slice((NONE, NONE, constant(-1)))] * len(m.shape)))


def _along(here: Call, array: Array, axis: int, start: Scalar, stop: Scalar) -> Array:
    return arrays.view(here.at, array, [*[WHOLE] * axis, Slice((start, stop, NONE))])


def _joined(here: Call, pieces: Value, prepare: Callable[[Call, Value], Array], axis: Value) -> Array:
    """It reads the pieces twice: to measure, and to copy."""
    at, code, site = here
    source = iterators.indexed(here, pieces)
    total, seen = code.variable(INT), []

    def over_pieces(name: str, visit: Callable[[Array, Scalar], Scalar]) -> None:
        def piece(index: Scalar) -> Value:
            array = prepare(here.part(name, index.constant), source.item(index))
            code.set(total, numbers.exact(code, "add", start := code.get(total), visit(array, start)))
            return index

        code.set(total, ZERO)
        at.each(
            Indexed(source.count, piece, source.holds, source.unrolled), Loop((*site, name), lambda _: None)
        )

    def measure(array: Array, _: Scalar) -> Scalar:
        seen.append(array)
        return array.shape[axis_of(here, array, axis)]

    code.require(numbers.compare(code, "gt", source.count, ZERO))
    first = prepare(here.part("first"), source.item(ZERO))
    over_pieces("measure", measure)
    if len({len(each.shape) for each in seen}) > 1:
        code.fail()
    along = axis_of(here, first, axis)
    shape = (*first.shape[:along], code.get(total), *first.shape[along + 1 :])
    made = broadcasting.new_for(here, shape, reduce(broadcasting.promoted, (each.element for each in seen)))

    def copy(array: Array, start: Scalar) -> Scalar:
        target = _along(here, made, along, start, numbers.exact(code, "add", start, array.shape[along]))
        for ours, theirs in zip(target.shape, array.shape, strict=True):
            code.require(numbers.compare(code, "eq", ours, theirs))
        arrays.filled(here, target, partial(arrays.element, code, array))
        return array.shape[along]

    over_pieces("copy", copy)
    return made


def _at_least(rank: int, here: Call, value: Value) -> Array:
    array = as_array(here, Tuple((value,)) if isinstance(value, Scalar) else value)
    return arrays.view(here.at, array, [NONE] * (rank - len(array.shape)))


def _flattened(here: Call, value: Value) -> Array:
    return flat(here, _at_least(1, here, value))


@defines(np.concatenate)
def _concatenate(here: Call, pieces: Value, /, axis: Value = ZERO) -> Array:
    return _joined(here, pieces, _flattened, ZERO) if axis == NONE else _joined(here, pieces, as_array, axis)


@defines(np.hstack)
def _hstack(here: Call, tup: Value) -> Value:
    rank = len(_at_least(1, here.part("rank"), iterators.indexed(here, tup).item(ZERO)).shape)
    return _joined(here, tup, partial(_at_least, 1), constant(min(rank - 1, 1)))


defines(np.vstack)(lambda here, tup: _joined(here, tup, partial(_at_least, 2), ZERO))
defines(np.stack)(lambda here, arrays: _array(here, arrays))
defines(np.append)(lambda here, arr, values, axis=NONE: _concatenate(here, Tuple((arr, values)), axis))


@on_array("insert")
def _insert(here: Call, arr: Array, obj: Value, values: Value) -> Value:
    code, items, place = here.code, flat(here, arr), here.at.integer(obj)
    size = items.shape[0]
    place = numbers.select(
        code, numbers.compare(code, "lt", place, ZERO), numbers.exact(code, "add", place, size), place
    )
    code.require(code.emit("below", BOOL, place, numbers.exact(code, "add", size, ONE)))
    middle = as_array(here.part("cast"), _flattened(here.part("new"), values), arr.python_dtype)
    return _concatenate(
        here, Tuple((_along(here, items, 0, ZERO, place), middle, _along(here, items, 0, place, size)))
    )


@on_array("delete")
def _delete(here: Call, arr: Array, obj: Value, axis: Value = NONE) -> Value:
    array, along = (flat(here, arr), 0) if axis == NONE else (arr, axis_of(here, arr, axis))
    dropped = _flattened(here.part("dropped"), obj)
    if dropped.element.kind is BOOL:
        raise Unsupported("np.delete takes indices here; write a[~mask]")
    mask = here.run(prelude.kept, array.shape[along], dropped)
    return broadcasting.get_item(here, array, Tuple((*[WHOLE] * along, mask)))


def _repeated(each_in_turn: bool, here: Call, a: Value, repeats: Value) -> Value:
    code, times = here.code, here.at.integer(repeats)
    items = _at_least(1, here.part("first"), a)
    if len(items.shape) > 1:
        raise Unsupported("np.repeat and np.tile take one dimension here; write a loop")
    shape, strides = ((items.shape[0], times), (items.strides[0], ZERO))
    view = replace(items, shape=shape, strides=strides)
    code.require(numbers.compare(code, "ge", times, ZERO))
    return flat(here, view if each_in_turn else arrays.with_axes(view, (1, 0)))


defines(np.repeat, (np.ndarray, "repeat"))(partial(_repeated, True))
defines(np.tile)(partial(_repeated, False))


@cache
def _limits(ask: Callable[[np.dtype], object], dtype: np.dtype) -> object:
    """Always the same object, since a constant is known by its identity."""
    return ask(dtype)


def _limits_of(ask: Callable[[np.dtype], object], here: Call, dtype: Value, /) -> Value:
    if (kind := dtype_of(here, dtype)) is None or kind.kind not in ("f" if ask is np.finfo else "iu"):
        here.code.fail()
    return Static(_limits(ask, kind))


defines(np.iinfo)(partial(_limits_of, np.iinfo))
defines(np.finfo)(partial(_limits_of, np.finfo))
