"""The tuned flow shop decoder: one lane for each genome, 32 at a time."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.flowshop.columns import LANES, Groups, fetch, group_machines, pass_blocked, pass_through
from cpu_fallback.flowshop.insertion import new_scan
from cpu_fallback.flowshop.neighbourhood import all_insertions
from cpu_fallback.flowshop.totals import RELEASE, Totals, by_job, count_job, hand_over, new_totals
from cpu_fallback.toolkit.jit import aligned, inline, kernel
from cpu_fallback.toolkit.memory import prefetch, raw
from cpu_fallback.toolkit.vectors import load, load_genes, splat, store
from cpu_fallback.tuned import TunedDecoder, clamp, is_permutation
from instances.flowshop.model import FlowShop
from instances.times import Array

_BLOCK = 16  # Positions taken at a time: one vector of genes.


class _Scratch(NamedTuple):
    offsets: Array  # By lane and position in the block: where the job's times start.
    fetched: Array  # By position in the block, word and lane.
    carried: Array  # By position in the block and lane: when the job leaves the previous group.
    free: Array  # By machine and lane.
    seen: Array


class Decoder(TunedDecoder[_Scratch]):
    lanes = LANES

    def __init__(self, shop: FlowShop, threads: int) -> None:
        super().__init__(shop, threads)
        self._shop = shop
        self._groups = group_machines(shop, extras=() if shop.is_plain else by_job(shop))

    def cost(self, detailed: bool) -> float:
        shop = self._shop
        return shop.cells * (shop.jobs + LANES) / 10 if detailed else shop.jobs * (shop.machines + 8) / 16

    def scratch(self) -> _Scratch:
        kind = self._groups.words.dtype
        free = aligned(len(self._groups.words) * len(self._groups.machines) * LANES, kind)
        offsets, carried = aligned(LANES * _BLOCK, np.uint32), aligned(_BLOCK * LANES, kind)
        fetched = aligned(_BLOCK * len(self._groups.row) * LANES, kind)
        return _Scratch(offsets, fetched, carried, free, aligned(self._shop.jobs + 1, np.uint8))

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        totals = None if self._shop.is_plain else new_totals(self._shop)
        bad = _objectives(genes[0], self._groups, values, check, scratch, totals)
        if detail is not None and bad == VALID:
            if not hasattr(self._local, "scan"):
                self._local.scan = new_scan(self._shop, both_ways=True)
            all_insertions(
                genes[0], detail.swapaxes(1, 2), self._local.scan, np.empty(self._shop.jobs, np.int32)
            )
        return bad


@inline
def _find_offsets(sequences: Array, first_row: int, start: int, words: int, offsets: Array) -> None:
    count, jobs = sequences.shape
    if (first_row + LANES) * jobs + _BLOCK <= sequences.size:
        for lane in range(LANES):
            genes = load_genes(sequences, (first_row + lane) * jobs + start, _BLOCK)
            store(offsets, lane * _BLOCK, min(genes, jobs - 1) * words)
    else:  # A vector could pass the end of the batch.
        for lane in range(LANES):
            first = min(first_row + lane, count - 1) * jobs + start
            for s in range(min(_BLOCK, jobs - start)):
                raw(offsets)[lane * _BLOCK + s] = clamp(raw(sequences)[first + s], jobs) * words


@kernel
def _objectives(
    sequences: Array, groups: Groups, values: Array, check: bool, scratch: _Scratch, totals: Totals | None
) -> int:
    count, jobs = sequences.shape
    offsets, fetched, carried, free, seen = scratch
    zero, words = splat(0, load(free, 0, LANES)), len(groups.row)
    stride = len(groups.used) * LANES
    for first in range(0, count, LANES):
        rows = min(LANES, count - first)
        if check:
            for row in range(first, first + rows):
                if not is_permutation(sequences[row], seen):
                    return row
        for at in range(0, len(free), LANES):
            store(free, at, zero)
        if totals is not None:
            for at in range(len(totals.sums)):
                raw(totals.sums)[at] = 0
        for start in range(0, jobs, _BLOCK):
            _find_offsets(sequences, first, start, words, offsets)
            length = min(_BLOCK, jobs - start)
            for group in range(len(groups.words)):
                # Two loops are faster than one, whose shuffles and additions would wait for each other.
                for s in range(length):
                    fetch(groups, group * jobs * words, offsets, s, _BLOCK, fetched, s * stride)
                at = group * len(groups.machines) * LANES
                for s in range(length):
                    ahead = (first + LANES) * jobs + (start + s) * LANES  # The next 32 genomes.
                    prefetch(sequences, ahead)
                    prefetch(sequences, ahead + _BLOCK)
                    ready = load(carried, s * LANES, LANES) if group else zero
                    if totals is None:
                        end = pass_through(groups, fetched, s * stride, free, at, ready)
                    else:
                        extras = (s + 1) * stride - 3 * LANES
                        ready = ready if group else load(fetched, extras + RELEASE * LANES, LANES)
                        if totals.blocking:
                            end = pass_blocked(groups, fetched, s * stride, free, at, ready)
                        else:
                            end = pass_through(groups, fetched, s * stride, free, at, ready)
                        if group == len(groups.words) - 1:
                            count_job(totals, end, fetched, extras)
                    store(carried, s * LANES, end)
        if totals is None:
            for lane in range(rows):
                raw(values)[first + lane] = raw(free)[len(free) - LANES + lane]
        else:
            hand_over(totals, values, first, rows)
    return VALID
