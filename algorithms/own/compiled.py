"""An operator as translated code, on the host's threads or on a device."""

import numpy as np

from algorithms.own.operator import Data, Operator
from algorithms.own.rows import CAPPED, CROWDED, EVALUATION, HAS_FINDS, Finds, Plan, operate
from algorithms.own.tiers import Batch, Done, goals_of, reading_of
from compiler.frontend.binding import Binding
from compiler.ir import LARGE, Fault, Frozen
from compiler.runtime.executor import FINISHED
from cpu_fallback.translated import DecoderSpec
from instances.custom.analysis import limit_or_fault
from instances.genes import OPAQUE
from instances.times import Array

MOST_EVALUATIONS = 2**31 // EVALUATION - 1  # Of one row.


class Compiled:
    def __init__(
        self, operator: Operator, as_arrays: frozenset[str], data: Data, spec: DecoderSpec | None
    ) -> None:
        instance = self._instance = operator.instance
        confirms = any(space.kind == OPAQUE for space in instance.spaces)
        lists = {f"_{name}" for name in data.lists}
        # Our decoders' tables are not searched for large numbers, and what `score` gives may be one.
        largest = max(
            data.largest, *(vector.values for vector in instance.genome), LARGE * (not instance.is_code)
        )
        position = operator.tree and (operator.place.file, operator.tree)
        function = Binding(operator.caller(as_arrays), {}, lists, (-largest, largest), position)
        decoder = spec.decoder_function.value if spec and (operator.scores or confirms) else None
        if decoder and isinstance(decoder.function, Binding):
            decoder = decoder._replace(function=decoder.function.beside(function))
        self._plan = Frozen(
            Plan(
                function,
                operator.parameters,
                tuple(vector.name for vector in instance.genome),
                instance.spaces,
                decoder,
                goals_of(instance),
                reading_of(instance),
                operator.scores,
                confirms,
            )
        )
        self._slots = 1 if len(instance.objectives) == 1 else 4
        self.cost = 100.0 * instance.genes  # Roughly the nanoseconds of a row.

    def _arguments(self, batch: Batch, rows: slice, cap: int) -> tuple[tuple[object, ...], Finds]:
        executor, count = batch.executor, rows.stop - rows.start
        slots = self._slots * self._plan.value.scores or 1
        finds = Finds(
            executor.empty((count,), np.int32),
            executor.empty((count,), np.int32),
            executor.empty((count, slots, batch.elite.shape[1]), batch.elite.dtype),
            tuple(executor.empty((count, slots, each.shape[1]), each.dtype) for each in batch.children),
        )
        given = (
            self._plan,
            tuple(tuple(vector[rows] for vector in pack) for pack in batch.packs),
            tuple(vector[rows] for vector in batch.children),
            tuple(map(executor.put, batch.data.arrays.values())),
            tuple(batch.data.numbers.values()),
            batch.seed,
            rows.start,
            cap,
            executor.put(batch.elite),
            finds,
        )
        return given, finds

    def run(self, batch: Batch, rows: slice, cap: int) -> Done:
        executor, count = batch.executor, rows.stop - rows.start
        while True:
            given, finds = self._arguments(batch, rows, cap)
            stopped = executor.run(operate, count, self.cost, *given)
            ran = count if stopped == FINISHED else stopped + 1
            tallies = (
                executor.get(finds.tallies[:ran]) if self._plan.value.scores else np.zeros(ran, np.int32)
            )
            if not tallies[-1] & CROWDED:
                break
            self._slots *= 4
        having, slots = np.flatnonzero(tallies & HAS_FINDS), finds.keys.shape[1]
        counts = (
            executor.get(finds.counts, having) if slots > 1 and having.size else np.ones(len(having), int)
        )
        places = (having[:, None] * slots + np.arange(slots))[np.arange(slots) < counts[:, None]]

        def flat(table: Array, some: Array) -> Array:
            return executor.get(table.reshape(count * slots, -1), some)

        is_capped = bool(tallies[-1] & CAPPED)
        return Done(
            tallies // EVALUATION,
            is_capped,
            stopped != FINISHED and not is_capped,
            places // slots,
            flat(finds.keys, places) if places.size else batch.elite[:0],
            lambda some: [flat(genes, places[some]) for genes in finds.genes],
        )

    def diagnosis(self, batch: Batch, row: int, cap: int) -> tuple[Fault, bool] | None:
        """Where a row of a batch on the host gives up, and whether that is for a limit."""
        return limit_or_fault(operate, *self._arguments(batch, slice(row, row + 1), cap)[0])
