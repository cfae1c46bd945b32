"""Python's arithmetic. In users' code, what would raise or leave 64 bits is a failed check."""

import math
import operator
from collections.abc import Callable

from compiler.frontend.values import common
from compiler.ir import (
    BOOL,
    FLOATS,
    INT,
    NUMBER,
    ONE,
    REAL,
    WORD,
    ZERO,
    Builder,
    Kind,
    Scalar,
    Unsupported,
    constant,
)

_PYTHON: dict[str, Callable[..., float]] = {
    name.rstrip("_"): getattr(operator, name)
    for name in [
        "add",
        "sub",
        "mul",
        "truediv",
        "floordiv",
        "mod",
        "and_",
        "or_",
        "xor",
        "lshift",
        "rshift",
        "pow",
        "lt",
        "le",
        "gt",
        "ge",
        "eq",
        "ne",
    ]
}
_BITWISE = ("and", "or", "xor", "lshift", "rshift")


def convert(code: Builder, value: Scalar, kind: Kind) -> Scalar:
    """As C converts, but an integer may not lose digits to a name that also holds floats."""
    if value.kind is kind or (value.kind in FLOATS and kind in FLOATS):
        return value._replace(kind=kind)
    if kind is BOOL:
        return compare(code, "ne", value, ZERO)
    if value.constant is not None and (kind in FLOATS or math.isfinite(value.constant)):
        known = float(value.constant) if kind in FLOATS else int(value.constant)
        known = (
            known % 2**64
            if kind is WORD
            else known - 2**64
            if value.kind is WORD and known >= 2**63
            else known
        )
        return Scalar(kind, None, known, value.numpy)
    if value.kind in FLOATS and not code.trusted:
        code.require(compare(code, "lt", call(code, "fabs", value), constant(2.0**63)))
    converted = code.emit("convert", kind, value, numpy=value.numpy)
    if kind is NUMBER and value.kind is INT and not code.trusted:
        code.require(compare(code, "eq", code.emit("convert", INT, converted), value))
    return converted


def whole(code: Builder, value: Scalar) -> Scalar:
    """For an index, a size or a bit operation."""
    if value.kind is REAL:
        raise Unsupported(
            "an integer is needed here, not a float; use // or int(), or np.zeros(n, int)", True
        )
    converted = convert(code, value, INT)
    if value.kind is NUMBER:
        code.require(compare(code, "eq", converted, value))
    return converted


def _origin(a: Scalar, b: Scalar) -> bool | None:
    return True if a.numpy or b.numpy else None if None in (a.numpy, b.numpy) else False


