"""A vector type for compiled code, which LLVM lowers to AVX-512, AVX2 or NEON.

Operators, `max` and `min` work lane by lane, and keep the type of the lanes. A number beside a vector
stands for that number in every lane. Arrays are indexed flat.
"""

import operator
from typing import Any, Protocol

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from compiler.numba.memory import Intrinsic, address
from compiler.runtime.cpu import has_feature

AVX512 = bool(config.ENABLE_AVX) and has_feature("avx512bw")
_WORD = ir.IntType(32)


class Lanes(Protocol):
    """A vector, as compiled code sees one."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __radd__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __rsub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __rmul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __and__(self, other: "Lanes | float") -> "Lanes": ...
    def __or__(self, other: "Lanes | float") -> "Lanes": ...
    def __xor__(self, other: "Lanes | float") -> "Lanes": ...
    def __lshift__(self, other: "Lanes | int") -> "Lanes": ...
    def __rshift__(self, other: "Lanes | int") -> "Lanes": ...
    # Also lanes, but `max` and `min` are only typed for comparisons that give a truth value.
    def __lt__(self, other: "Lanes | float") -> object: ...
    def __le__(self, other: "Lanes | float") -> "Lanes": ...
    def __ge__(self, other: "Lanes | float") -> "Lanes": ...
    def __gt__(self, other: "Lanes | float") -> Any: ...


class Vector(types.Type):
    def __init__(self, dtype: types.Type, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}x{lanes})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: Vector) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.lanes)
        )


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_WORD, len(picks)), picks))


def read(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Type,
    array: ir.Value,
    index: ir.Value,
    lanes: int,
) -> ir.Value:
    if lanes * kind.dtype.bitwidth > 128:
        # Or LLVM spills vectors across cache lines and pages, and the speed changes from run to run.
        builder.function.attributes.alignstack = 64
    pointer = address(context, builder, kind, array, index, lanes)
    vector = context.get_value_type(Vector(kind.dtype, lanes))
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)


def write(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Type,
    array: ir.Value,
    index: ir.Value,
    value: ir.Value,
) -> None:
    pointer = address(context, builder, kind, array, index, value.type.count)
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)


def _spread(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type, kind: Vector
) -> ir.Value:
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, kind.dtype), _WORD(0))
    return shuffle(builder, first, empty, [0] * kind.lanes)


def _common(*kinds: types.Type) -> Vector | None:
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number | types.Boolean)}
    return kind if len(vectors) == 1 and isinstance(kind := vectors.pop(), Vector) else None


def _compare(builder: ir.IRBuilder, kind: Vector, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
    if isinstance(kind.dtype, types.Float):
        return builder.fcmp_ordered(sign, a, b)
    return (builder.icmp_signed if kind.dtype.signed else builder.icmp_unsigned)(sign, a, b)


def _define(function: object, name: str) -> None:
    compares = name in ("<", "<=", "==", ">=", ">") and function not in (min, max)

    class Typing(AbstractTemplate):
        def generic(self, arguments: tuple[types.Type, ...], _: object) -> Signature | None:
            if len(arguments) == 2 and (kind := _common(*arguments)):
                return (Vector(types.boolean, kind.lanes) if compares else kind)(*arguments)
            return None

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        kind = _common(*signature.args)
        assert kind
        a, b = (
            _spread(context, builder, *pair, kind) for pair in zip(arguments, signature.args, strict=True)
        )
        if compares:
            return _compare(builder, kind, name, a, b)
        if function in (min, max):
            # If either is NaN this gives b, which a clamp can rely on.
            return builder.select(_compare(builder, kind, name, a, b), a, b)
        return getattr(builder, "f" * isinstance(kind.dtype, types.Float) + name)(a, b)

    infer_global(function)(Typing)
    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *pair)(build)


for _function, _name in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.truediv: "div",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "lshr",
    operator.lt: "<",
    operator.le: "<=",
    operator.eq: "==",
    operator.ge: ">=",
    operator.gt: ">",
    min: "<",
    max: ">",
}.items():
    _define(_function, _name)


@intrinsic(prefer_literal=True)
def load(_: Context, array: types.Array, index: types.Type, lanes: types.IntegerLiteral) -> Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        return read(context, builder, array, arguments[0], arguments[1], lanes.literal_value)

    return Vector(array.dtype, lanes.literal_value)(array, types.int64, lanes), build


@intrinsic(prefer_literal=True)
def load_genes(_: Context, array: types.Array, index: types.Type, lanes: types.IntegerLiteral) -> Intrinsic:
    """Unsigned numbers of any width, in lanes of 32 bits."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        narrow = read(context, builder, array, arguments[0], arguments[1], lanes.literal_value)
        return _converted(context, builder, narrow, Vector(array.dtype, lanes.literal_value), types.uint32)

    return Vector(types.uint32, lanes.literal_value)(array, types.int64, lanes), build


