"""Flat access to arrays from compiled code, without Numba's test for negative indices.

With NUMBA_BOUNDSCHECK=1, every access made through this module or through vectors is checked.
"""

from collections.abc import Callable

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic
from numba.np import arrayobj

# What an intrinsic gives Numba: its signature and its code, or None if it does not take these types.
Intrinsic = tuple[Signature, Callable[..., ir.Value | None]] | None


def address(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Type,
    array: ir.Value,
    index: ir.Value,
    count: int = 1,
) -> ir.Value:
    """A pointer to `count` elements from a flat, 64-bit `index`."""
    fields = context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:
        last = builder.add(index, index.type(count - 1))
        outside = builder.or_(*(builder.icmp_unsigned(">=", end, fields.nitems) for end in (index, last)))
        with builder.if_then(outside):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return builder.gep(fields.data, [index])


@intrinsic
def raw(_: Context, array: types.Array) -> Intrinsic:
    """A contiguous array as a pointer, indexed from its first element."""
    if array.layout != "C":
        return None
    flat = array.copy(ndim=1) if config.BOUNDSCHECK else types.CPointer(array.dtype)

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        fields = context.make_array(array)(context, builder, arguments[0])
        if not config.BOUNDSCHECK:
            return fields.data
        view = context.make_array(flat)(context, builder)
        arrayobj.populate_array(view, fields.data, [fields.nitems], [fields.itemsize], fields.itemsize, None)
        return view._getvalue()

    return flat(array), build


@intrinsic
def prefetch(_: Context, array: types.Array, index: types.Type) -> Intrinsic:
    """Start to fetch the cache line at a flat index. It is a hint, so any index is harmless."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        line = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [line.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [line, word(0), word(2), word(1)])

    return types.void(array, types.int64), build


@intrinsic
def cell(_: Context, value: types.Type) -> Intrinsic:
    """A pointer to a copy of `value` on the calling function's stack."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        return cgutils.alloca_once_value(builder, arguments[0])

    return types.CPointer(value)(value), build


@intrinsic
def choose(_: Context, condition: types.Type, chosen: types.Type, otherwise: types.Type) -> Intrinsic:
    """`chosen if condition else otherwise`, for integers, which the compiler may not turn into a branch."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        value = builder.select(*arguments)
        value.set_metadata("unpredictable", builder.module.add_metadata([]))
        return value

    return types.int64(types.boolean, types.int64, types.int64), build
