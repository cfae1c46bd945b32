"""Positions, slices and ranges."""

from compiler.frontend.numbers import binary, compare, exact, extreme, plain, select
from compiler.frontend.scopes import Scopes
from compiler.frontend.values import NONE, Slice, Value, scalar
from compiler.ir import BOOL, INT, ONE, ZERO, Builder, Scalar, constant


def length_of(code: Builder, start: Scalar, stop: Scalar, step: Scalar) -> Scalar:
    """That of a range."""
    forward = compare(code, "gt", step, ZERO)
    span = select(code, forward, exact(code, "sub", stop, start), exact(code, "sub", start, stop))
    if step.constant not in (1, -1):
        size = select(code, forward, step, exact(code, "sub", ZERO, step))
        span = binary(code, "floordiv", exact(code, "sub", exact(code, "add", span, size), ONE), size)
    return plain(extreme(code, "gt", span, ZERO))


def position(at: Scopes, index: Value, size: Scalar, checked: bool) -> Scalar:
    """Our own code only counts from the end by a constant."""
    code, index = at.code, at.integer(index)
    if index.constant is not None and index.constant < 0:
        index = exact(code, "add", index, size)
    elif index.constant is None and not code.trusted:

        def from_the_end() -> Scalar:
            code.require(code.emit("below", BOOL, wrapped := code.emit("add", INT, index, size), size))
            return wrapped

        # One well-predicted test serves for both the sign and the range.
        return scalar(
            at.either(code.emit("below", BOOL, index, size), lambda: index, from_the_end, likely=True)
        )
    if checked:
        code.require(code.emit("below", BOOL, index, size))
    return index


def resolve(at: Scopes, given: Slice, size: Scalar, clamped: bool = True) -> tuple[Scalar, Scalar, Scalar]:
    """Its start, length and step. Unless they are `clamped`, ends that are not constant are in range."""
    code = at.code
    step = ONE if given.items[2] == NONE else at.integer(given.items[2])
    code.require(compare(code, "ne", step, ZERO))
    backward = compare(code, "lt", step, ZERO)
    low = select(code, backward, constant(-1), ZERO)
    high = exact(code, "add", size, low)

    def bound(end: Value, usual: Scalar) -> Scalar:
        def of(option: Value) -> Scalar:
            if option == NONE:
                return usual
            index = at.integer(option)
            if not clamped and index.constant is None:
                return index
            from_the_end = extreme(code, "gt", code.emit("add", INT, index, size), low)
            return select(
                code, compare(code, "lt", index, ZERO), from_the_end, extreme(code, "lt", index, high)
            )

        return scalar(at.cases(end, of))

    start = bound(given.items[0], select(code, backward, high, low))
    stop = bound(given.items[1], select(code, backward, low, high))
    return start, length_of(code, start, stop, step), step
