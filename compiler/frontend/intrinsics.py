"""The meaning of `compiler.intrinsics` and of the memory intrinsics, which only our own code calls."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from compiler import intrinsics
from compiler.frontend import arrays, numbers
from compiler.frontend.calls import MEMORY, Call, defines, invoke
from compiler.frontend.control_flow import RESULT, Label
from compiler.frontend.values import (
    NONE,
    Array,
    Group,
    Static,
    Value,
    element_of,
    number,
)
from compiler.ir import (
    ADDRESS,
    FALSE,
    INT,
    NUMBER,
    ONE,
    REAL,
    TRUE,
    WORD,
    ZERO,
    Scalar,
    Unreachable,
    constant,
)


@defines(intrinsics.attempt)
def _attempt(here: Call, function: Value, *given: Value) -> Value:
    at, code, outer, checks = here.at, here.code, here.code.handler, here.code.checks
    ends: Label = []
    failed = code.handler = code.block()
    try:
        with suppress(Unreachable):
            invoke(here, function, list(given), {})
            at.leave(ends, TRUE)
    finally:
        code.handler = outer
    if code.checks > checks:
        ends.append((failed, at.names | {RESULT: FALSE}))
    return at.arrive(ends)


@defines(intrinsics.apply)
def _apply(here: Call, function: Static, names: Group, values: Group, large: Scalar) -> Value:
    here.code.checks_sums |= large == TRUE
    keys = [str(name.thing) for name in names.items if isinstance(name, Static)]
    assert callable(function.thing)
    return here.at.inline(
        function.thing, here.site, [], dict(zip(keys, values.items, strict=True)), decoder=True
    )


@defines(intrinsics.external)
def _external(here: Call, address: Scalar, *given: Array) -> Value:
    status = here.code.emit("external", INT, address, *(array.address for array in given))
    here.code.require(numbers.compare(here.code, "eq", status, ZERO))
    return NONE


def _checked(name: str, here: Call, a: Value, b: Value) -> Value:
    with here.at.checked():
        return numbers.binary(here.code, name, number(a), number(b))


@defines(intrinsics.checked_store)
def _checked_store(here: Call, array: Array, index: Scalar, value: Value) -> Value:
    cell, value = arrays.row(here.code, array, index), number(value)
    with here.at.checked():
        arrays.write(
            here.code, cell, numbers.convert(here.code, value, NUMBER) if cell.element.kind is REAL else value
        )
    return NONE


defines(intrinsics.checked_sum)(partial(_checked, "add"))
defines(intrinsics.checked_product)(partial(_checked, "mul"))
defines(intrinsics.fail)(lambda here: here.code.fail())
defines(intrinsics.read_only)(lambda here, array: replace(array, writable=FALSE))
defines(intrinsics.rank_of)(
    lambda here, value: constant(
        len(value.shape) if isinstance(value, Array) else int(isinstance(value, Group))
    )
)


def _cell(here: Call, value: Scalar) -> Value:
    dtype = np.dtype({WORD: np.uint64, REAL: float}.get(value.kind, np.int64))
    address = here.code.emit("local", ADDRESS)
    cell = Array(
        address, (ONE,), (constant(8),), TRUE, ZERO, dtype, element_of(dtype), frozenset([here.site])
    )
    arrays.write(here.code, arrays.row(here.code, cell, ZERO), value)
    return cell


def _prefetch(here: Call, array: Array, index: Scalar) -> Value:
    here.code.do("prefetch", arrays.row(here.code, _raw(here, array), index).address)
    return NONE


def _raw(here: Call, array: Array) -> Array:
    return replace(
        array, shape=(arrays.product(here.code, array.shape),), strides=array.strides[-1:], raw=True
    )


MEMORY.update(
    raw=_raw,
    cell=_cell,
    prefetch=_prefetch,
    choose=lambda here, condition, a, b: numbers.select(here.code, here.at.truth(condition), a, b),
)
