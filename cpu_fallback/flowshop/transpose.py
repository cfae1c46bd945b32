"""Eight machines' times for 32 different jobs, with no gather."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cpu_fallback.memory import address
from cpu_fallback.vectors import Vector, read, shuffle

LANES = 32
GROUP = 8


@intrinsic(prefer_literal=True)
def columns(_: Any, table: Any, offsets: Any, first: Any, stride: Any) -> Any:
    """Eight vectors, of which vector k has `table[offsets[first + lane * stride] + k]` in each lane.

    Each lane's eight numbers are one load. Three rounds of unpacking then transpose 8 by 8 blocks.
    """
    kind = types.UniTuple(Vector(table.dtype, LANES), GROUP)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def row(lane: int) -> Any:
            index = builder.add(arguments[2], ir.IntType(64)(lane * stride.literal_value))
            offset = builder.load(address(context, builder, offsets, arguments[1], index))
            return read(context, builder, table, arguments[0], builder.zext(offset, ir.IntType(64)), GROUP)

        def joined(a: Any, b: Any) -> Any:
            return shuffle(builder, a, b, list(range(2 * a.type.count)))

        def unpacked(a: Any, b: Any, width: int, half: int) -> Any:
            picks = [
                side + block + half + start + within
                for block in range(0, LANES, GROUP)
                for start in range(0, GROUP // 2, width)
                for side in (0, LANES)
                for within in range(width)
            ]
            return shuffle(builder, a, b, picks)

        rows = [joined(joined(row(r), row(r + 8)), joined(row(r + 16), row(r + 24))) for r in range(GROUP)]
        for width in (1, 2, 4):
            pairs = [(r, r + width) for r in range(GROUP) if not r & width]
            rows = [unpacked(rows[a], rows[b], width, half) for a, b in pairs for half in (0, GROUP // 2)]
        return context.make_tuple(builder, kind, rows)

    return kind(table, offsets, types.int64, stride), build