@intrinsic(prefer_literal=True)
def repeat(_: Context, array: types.Array, index: types.Type, lanes: types.IntegerLiteral) -> Intrinsic:
    """The pair of elements at `index`, over and over."""
    kind = Vector(array.dtype, lanes.literal_value)

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        pair = read(context, builder, array, arguments[0], arguments[1], 2)
        if array.dtype.bitwidth > 32:
            return shuffle(builder, pair, pair, [0, 1] * (kind.lanes // 2))
        word = builder.bitcast(pair, ir.VectorType(ir.IntType(2 * array.dtype.bitwidth), 1))
        return builder.bitcast(
            shuffle(builder, word, word, [0] * (kind.lanes // 2)), context.get_value_type(kind)
        )

    return kind(array, types.int64, lanes), build


@intrinsic
def store(_: Context, array: types.Array, index: types.Type, vector: Vector) -> Intrinsic:
    """Write the lanes, converted to the array's type."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        value = _converted(context, builder, arguments[2], vector, array.dtype)
        write(context, builder, array, arguments[0], arguments[1], value)

    return types.void(array, types.int64, vector), build


@intrinsic
def store_where(
    _: Context, array: types.Array, index: types.Type, vector: Vector, mask: types.Type
) -> Intrinsic:
    """The same for the lanes of `mask`. Others may lie outside the array, which is one thread's own."""

    def masked(
        context: BaseContext, builder: ir.IRBuilder, arguments: list[ir.Value], value: ir.Value
    ) -> None:
        for lane in range(vector.lanes if config.BOUNDSCHECK else 0):
            with builder.if_then(builder.extract_element(arguments[3], _WORD(lane))):
                address(
                    context, builder, array, arguments[0], builder.add(arguments[1], arguments[1].type(lane))
                )
        first = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        given = [value, builder.bitcast(first, value.type.as_pointer()), _WORD(1), arguments[3]]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        name = f"llvm.masked.store.v{vector.lanes}i{array.dtype.bitwidth}.p0"
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        target, at, chosen = arguments[0], arguments[1], arguments[3]
        value = _converted(context, builder, arguments[2], vector, array.dtype)
        if AVX512:
            masked(context, builder, arguments, value)
            return
        # Elsewhere a masked store is slow, so it only serves at the array's ends.
        size = context.make_array(array)(context, builder, target).nitems
        ends = (at, builder.add(at, at.type(vector.lanes - 1)))
        is_inside = builder.and_(*(builder.icmp_unsigned("<", end, size) for end in ends))
        with builder.if_else(is_inside, likely=True) as (inside, outside):
            with inside:
                old = read(context, builder, array, target, at, vector.lanes)
                write(context, builder, array, target, at, builder.select(chosen, value, old))
            with outside:
                masked(context, builder, arguments, value)

    return types.void(array, types.int64, vector, mask), build


def _converted(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, kind: Vector, dtype: types.Type
) -> ir.Value:
    target = context.get_value_type(Vector(dtype, kind.lanes))
    if target == value.type:
        return value
    if isinstance(kind.dtype, types.Float):
        return builder.fptosi(value, target)
    if isinstance(dtype, types.Float):
        return (builder.sitofp if kind.dtype.signed else builder.uitofp)(value, target)
    if dtype.bitwidth < kind.dtype.bitwidth:
        return builder.trunc(value, target)
    return (builder.sext if kind.dtype.signed else builder.zext)(value, target)


@intrinsic
def widen(_: Context, vector: Vector, like: Vector) -> Intrinsic:
    """The lanes, in the type of those of `like`."""
    return like(vector, like), lambda context, builder, _, given: _converted(
        context, builder, given[0], vector, like.dtype
    )


@intrinsic
def splat(_: Context, number: types.Type, like: Vector) -> Intrinsic:
    """`number` in every lane of a vector of the type of `like`."""
    return like(number, like), lambda context, builder, _, given: _spread(
        context, builder, given[0], number, like
    )


@intrinsic
def alone(_: Context, number: types.Type, like: Vector) -> Intrinsic:
    """`number` in the first lane of a vector of the type of `like`, and 0 in the others."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        value = context.cast(builder, arguments[0], number, like.dtype)
        return builder.insert_element(ir.Constant(arguments[1].type, None), value, _WORD(0))

    return like(number, like), build


@intrinsic
def first_lane(_: Context, vector: Vector) -> Intrinsic:
    return vector.dtype(vector), lambda context, builder, _, given: builder.extract_element(
        given[0], _WORD(0)
    )


@intrinsic
def select(_: Context, mask: types.Type, chosen: types.Type, otherwise: types.Type) -> Intrinsic:
    kind = _common(chosen, otherwise)

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        assert kind
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(arguments[0], *(_spread(context, builder, *pair, kind) for pair in pairs))

    return kind and (kind(mask, chosen, otherwise), build)


@intrinsic
def bits(_: Context, mask: types.Type) -> Intrinsic:
    """A mask as an integer that is 0 if no lane is set."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), build


@intrinsic
def total(_: Context, vector: Vector) -> Intrinsic:
    """The sum of the lanes, in an order that is the same on every processor."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        value, add = arguments[0], builder.fadd if isinstance(vector.dtype, types.Float) else builder.add
        while (half := value.type.count // 2) >= 1:
            value = add(*(shuffle(builder, value, value, list(range(at, at + half))) for at in (0, half)))
        return builder.extract_element(value, _WORD(0))

    return vector.dtype(vector), build


@intrinsic
def shift_in(_: Context, vector: Vector, number: types.Type) -> Intrinsic:
    """Each lane takes the value of the next, and the last takes `number`."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        last = _spread(context, builder, arguments[1], number, vector)
        return shuffle(builder, arguments[0], last, list(range(1, vector.lanes + 1)))

    return vector(vector, number), build


@intrinsic
def unzip(_: Context, vector: Vector) -> Intrinsic:
    """The even lanes, and the odd lanes in reverse."""
    kind, lanes = types.UniTuple(Vector(vector.dtype, vector.lanes // 2), 2), list(range(vector.lanes))

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        halves = [shuffle(builder, arguments[0], arguments[0], picks) for picks in (lanes[::2], lanes[::-2])]
        return context.make_tuple(builder, kind, halves)

    return kind(vector), build


@intrinsic
def gather(_: Context, array: types.Array, indices: types.Type) -> Intrinsic:
    """The elements at `indices`, which are rounded toward zero if they are real numbers."""
    kind = Vector(array.dtype, indices.lanes)

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        # Plain loads, since the gather instruction is slower than they are on many processors. The
        # indices go through memory, which is cheaper than taking them out of a register one by one.
        whole = _converted(context, builder, arguments[1], indices, types.uint32)
        spilled = builder.bitcast(cgutils.alloca_once_value(builder, whole), _WORD.as_pointer())
        found = ir.Constant(context.get_value_type(kind), ir.Undefined)
        for lane in range(kind.lanes):
            index = builder.load_atomic(builder.gep(spilled, [_WORD(lane)]), "monotonic", 4)
            pointer = address(context, builder, array, arguments[0], builder.zext(index, ir.IntType(64)))
            found = builder.insert_element(found, builder.load(pointer), _WORD(lane))
        return found

    return kind(array, indices), build


@intrinsic
def ceiling(_: Context, vector: Vector) -> Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        name = f"llvm.ceil.v{vector.lanes}f{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return vector(vector), build
