"""Host arrays through a device: while one chunk is copied and scored, the next is being packed."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from compiler.runtime.devices import Stream, cleared, cupy, cupyx, is_out_of_memory, streams
from compiler.runtime.threads import by_rows, chunks
from cpu_fallback.batches import VALID, as_genes, first_of
from gpu_eval.cuda.launcher import Launcher
from instances.base import Instance
from instances.times import Array

_PINNED_BYTES = 32 << 20  # For each of the two lanes.
Layout = list[tuple[tuple[int, ...], np.dtype]]


def _pinned(shape: tuple[int, ...], kind: DTypeLike) -> Array:
    """Where none is left, plain memory does too, but copies then overlap nothing."""
    try:
        return cupyx().empty_pinned(shape, kind)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        return np.empty(shape, kind)


class _Lane:
    """A stream, and each of a launch's arrays both in pinned memory and on the device."""

    def __init__(self, launcher: Launcher, stream: Stream, rows: int, layout: Layout) -> None:
        self.stream = stream
        with self.stream:
            self.device = [cupy().empty((rows, *shape), kind) for shape, kind in layout]
            self.scratch, self.bad = launcher.scratch(rows), cupy().empty(2, np.uint64)
        self.host = [_pinned((rows, *shape), kind) for shape, kind in layout]
        self.host_bad = _pinned((2,), np.uint64)
        self.rows: slice | None = None  # Those in flight.


class Pipeline:
    """Call it with its device current, from one thread at a time."""

    def __init__(self, instance: Instance, launcher: Launcher, threads: int) -> None:
        self._instance, self._launcher, self._threads = instance, launcher, threads
        self._lanes: list[_Lane] = []
        self._asked = self._size = 0

    def decode(self, vectors: Sequence[Array], outputs: Sequence[Array], check: bool) -> int:
        """Returns the first invalid row, or VALID."""
        while True:
            room, bad = self._launcher.room, self._decode(vectors, outputs, check)
            if self._launcher.room == room:
                return bad
            self._asked = 0

    def _decode(self, vectors: Sequence[Array], outputs: Sequence[Array], check: bool) -> int:
        self._make_lanes(outputs)
        bad = VALID
        try:
            for turn, rows in enumerate(chunks(len(outputs[0]), self._size)):
                lane = self._lanes[turn % 2]
                if (bad := self._collect(lane, outputs)) != VALID:
                    break
                self._send(lane, vectors, rows, check)
        finally:  # Nothing may be left in flight, even after Ctrl-C.
            bad = first_of([bad, *(self._collect(lane, outputs) for lane in self._lanes)])
        return bad

    def _make_lanes(self, outputs: Sequence[Array]) -> None:
        genome = zip(self._instance.genome, self._instance.gene_types, strict=True)
        layout: Layout = [((vector.length,), kind) for vector, kind in genome]
        layout += [(output.shape[1:], output.dtype) for output in outputs]
        size = sum(math.prod(shape) * kind.itemsize for shape, kind in layout)
        most = _PINNED_BYTES // size + 1
        if min(len(outputs[0]), most) > self._asked:
            # The pools keep what is given back, so growing by doubles keeps that below what is in use.
            wanted = min(max(len(outputs[0]), 2 * self._asked), most)
            self._lanes = []
            self._asked = 0
            launcher = self._launcher
            self._size, self._lanes = launcher.allocate(
                wanted,
                2 * size,
                lambda rows: [_Lane(launcher, each, rows, layout) for each in streams(launcher.device)],
            )
            self._asked = wanted

    def _send(self, lane: _Lane, vectors: Sequence[Array], rows: slice, check: bool) -> None:
        count, inputs = rows.stop - rows.start, len(vectors)

        def narrow(part: slice) -> None:
            for vector, genes, pinned in zip(self._instance.genome, vectors, lane.host, strict=False):
                # A gene that is out of range, a negative one too, becomes the least that is.
                given = as_genes(genes[rows][part], vector.values)
                if given.itemsize <= pinned.itemsize:
                    pinned[part] = given
                else:
                    np.minimum(given, vector.values, out=pinned[part], casting="unsafe")

        by_rows(narrow, count, self._instance.genes, self._threads)
        host, device = [array[:count] for array in lane.host], [array[:count] for array in lane.device]
        with lane.stream:
            for pinned, target in zip(host[:inputs], device, strict=False):
                target.set(pinned, stream=lane.stream)
            cleared(lane.bad)
            self._launcher.launch(device[:inputs], rows.start, lane.scratch, device[inputs:], lane.bad, check)
            for source, pinned in zip(
                [*device[inputs:], lane.bad], [*host[inputs:], lane.host_bad], strict=True
            ):
                source.get(stream=lane.stream, out=pinned, blocking=False)
        lane.rows = rows

    def _collect(self, lane: _Lane, outputs: Sequence[Array]) -> int:
        rows, lane.rows = lane.rows, None
        lane.stream.synchronize()
        if rows is None:
            return VALID
        for output, pinned in zip(outputs, lane.host[-len(outputs) :], strict=True):
            output[rows] = pinned[: rows.stop - rows.start]
        return self._launcher.first_bad(lane.host_bad)
