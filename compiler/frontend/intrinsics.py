"""The meaning of `compiler.intrinsics` and of the memory intrinsics, which only our own code calls."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial, reduce
from typing import cast

import numpy as np

from compiler import intrinsics
from compiler.frontend import arrays, dicts, iterators, lists, numbers, operators, strings
from compiler.frontend.binding import Binding
from compiler.frontend.control_flow import RESULT
from compiler.frontend.prelude.resuming import RESUMES
from compiler.frontend.registry import MEMORY, defines
from compiler.frontend.resumption import Resumption
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.sources import RECORDS
from compiler.frontend.types import HAS_HUGE, HAS_LARGE, WIDE_GENES
from compiler.frontend.values import NONE, Array, Label, Names, Static, Tuple, Value, element_of, scalar
from compiler.ir import (
    ADDRESS,
    FALSE,
    FLOATS,
    NULL,
    NUMBER,
    ONE,
    REAL,
    TRUE,
    WORD,
    ZERO,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
)


@defines(intrinsics.attempt)
def _attempt(here: Call, function: Value, *given: Value) -> Value:
    at, code, site = here
    outer, checks, names = code.handler, code.checks, dict(at.names)
    ends: Label = []
    failed = code.handler = code.block()
    try:
        with suppress(Unreachable):
            at.invoke(site, function, given)
            at.leave(ends, TRUE)
    finally:
        code.handler = outer
    if code.checks > checks:
        ends.append((failed, names | {RESULT: FALSE}))
    return at.arrive(ends)


@defines(intrinsics.provide)
def _provide(here: Call, name: Static, value: Value, function: Value, *given: Value) -> Value:
    at = here.at
    outer, at.provided = at.provided, at.provided | {name.thing: value}
    try:
        return at.invoke(here.site, function, given)
    finally:
        at.provided = outer


defines(intrinsics.provided)(lambda here, name: here.at.provided.get(name.thing, NONE))


@defines(intrinsics.ours)
def _ours(here: Call, function: Value, *given: Value) -> Value:
    guarded, here.code.guarded = here.code.guarded, False
    try:
        with here.at.unmetered():
            return here.at.invoke(here.site, function, given)
    finally:
        here.code.guarded = guarded


def _input(here: Call, binding: Binding, name: str, array: Array) -> Value:
    if name in binding.as_lists:
        return lists.generate(
            here, array.shape[0], lambda at: numbers.plain(arrays.element(here.code, array, at))
        )
    array = replace(array, widened=array.dtype.kind in "iu" and array.dtype != np.int64)
    return replace(arrays.copy(here, array) if here.at.types.knows(WIDE_GENES) else array, writable=FALSE)


@contextmanager
def _resumable(at: Scopes, vectors: Sequence[Value], function: object) -> Iterator[None]:
    outer = at.main_loop
    if isinstance(kept := at.provided.get(RESUMES), Tuple):
        at.main_loop = Resumption(at, kept, cast(Sequence[Array], vectors), function).offer
    try:
        yield
    finally:
        at.main_loop = outer


@defines(intrinsics.apply)
def _apply(here: Call, function: Static, names: Tuple, inputs: Tuple, others: Tuple) -> Value:
    at, code, site = here
    keys = [str(name.thing) for name in names.items if isinstance(name, Static)]
    if not isinstance(binding := function.thing, Binding):
        with _resumable(at, inputs.items, None):
            return at.invoke(site, function, [], dict(zip(keys, inputs.items + others.items, strict=True)))
    # Its sites do not depend on its caller, so that its types hold for every program.
    here = here._replace(site=())
    code.guarded, code.huge = True, at.types.knows(HAS_HUGE)
    position, code.position = code.position, binding.position
    try:
        with at.memory.call(frees=at.provided.get(RECORDS, NONE) == NONE):
            named: Names = dict(zip(keys[len(inputs.items) :], others.items, strict=True))
            for key, array in zip(keys, inputs.items, strict=False):
                named[key] = _input(here.part(key), binding, key, cast(Array, array))
            named |= {key: at.lift(thing) for key, thing in binding.constants.items()}
            with _resumable(at, [named[key] for key in keys[: len(inputs.items)]], binding.function):
                return at.invoke((), at.lift(binding.function), [], named)
    finally:
        code.guarded, code.position = False, position or code.position
        code.large |= at.types.knows(HAS_LARGE)
        if code.huge:
            at.types.learn(HAS_HUGE)


def _checked(name: str, here: Call, a: Value, b: Value) -> Value:
    with here.code.checked():
        return operators.binary(here, name, a, b)


@defines(intrinsics.checked_store)
def _checked_store(here: Call, array: Array, index: Scalar, given: Value) -> Value:
    code, cell = here.code, arrays.part(here.code, array, index)
    value = here.at.number(here.at.narrowed(given, lambda each: isinstance(each, Scalar)))
    with code.checked():
        arrays.write(
            code,
            cell,
            numbers.convert(code, value, NUMBER) if cell.element.kind is REAL else numbers.whole(code, value),
        )
    return NONE


def _is_nan(here: Call, value: Value) -> Value:
    if isinstance(value, Tuple):
        found = [here.at.number(here.at.cases(item, partial(_is_nan, here))) for item in value.items]
        return reduce(partial(numbers.binary, here.code, "or"), found, FALSE)
    is_float = isinstance(value, Scalar) and value.kind in FLOATS
    return (
        numbers.plain(numbers.compare(here.code, "ne", scalar(value), scalar(value))) if is_float else FALSE
    )


@defines(intrinsics.refuse)
def _refuse(_: Call, advice: Static) -> None:
    raise Unsupported(advice.thing)


defines(intrinsics.checked_sum)(partial(_checked, "add"))
defines(intrinsics.checked_product)(partial(_checked, "mul"))
defines(intrinsics.fail)(lambda here: here.code.fail())
defines(intrinsics.dispatch)(
    lambda here, value, function, *given: here.at.cases(
        value, lambda each: here.at.invoke(here.site, function, [each, *given])
    )
)
defines(intrinsics.is_sequence)(lambda here, value: constant(iterators.is_sequence(value)))
defines(intrinsics.is_python_float)(
    lambda here, value: constant(isinstance(value, Scalar) and value.kind in FLOATS and value.numpy is False)
)
defines(intrinsics.is_numpy_integer)(
    lambda here, value: constant(
        isinstance(value, Scalar) and value.kind is not REAL and value.numpy is not False
    )
)
defines(intrinsics.is_nan)(_is_nan)
defines(intrinsics.punned)(lambda here, array: replace(array, sites=array.sites | {()}))
defines(intrinsics.as_index)(lambda here, value: here.at.integer(value))
defines(intrinsics.new_list)(lambda here, count: lists.new(here, count))
defines(intrinsics.resize)(
    lambda here, items, count, may_grow=TRUE: lists.resize(here, items, count, may_grow == TRUE)
)
defines(intrinsics.drop_first)(lambda here, items: lists.drop_first(here.at, items))
defines(intrinsics.new_like)(dicts.new_like)
defines(intrinsics.may_delete)(lambda here, table: table.type.mark(dicts.DELETES))
defines(intrinsics.hash_of)(operators.hash_of)
defines(intrinsics.combined)(operators.combined)
defines(intrinsics.characters)(lambda here, text: strings.characters(here.at, text))
defines(intrinsics.string_of)(strings.string_of)


def _cell(here: Call, value: Scalar) -> Value:
    dtype = np.dtype({WORD: np.uint64, REAL: float}.get(value.kind, np.int64))
    address = here.code.emit("local", ADDRESS)
    cell = Array(
        address, (ONE,), (constant(8),), TRUE, NULL, dtype, element_of(dtype), frozenset([here.site])
    )
    arrays.write(here.code, arrays.part(here.code, cell, ZERO), value)
    return cell


def _raw(here: Call, array: Array) -> Array:
    return replace(
        array, shape=(numbers.product(here.code, array.shape),), strides=array.strides[-1:], raw=True
    )


MEMORY.update(
    raw=_raw,
    cell=_cell,
    prefetch=lambda here, array, index: here.code.do(
        "prefetch", arrays.part(here.code, _raw(here, array), index).address
    ),
    choose=lambda here, condition, a, b: numbers.select(here.code, here.at.truth(here.site, condition), a, b),
)
