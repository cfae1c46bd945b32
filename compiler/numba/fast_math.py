"""Powers of 2 and their logarithms for compiled code, from a real number's bits (Schraudolph 1999).

They are exact at whole powers and straight between them, so up to 6% out, and each is the other's inverse.
They take a number or a vector, whose power must be a normal number of its type.
"""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from compiler.numba.memory import Intrinsic
from compiler.numba.vectors import Vector


def _layout(kind: types.Type, real: ir.Type) -> tuple[ir.Type, ir.Constant, ir.Constant]:
    """The integer type of the same shape, and as real numbers the bits of a doubling, and the bias."""
    lane = kind.dtype if isinstance(kind, Vector) else kind
    facts, whole = np.finfo(lane.name), ir.IntType(lane.bitwidth)
    return (
        ir.VectorType(whole, kind.lanes) if isinstance(kind, Vector) else whole,
        ir.Constant(real, 2.0**facts.nmant),
        ir.Constant(real, facts.maxexp - 1.0),
    )


@intrinsic
def exp2(_: Context, power: types.Type) -> Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        whole, doubling, bias = _layout(power, real := arguments[0].type)
        bits = builder.fptosi(builder.fmul(builder.fadd(arguments[0], bias), doubling), whole)
        return builder.bitcast(bits, real)

    return power(power), build


@intrinsic
def log2(_: Context, number: types.Type) -> Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        whole, doubling, bias = _layout(number, real := arguments[0].type)
        bits = builder.sitofp(builder.bitcast(arguments[0], whole), real)
        return builder.fsub(builder.fdiv(bits, doubling), bias)

    return number(number), build
