"""The tuned flow shop decoder: one lane for each genome, 32 at a time."""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, inline, kernel
from compiler.numba.memory import prefetch, raw
from compiler.numba.vectors import bits, load, load_genes, select, splat, store
from cpu_fallback.batches import VALID
from cpu_fallback.flowshop import neighbourhood_batch
from cpu_fallback.flowshop.insertion import new_scan
from cpu_fallback.flowshop.neighbourhood import all_insertions
from cpu_fallback.flowshop.objectives import RELEASE, Totals, by_job, count_job, hand_over, new_totals
from cpu_fallback.flowshop.transposition import (
    AT_ONCE,
    LANES,
    Groups,
    Registers,
    fetch,
    group_machines,
    in_registers,
    load_group,
    look_up,
    pass_blocked,
    pass_through,
    store_group,
    turn,
)
from cpu_fallback.tuned import TunedDecoder, clamp, is_permutation
from instances.flowshop.model import FlowShop
from instances.times import Array

_BLOCK = 16  # Positions taken at a time: one vector of genes.
_MOST_IN_BITS = 320  # Jobs. The vector check grows with their square.


class _Scratch(NamedTuple):
    genes: Array  # By lane and position in the block.
    offsets: Array  # Likewise: where the job's times start.
    jobs: Array  # The genes by position and lane; then the bit of each; then its word.
    fetched: Array  # By position in the block, word and lane.
    carried: Array  # By position in the block and lane: when the job leaves the previous group.
    free: Array  # By machine and lane.
    found: Array  # By word and lane: the sum of the bits of the jobs that have come.
    seen: Array