def _alike(code: Builder, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    kinds = a.kind, b.kind
    kind = next((each for each in (REAL, NUMBER, WORD) if each in kinds), INT)
    a, b = (convert(code, each, REAL if kind is NUMBER else kind)._replace(kind=kind) for each in (a, b))
    return a, b


def compare(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    if a.constant is not None and b.constant is not None:
        return constant(_PYTHON[name](a.constant, b.constant), _origin(a, b))
    return code.emit(name, BOOL, *_alike(code, a, b), numpy=_origin(a, b))


def select(code: Builder, condition: Scalar, a: Scalar, b: Scalar) -> Scalar:
    if condition.constant is not None:
        return a if condition.constant else b
    either = common(a, b)
    a, b = convert(code, a, either.kind), convert(code, b, either.kind)
    return code.emit("select", either.kind, condition, a, b, numpy=either.numpy)


def extreme(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    """`min` for "lt" and `max` for "gt". Of equals, the first."""
    return select(code, compare(code, name, b, a), b, a)


def negation(code: Builder, value: Scalar) -> Scalar:
    return binary(code, "xor", convert(code, value, BOOL), constant(True))._replace(numpy=False)


def minus(code: Builder, value: Scalar) -> Scalar:
    if value.kind in FLOATS:
        return binary(code, "mul", value, constant(-1))
    return binary(code, "sub", ZERO, value)


def call(code: Builder, name: str, *given: Scalar) -> Scalar:
    """A function of C's library, on floats."""
    return code.emit("call", REAL, *(convert(code, each, REAL) for each in given), detail=name)


def is_finite(code: Builder, value: Scalar) -> Scalar:
    return compare(code, "lt", call(code, "fabs", value), constant(math.inf))


def exact(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    """Sums and products of sizes and counters, which cannot overflow."""
    if a.constant is not None and b.constant is not None:
        return constant(_PYTHON[name](a.constant, b.constant))
    neutral = name == "mul"
    if b.constant == neutral or (a.constant == neutral and name != "sub"):
        return (a if b.constant == neutral else b)._replace(numpy=False)
    return code.emit(name, INT, a, b, detail="exact")


def binary(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    """Any operator but a power."""
    numpy = _origin(a, b)
    if a.kind is b.kind is BOOL:
        if name == "add" and numpy is None:
            raise Unsupported("True + True is 2 in Python and True in NumPy; write int() around one", True)
        if numpy and name == "sub":
            code.fail()
        name = {"add": "or", "mul": "and"}.get(name, name) if numpy else name
        if name in _BITWISE[:3]:
            if a.constant is not None and b.constant is not None:
                return constant(_PYTHON[name](a.constant, b.constant), numpy)
            return code.emit(name, BOOL, a, b, numpy=numpy)
    if name in _BITWISE and WORD not in (a.kind, b.kind):
        a, b = whole(code, a), whole(code, b)
    a, b = _alike(code, a, b)
    if name in ("truediv", "floordiv", "mod") and not code.trusted:
        code.require(compare(code, "ne", b, ZERO))
    if "shift" in name and not code.trusted:
        code.require(compare(code, "ge", b, ZERO))
    if (
        a.constant is not None
        and b.constant is not None
        and a.kind is not WORD
        and (b.constant or name in ("add", "mul"))
    ):
        found = constant(_PYTHON[name](a.constant, b.constant))
        found = found._replace(kind=NUMBER) if a.kind is NUMBER and name != "truediv" else found
    elif name == "truediv":
        found = code.emit("div", REAL, convert(code, a, REAL), convert(code, b, REAL))
    elif name in ("floordiv", "mod"):
        found = (_divide_floats if a.kind in FLOATS else _divide)(code, a, b)[name == "mod"]
    elif "shift" in name:
        found = _shift(code, name, a, b, numpy)
    elif a.kind is INT and name not in _BITWISE:
        if checked := not code.trusted and (
            code.checks_sums or (name == "mul" and not {a.register, b.register} <= code.small)
        ):
            code.require(code.emit("fits", BOOL, a, b, detail=name))
        found = code.emit(name, INT, a, b, detail="exact" if checked or code.trusted else None)
    else:
        found = code.emit(name, a.kind, a, b)
    return found._replace(numpy=numpy)


def _shift(code: Builder, name: str, a: Scalar, b: Scalar, numpy: bool | None) -> Scalar:
    if code.trusted:
        return code.emit(name, a.kind, a, b)
    count = extreme(code, "lt", b, constant(63))
    code.saw_large |= name == "lshift"
    if name == "rshift":
        return code.emit(name, INT, a, count)
    shifted = select(code, compare(code, "gt", b, count), ZERO, code.emit(name, INT, a, count))
    if not numpy:  # NumPy drops the bits that leave, and Python keeps them.
        code.require(compare(code, "eq", code.emit("rshift", INT, shifted, count), a))
    return shifted


def _other_sign(code: Builder, rest: Scalar, divisor: Scalar) -> Scalar:
    signs = (compare(code, "lt", each, ZERO) for each in (rest, divisor))
    return binary(code, "and", compare(code, "ne", rest, ZERO), binary(code, "xor", *signs))


def _divide(code: Builder, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """The processor rounds toward zero, and Python down."""
    if b.constant and (size := int(b.constant)) > 0 and not size & (size - 1):
        bits, mask = (b._replace(constant=each) for each in (size.bit_length() - 1, size - 1))
        return code.emit("rshift", a.kind, a, bits), code.emit("and", a.kind, a, mask)
    if not code.trusted and b.constant in (None, -1):
        lowest = compare(code, "eq", a, constant(-(2**63)))
        code.require(negation(code, binary(code, "and", lowest, compare(code, "eq", b, constant(-1)))))
    quotient, rest = code.emit("div", a.kind, a, b), code.emit("rem", a.kind, a, b)
    if a.kind is WORD:
        return quotient, rest
    below = _other_sign(code, rest, b)
    return exact(code, "sub", quotient, convert(code, below, INT)), exact(
        code, "add", rest, select(code, below, b, ZERO)
    )


def _divide_floats(code: Builder, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """Step by step as Python does, so that the bits are the same."""
    kind, a, b = a.kind, convert(code, a, REAL), convert(code, b, REAL)
    rest = call(code, "fmod", a, b)
    quotient, below = code.emit("div", REAL, binary(code, "sub", a, rest), b), _other_sign(code, rest, b)
    quotient = select(code, below, binary(code, "sub", quotient, ONE), quotient)
    rest = call(code, "copysign", select(code, below, binary(code, "add", rest, b), rest), b)
    floor = call(code, "floor", quotient)
    rounded_off = compare(code, "gt", binary(code, "sub", quotient, floor), constant(0.5))
    return select(code, rounded_off, binary(code, "add", floor, ONE), floor)._replace(
        kind=kind
    ), rest._replace(kind=kind)


def finite_unless(code: Builder, found: Scalar, *given: Scalar) -> Scalar:
    """Python raises where finite numbers give an infinity or a NaN."""
    allowed = is_finite(code, found)
    for each in given:
        allowed = binary(code, "or", allowed, negation(code, is_finite(code, each)))
    if not code.trusted:
        code.require(allowed)
    return found
