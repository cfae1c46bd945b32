"""Names for the elements of a small array, in Python, in Numba and in translated code.

The array stays what is passed and stored, so a checkpoint holds plain numbers and a name costs nothing.
"""

import inspect
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from compiler.numba.memory import address
from compiler.typing import Array


class Struct:
    """A subclass annotates its fields in their order, and `Subclass(array)` is a view of a contiguous array.

    In Python the fields lie along the last axis, so a view of many rows gives columns.
    """

    FIELDS: ClassVar[tuple[str, ...]]

    def __init__(self, array: Array) -> None:
        vars(self)["_array"] = array

    def __init_subclass__(cls) -> None:
        cls.FIELDS = tuple(inspect.get_annotations(cls))

        def typer(array: types.Type) -> types.Record | None:
            if not isinstance(array, types.Array) or array.layout != "C":
                return None
            return from_dtype(np.dtype([(name, array.dtype.name) for name in cls.FIELDS], align=True))

        def build(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: list[ir.Value]
        ) -> ir.Value:
            first = address(context, builder, signature.args[0], given[0], ir.IntType(64)(0), len(cls.FIELDS))
            return builder.bitcast(first, context.get_value_type(signature.return_type))

        type_callable(cls)(lambda _: typer)
        lower_builtin(cls, types.Array)(build)

    if not TYPE_CHECKING:  # Or a misspelt field would pass.

        def __getattr__(self, name: str) -> Array:
            if name not in self.FIELDS:
                raise AttributeError(name)
            return self._array[..., self.FIELDS.index(name)][()]

        def __setattr__(self, name: str, value: object) -> None:
            self._array[..., self.FIELDS.index(name)] = value
