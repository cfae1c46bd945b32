"""Loads and stores for several rows at once.

Working memory is interleaved: what one row has at a distance d, the lanes have side by side at d times their
number. Before it in the arena come a place for the stores that are masked off, and the transposed rows.
"""

from collections.abc import Mapping

import numpy as np

from compiler.ir import ADDRESS, BOOL, FALSE, INT, ONE, TRUE, ZERO, Access, Builder, Scalar, Tile, constant
from compiler.passes import intervals
from compiler.passes.divergence import Divergence
from compiler.passes.flow_graph import variable_of
from compiler.passes.intervals import ANY
from compiler.passes.lane_builder import LaneBuilder, Mask, Path
from compiler.passes.narrowing import narrow_regions
from compiler.passes.ranges import Ranges
from compiler.passes.row_loads import Extent, Row, RowLoads, Term, address_of

_LINE = 64  # The bytes of a line of the cache.


class LaneMemory:
    def __init__(
        self,
        code: Builder,
        ranges: Ranges,
        differs: Divergence,
        lanes: int,
        extents: Mapping[int, Extent],
        narrow: bool,
    ) -> None:
        self._code, self._ranges, self._graph, self._differs = code, ranges, ranges.graph, differs
        self._lanes, self._extents = lanes, extents
        self._row_loads = RowLoads(ranges, differs, extents, narrow).found
        self._narrow = narrow_regions(ranges) if narrow else set()
        self.front = _LINE  # The bytes before the working memory.
        self._buffers: dict[
            Row, tuple[int, int]
        ] = {}  # Its place, and the variable that says if it is filled.
        for row in dict.fromkeys(row for row, _ in self._row_loads.values()):
            self._buffers[row] = self.front, code.variable(BOOL)
            self.front += -(-row.length * row.stored.itemsize * lanes // _LINE) * _LINE
        self._start = code.emit("input", ADDRESS, detail="arena")
        self.build = LaneBuilder(code, lanes, code.emit("offset", ADDRESS, self._start, constant(self.front)))
        self.group = ZERO  # The number of the rows that are in the lanes.

    def _moved(self, address: Scalar, steps: Scalar, stride: int) -> Scalar:
        return self._code.emit(
            "offset", ADDRESS, address, self._code.emit("mul", INT, steps, constant(stride))
        )

    def interleaved(self, address: Scalar) -> Scalar:
        return self._moved(
            self.build.arena, self._code.emit("distance", INT, address, self.build.arena), self._lanes
        )

    def _located(self, old: Scalar, access: Access, block: int, path: Path) -> tuple[Scalar, Scalar | None]:
        """An address, and each lane's offset from it unless the lanes are side by side."""
        build, varies = self.build, self._differs.varies
        if not varies(old):
            return self.interleaved(path.named(old)) if access.is_made else path.named(old), None
        root, terms = address_of(self._ranges, self._differs, old, block)
        own = [each for each in [*terms, Term(root, 1, ANY)] if varies(each.value)]
        common = build.total((each for each in terms if not varies(each.value)), path)
        address = build.emit("offset", ADDRESS, build.arena if varies(root) else path.named(root), common)
        if not access.is_made:
            return address, build.total(own, path)
        offsets, size = build.total(own, path, self._lanes), access.dtype.itemsize
        if self._graph.region(access) in self._differs.regions:
            beside = build.emit(
                "mul", INT, build.lane, constant(size), bounds=(span := (0, size * self._lanes))
            )
            offsets = build.emit(
                "add",
                INT,
                offsets,
                beside,
                bounds=intervals.result("add", build.bounds[offsets.register], span),
            )
        return self.interleaved(address), offsets

    def _as_kept(self, access: Access) -> Access:
        is_narrow = self._graph.region(access) in self._narrow
        return access._replace(dtype=np.dtype(np.int32)) if is_narrow else access

    def load(self, target: Scalar, old: Scalar, access: Access, block: int, path: Path) -> Scalar:
        build, access, lanes = (
            self.build,
            self._as_kept(access),
            self._lanes if self._differs.varies(target) else 1,
        )
        if target.register in self._row_loads:
            row, walking = self._row_loads[target.register]
            buffer, walked = self._transposed(row, path), build.total(walking, path, start=-row.first)
            place = build.emit("div", INT, walked, constant(row.dtype.itemsize), detail="whole")
            operands, access = (
                [self._moved(buffer, place, row.stored.itemsize * lanes)],
                Access(row.stored, frozenset()),
            )
        else:
            address, offsets = self._located(old, access, block, path)
            operands = [address] if offsets is None else [address, build.of_active(offsets, path.mask)]
        return build.new("load", target.kind, operands, access, self._ranges.of(target), lanes)

    def store(self, old: Scalar, value: Scalar, access: Access, block: int, path: Path) -> None:
        build, access, region = self.build, self._as_kept(access), self._graph.region(access)
        address, offsets = self._located(old, access, block, path)
        if region in self._differs.regions:
            value = build.spread(value)
        if path.mask and offsets:
            offsets = build.emit(
                "select", INT, path.mask, offsets, self._code.emit("distance", INT, self._start, address)
            )
        elif path.mask:
            before = build.new(
                "load", value.kind, [address], access, bounds := self._ranges.of_region(region), self._lanes
            )
            value = build.emit("select", value.kind, path.mask, value, before, bounds=bounds)
        self._code.do("store", address, value, *[offsets] if offsets else [], detail=access)

    def before_loop(self, header: int) -> None:
        for row, (_, is_filled) in self._buffers.items():
            if row.loop == header:
                self._code.set(is_filled, FALSE)

    def _transposed(self, row: Row, path: Path) -> Scalar:
        """Its buffer. That is filled when it is first read, since only then are the rows known to exist."""
        code, (place, is_filled) = self._code, self._buffers[row]
        buffer = code.emit("offset", ADDRESS, self._start, constant(place))
        fill = code.branch(code.get(is_filled), likely=True)
        code.do("jump", detail=(ready := code.block()))
        code.current = fill
        offsets = self.build.of_active(
            self.build.total(row.start, path, start=row.first), path.masks[row.loop]
        )
        self._require_inside(row, offsets, path.mask)
        self._transpose(row, path.named(row.root), offsets, buffer)
        code.set(is_filled, TRUE)
        code.do("jump", detail=ready)
        code.current = ready
        return buffer

    def _transpose(self, row: Row, root: Scalar, offsets: Scalar, buffer: Scalar) -> None:
        code, each = self._code, max(16 // row.dtype.itemsize, 4)
        in_whole_tiles = constant(row.length - row.length % each)

        def tile(first: Scalar, length: int) -> None:
            source = self._moved(root, first, row.dtype.itemsize)
            to = self._moved(buffer, first, row.stored.itemsize * self._lanes)
            code.do("transpose", source, offsets, to, detail=Tile(length, row.dtype, row.stored))

        code.set(done := code.variable(INT), ZERO)
        code.do("jump", detail=(top := code.block()))
        code.current = top
        end = code.branch(code.emit("lt", BOOL, first := code.get(done), in_whole_tiles))
        tile(first, each)
        code.set(done, code.emit("add", INT, first, constant(each), detail="exact"))
        code.do("jump", detail=top)
        code.current = end
        if row.length % each:
            tile(in_whole_tiles, row.length % each)

    def _require_inside(self, row: Row, offsets: Scalar, mask: Mask) -> None:
        """A loop may read less of a row than its bounds allow, so the whole one may pass the array's end."""
        code, build, parameter = self._code, self.build, variable_of(self._graph.made[row.root.register][1])
        (size, by_row), length = self._extents[parameter], row.length * row.dtype.itemsize
        if (
            not by_row
            and mask is None
            and intervals.is_within(build.bounds[offsets.register], (0, size - length))
        ):
            return
        rows = code.emit("parameter", INT, detail=parameter + 1) if by_row else ONE
        last = code.emit("sub", INT, code.emit("mul", INT, rows, constant(size)), constant(length))
        outside = build.emit(
            "or", BOOL, build.emit("lt", BOOL, offsets, ZERO), build.emit("gt", BOOL, offsets, last)
        )
        with code.at(code.branch(build.negated(build.any(outside)), likely=True)):
            code.do("leave", code.emit("sub", INT, constant(-1), self.group))
