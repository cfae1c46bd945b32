"""The tuned flow shop decoder: one lane for each genome, 32 at a time."""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.flowshop.insertion import Scan, lane_type, new_scan, scan_insertions
from cpu_fallback.flowshop.transpose import GROUP, LANES, columns
from cpu_fallback.jit import aligned, inline, kernel, own
from cpu_fallback.memory import prefetch, raw
from cpu_fallback.tuned import TunedDecoder, clamp, is_permutation
from cpu_fallback.vectors import load, splat, store
from instances.flowshop.model import FlowShop
from instances.times import Array

_BLOCK = 80  # Positions taken at a time, so that their offsets stay in the first-level cache.
_GENES = 16  # Genes in a vector.


class _Scratch(NamedTuple):
    offsets: Array  # By lane and position in the block: where the job's times start.
    carried: Array  # By position in the block and lane: when the job leaves the previous group.
    free: Array  # By machine and lane.
    seen: Array


class Decoder(TunedDecoder):
    lanes = LANES

    def __init__(self, shop: FlowShop, threads: int) -> None:
        super().__init__(threads)
        self._shop = shop
        # Machines that take no time are added up to a whole group; they change no makespan.
        padded = np.pad(shop.ticks, ((0, 0), (0, -shop.machines % GROUP)))
        self._groups = own(padded.reshape(shop.jobs, -1, GROUP).swapaxes(0, 1), lane_type(shop))

    def cost(self, detailed: bool) -> float:
        return self._shop.cells * (self._shop.jobs + LANES) / 10 if detailed else self._groups.size / 16

    def scratch(self) -> list[Any]:
        kind = self._groups.dtype
        free = aligned(len(self._groups) * GROUP * LANES, kind)
        offsets, carried = aligned(LANES * _BLOCK, np.uint32), aligned(_BLOCK * LANES, kind)
        return [_Scratch(offsets, carried, free, aligned(self._shop.jobs + 1, np.uint8)), None]

    def run(self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: Any) -> int:
        bad = _makespans(genes[0].view(np.uint32), self._groups, values, check, scratch[0])
        if detail is not None and bad == VALID:
            scratch[1] = scratch[1] or new_scan(self._shop)
            _insertions(genes[0], detail.swapaxes(1, 2), scratch[1], np.empty(self._shop.jobs, np.int32))
        return bad


@inline
def _find_offsets(sequences: Array, first_row: int, start: int, offsets: Array) -> None:
    count, jobs = sequences.shape
    for lane in range(LANES):
        first = min(first_row + lane, count - 1) * jobs + start
        for s in range(0, min(_BLOCK, jobs - start), _GENES):
            if first + s + _GENES <= sequences.size:
                store(offsets, lane * _BLOCK + s, min(load(sequences, first + s, _GENES), jobs - 1) * GROUP)
            else:
                for last in range(s, sequences.size - first):
                    offsets[lane * _BLOCK + last] = clamp(raw(sequences)[first + last], jobs) * GROUP


@inline
def _pass_group(times: Array, at: int, length: int, scratch: _Scratch, sequences: Array, ahead: int) -> None:
    """Take a block of jobs through eight machines, whose free times stay in registers."""
    free, carried = scratch.free, scratch.carried
    a, b = load(free, at, LANES), load(free, at + LANES, LANES)
    c, d = load(free, at + 2 * LANES, LANES), load(free, at + 3 * LANES, LANES)
    e, f = load(free, at + 4 * LANES, LANES), load(free, at + 5 * LANES, LANES)
    g, h = load(free, at + 6 * LANES, LANES), load(free, at + 7 * LANES, LANES)
    for s in range(length):
        prefetch(sequences, ahead + s * LANES)
        time = columns(times, scratch.offsets, s, _BLOCK)
        a = max(a, load(carried, s * LANES, LANES)) + time[0]
        b = max(b, a) + time[1]
        c = max(c, b) + time[2]
        d = max(d, c) + time[3]
        e = max(e, d) + time[4]
        f = max(f, e) + time[5]
        g = max(g, f) + time[6]
        h = max(h, g) + time[7]
        store(carried, s * LANES, h)
    for k, end in enumerate((a, b, c, d, e, f, g, h)):
        store(free, at + k * LANES, end)


@kernel
def _makespans(sequences: Array, groups: Array, values: Array, check: bool, scratch: _Scratch) -> int:
    count, jobs = sequences.shape
    zero = splat(0, load(scratch.free, 0, LANES))
    for first in range(0, count, LANES):
        rows = min(LANES, count - first)
        if check:
            for row in range(first, first + rows):
                if not is_permutation(sequences[row], scratch.seen):
                    return row
        for at in range(0, len(scratch.free), LANES):
            store(scratch.free, at, zero)
        for start in range(0, jobs, _BLOCK):
            length = min(_BLOCK, jobs - start)
            _find_offsets(sequences, first, start, scratch.offsets)
            for s in range(length):
                store(scratch.carried, s * LANES, zero)
            for group in range(len(groups)):
                # The next 32 genomes are fetched meanwhile, by even and odd groups in turn.
                ahead = (first + LANES) * jobs + start * LANES + group % 2 * _GENES
                _pass_group(groups[group], group * GROUP * LANES, length, scratch, sequences, ahead)
        for lane in range(rows):
            raw(values)[first + lane] = raw(scratch.free)[len(scratch.free) - LANES + lane]
    return VALID


@kernel
def _insertions(sequences: Array, found: Array, scan: Scan, sequence: Array) -> None:
    """`found` is by row, new position and old position, so that a vector of lanes is one store."""
    jobs = len(sequence)
    for row in range(len(sequences)):
        for position in range(jobs):
            sequence[position] = clamp(sequences[row, position], jobs)
        for start in range(0, jobs, LANES):
            first = max(min(start, jobs - LANES), 0)
            for lane in range(LANES):
                scan.removed[lane] = min(first + lane, jobs - 1)
            scan_insertions(scan, sequence, jobs)
            for position in range(jobs):
                at = (row * jobs + position) * jobs + first
                if jobs >= LANES:
                    store(found, at, load(scan.makespans, position * LANES, LANES))
                else:
                    for lane in range(jobs):
                        raw(found)[at + lane] = raw(scan.makespans)[position * LANES + lane]