class Decoder(TunedDecoder[_Scratch]):
    def __init__(self, shop: FlowShop, threads: int) -> None:
        super().__init__(shop, threads)
        self._shop = shop
        self._groups = group_machines(shop, extras=() if shop.is_plain else by_job(shop))
        self._registers = in_registers(self._groups)

    def cost(self, detailed: bool) -> float:
        shop = self._shop
        return shop.cells * (shop.jobs + LANES) / 10 if detailed else shop.jobs * (shop.machines + 8) / 16

    def together(self, detailed: bool) -> int:
        return LANES if not detailed or neighbourhood_batch.suits(self._shop) else 1

    def scratch(self) -> _Scratch:
        kind = self._groups.words.dtype
        free = aligned(len(self._groups.words) * len(self._groups.machines) * LANES, kind)
        offsets, carried = aligned(LANES * _BLOCK, np.uint32), aligned(_BLOCK * LANES, kind)
        fetched = aligned(_BLOCK * len(self._groups.row) * LANES, kind)
        genes, jobs, found = (
            aligned(count * LANES, np.uint16) for count in (_BLOCK, 3 * _BLOCK, self._shop.jobs // 16 + 1)
        )
        return _Scratch(
            genes, offsets, jobs, fetched, carried, free, found, aligned(self._shop.jobs, np.uint8)
        )

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        totals = None if self._shop.is_plain else new_totals(self._shop)
        bad = _objectives(genes[0], self._groups, self._registers, values, check, scratch, totals)
        if detail is not None and bad == VALID:
            self._insertions(genes[0], detail.swapaxes(1, 2))
        return bad

    def _insertions(self, sequences: Array, found: Array) -> None:
        shop, local = self._shop, self._local
        many = len(sequences) // LANES * LANES if neighbourhood_batch.suits(shop) else 0
        if many:
            if not hasattr(local, "tables"):
                local.tables = neighbourhood_batch.new_tables(shop)
            neighbourhood_batch.insertions_in_lanes(sequences[:many], found[:many], local.tables)
        if many < len(sequences):
            if not hasattr(local, "scan"):
                local.scan = new_scan(shop, both_ways=True)
            all_insertions(sequences[many:], found[many:], local.scan, np.empty(shop.jobs, np.int32))


@inline
def _find_jobs(
    sequences: Array, first_row: int, start: int, words: int, registers: Registers | None, scratch: _Scratch
) -> None:
    count, jobs = sequences.shape
    if (first_row + LANES) * jobs + _BLOCK <= sequences.size:
        for lane in range(LANES):
            genes = min(load_genes(sequences, (first_row + lane) * jobs + start, _BLOCK), jobs)
            store(scratch.genes, lane * _BLOCK, genes)
            if registers is None:
                store(scratch.offsets, lane * _BLOCK, genes * words)
    else:  # A vector could pass the end of the batch.
        for lane in range(LANES):
            first = min(first_row + lane, count - 1) * jobs + start
            for s in range(min(_BLOCK, jobs - start)):
                gene = clamp(raw(sequences)[first + s], jobs + 1)
                raw(scratch.genes)[lane * _BLOCK + s], raw(scratch.offsets)[lane * _BLOCK + s] = (
                    gene,
                    gene * words,
                )


@inline
def _note_jobs(scratch: _Scratch, length: int) -> None:
    jobs, zero = scratch.jobs, splat(0, load(scratch.jobs, 0, LANES))
    for s in range(_BLOCK):
        genes = load(jobs, s * LANES, LANES)
        store(jobs, (_BLOCK + s) * LANES, splat(s < length, zero) << (genes & 15))
        store(jobs, (2 * _BLOCK + s) * LANES, genes >> 4)
    for word in range(len(scratch.found) // LANES):
        found = load(scratch.found, word * LANES, LANES)
        for s in range(_BLOCK):
            found = select(
                load(jobs, (2 * _BLOCK + s) * LANES, LANES) == word,
                found + load(jobs, (_BLOCK + s) * LANES, LANES),
                found,
            )
        store(scratch.found, word * LANES, found)


@inline
def _all_came(found: Array, jobs: int) -> bool:
    """Whether every lane has had each job. It clears the sums for the next genomes.

    A job that comes twice makes a carry, and then its lane's sums have fewer bits set than there are jobs.
    """
    every = load(found, jobs // 16 * LANES, LANES) ^ (0xFFFF << jobs % 16)
    for word in range(jobs // 16):
        every = every & load(found, word * LANES, LANES)
    for at in range(0, len(found), LANES):
        store(found, at, splat(0, every))
    return bits(every < 0xFFFF) == 0


@inline
def _pass_block(
    sequences: Array,
    ahead: int,
    groups: Groups,
    group: int,
    lane: int,
    length: int,
    scratch: _Scratch,
    totals: Totals | None,
) -> None:
    """Take the jobs fetched for the lanes from `lane` through a group, and ask for the genes `ahead`."""
    fetched, carried, stride = scratch.fetched, scratch.carried, len(groups.used) * LANES
    at = group * len(groups.machines) * LANES + lane
    machines = load_group(groups, scratch.free, at)
    for s in range(length):
        for line in range(lane, lane + AT_ONCE, _BLOCK):
            prefetch(sequences, ahead + s * LANES + line)
        start = s * stride + lane
        ready = load(carried, s * LANES + lane, AT_ONCE) if group else splat(0, machines[0])
        if totals is None:
            machines = pass_through(groups, fetched, start, machines, ready)
        else:
            extras = start + stride - 3 * LANES
            ready = ready if group else load(fetched, extras + RELEASE * LANES, AT_ONCE)
            if totals.blocking:
                machines = pass_blocked(groups, fetched, start, machines, ready)
            else:
                machines = pass_through(groups, fetched, start, machines, ready)
            if group == len(groups.words) - 1:
                count_job(totals, machines[-1], fetched, extras, lane)
        store(carried, s * LANES + lane, machines[-1])
    store_group(scratch.free, at, machines)


@kernel
def _objectives(
    sequences: Array,
    groups: Groups,
    registers: Registers | None,
    values: Array,
    check: bool,
    scratch: _Scratch,
    totals: Totals | None,
) -> int:
    count, jobs = sequences.shape
    fetched, free = scratch.fetched, scratch.free
    zero, words, stride = splat(0, load(free, 0, LANES)), len(groups.row), len(groups.used) * LANES
    in_bits = check and jobs <= _MOST_IN_BITS
    for first in range(0, count, LANES):
        rows = min(LANES, count - first)
        for at in range(0, len(free), LANES):
            store(free, at, zero)
        if totals is not None:
            for at in range(len(totals.sums)):
                raw(totals.sums)[at] = 0
        for start in range(0, jobs, _BLOCK):
            _find_jobs(sequences, first, start, words, registers, scratch)
            length = min(_BLOCK, jobs - start)
            if in_bits or registers is not None:
                turn(scratch.genes, 0, _BLOCK, scratch.jobs)
            if in_bits:
                _note_jobs(scratch, length)
            for group in range(len(groups.words)):
                # Two loops are faster than one, whose shuffles and additions would wait for each other.
                for s in range(length):
                    if registers is None:
                        fetch(
                            groups,
                            group * (jobs + 1) * words,
                            scratch.offsets,
                            s,
                            _BLOCK,
                            fetched,
                            s * stride,
                        )
                    else:
                        look_up(
                            groups,
                            registers,
                            group,
                            load(scratch.jobs, s * LANES, LANES),
                            fetched,
                            s * stride,
                        )
                ahead = (first + LANES) * jobs + start * LANES  # In the next 32 genomes.
                for lane in range(0, LANES, AT_ONCE):
                    _pass_block(sequences, ahead, groups, group, lane, length, scratch, totals)
        if check and not (in_bits and _all_came(scratch.found, jobs)):
            for row in range(first, first + rows):
                if not is_permutation(sequences, row, scratch.seen):
                    return row
        if totals is None:
            for lane in range(rows):
                raw(values)[first + lane] = raw(free)[len(free) - LANES + lane]
        else:
            hand_over(totals, values, first, rows)
    return VALID
