"""A beam that builds sequences from the front, for the makespan or the total completion time.

A node is ranked by the time that its machines have lost to waiting, blocking and changeovers. For the
total completion time that is added to an estimate in which the jobs left go by Smith's rule on one
machine. As in `beam`, single precision only guides the search.
"""

from typing import NamedTuple

import numpy as np

from algorithms.flowshop import beam as beams
from algorithms.flowshop.beam import (
    LANES,
    PARENT,
    Beam,
    Frontier,
    close_node,
    inherit,
    nominate,
    survivors,
)
from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from compiler.numba.structs import Struct
from compiler.numba.vectors import Lanes, bits, load, select, splat, total
from instances.flowshop.model import BLOCKING, FlowShop
from instances.times import Array

# The rows of `by_job`.
_RELEASE, _JOB_WEIGHT, _SIZE, _JOB_FAMILY, _RELIEF = range(5)


class _Totals(Struct):
    """A node is two rows by machine, and then these."""

    cost: float
    weight: float
    rest: float
    family: float
    guide: float


_FAMILY_AT = _Totals.FIELDS.index("family")


class Tables(NamedTuple):
    """Jobs are in the order of Smith's rule."""

    times: Array  # By block of jobs, machine and lane.
    credits: Array  # Likewise: the time that a job takes wherever it stands.
    by_job: Array  # Its last row is scratch.
    powers: Array
    guides: Array
    weights: Array  # Scratch, by machine.
    blocking: bool
    sums: bool


class Forward:
    def __init__(self, shop: FlowShop) -> None:
        self._shop, terms = shop, shop.terms
        sizes = shop.ticks.mean(axis=1)
        self._order = order = np.argsort(sizes / np.maximum(terms.weights, 1e-9), kind="stable")
        credits, self.changeovers = shop.ticks[order].astype(float), None
        if terms.has_changeovers:
            into = shop.changeovers[:, :, terms.families[order]]
            self.changeovers = aligned_copy(
                np.stack([self._blocks(each.T) for each in into.swapaxes(0, 1)]), np.float32
            )
            # A job that is costly to change over to must come some time, so only its excess counts.
            means = into[:, :-1].mean(axis=0)
            credits += np.sort(means, axis=0)[: max(len(means) // 8, 2)].mean(axis=0)[:, None]
        self._times, self._credits = (
            aligned_copy(self._blocks(each), np.float32) for each in (shop.ticks[order], credits)
        )
        rows = terms.release[order], terms.weights[order], credits.mean(axis=1), terms.families[order], sizes
        self._by_job = np.pad(np.array(rows), ((0, 0), (0, -shop.jobs % LANES)))

    def _blocks(self, times: Array) -> Array:
        return (
            np.pad(times, ((0, -len(times) % LANES), (0, 0)))
            .reshape(-1, LANES, times.shape[1])
            .swapaxes(1, 2)
        )

    def tables(self) -> Tables:
        shop = self._shop
        scratch = (
            aligned_copy(1 << np.arange(LANES), np.int32),
            aligned(LANES, np.float32),
            aligned(shop.machines, np.float32),
        )
        flags = shop.flow == BLOCKING, shop.objectives[0] != "makespan"
        return Tables(self._times, self._credits, aligned_copy(self._by_job, np.float32), *scratch, *flags)

    def new_beam(self, width: int, tilt: float, thrift: float, patience: float) -> Beam:
        """Lost time counts `thrift` times, and `tilt` times more on the first machine than on the last."""
        shop, (_, weights, sizes, *_) = self._shop, self._by_job
        root = np.zeros(2 * shop.machines + len(_Totals.FIELDS))
        totals = _Totals(root[2 * shop.machines :])
        totals.weight = weights.sum()
        totals.rest = weights @ sizes.cumsum()
        totals.family = shop.changeovers.shape[2]
        return beams.from_root(
            root, np.ones(shop.jobs, bool), width, aligned_copy([tilt, thrift, patience], np.float32)
        )

    def best_sequence(self, over: Beam) -> Array:
        leaves = over.nodes[self._shop.jobs % 2, : Frontier(over.numbers).nodes, -1]  # Their guides.
        return self._order[beams.traced(over, int(leaves.argmin()))].astype(np.int32)


@inline
def _weigh(beam: Beam, tables: Tables) -> None:
    """Early machines matter while many jobs are left, and in the end only the last one does."""
    jobs, machines, whole = len(beam.choices), len(tables.weights), 0.0
    left = jobs - 1 - Frontier(beam.numbers).level
    for k in range(machines):
        behind = (machines - 1 - k) / machines
        reach = min(left / (1 + beam.weights[2] * behind * machines), 1.0) if k < machines - 1 else 1.0
        tables.weights[k] = reach * (1 + beam.weights[0] * behind * left / jobs)
        whole += tables.weights[k]
    for k in range(machines):
        tables.weights[k] *= beam.weights[1] / whole


@inline
def _find_relief(tables: Tables, left: Array, weight: float) -> None:
    """By job: how far the estimate for the jobs left falls without it."""
    length, by_job, ahead = tables.by_job.shape[1], raw(tables.by_job), np.float32(0)
    for job in range(length):
        waits = np.float32(raw(left)[job // LANES] >> job % LANES & 1)
        own_weight, size = by_job[_JOB_WEIGHT * length + job], by_job[_SIZE * length + job]
        by_job[_RELIEF * length + job] = own_weight * ahead + size * weight
        ahead, weight = ahead + waits * size, weight - waits * own_weight


@inline
def _lost(tables: Tables, changeovers: Array | None, node: Array, block: int) -> tuple[Lanes, Lanes]:
    """For each child: when its job ends, and the weighted time by which the machines are free after their
    work.
    """
    machines, state, weights = len(tables.weights), raw(node), raw(tables.weights)
    end = load(tables.by_job, _RELEASE * tables.by_job.shape[1] + block * LANES, LANES)
    lost, at = splat(0, end), block * machines * LANES
    for k in range(machines):
        if changeovers is None:
            start = max(end, state[k])
        else:
            start = max(
                end,
                load(
                    changeovers,
                    int(state[2 * machines + _FAMILY_AT]) * tables.times.size + at + k * LANES,
                    LANES,
                )
                + state[k],
            )
        if tables.blocking and k:
            lost = lost + (start - end) * weights[k - 1]
        end = start + load(tables.times, at + k * LANES, LANES)
        lost = lost + (end - load(tables.credits, at + k * LANES, LANES) - state[machines + k]) * weights[k]
    return end, lost


@routine
def _expand(beam: Beam, tables: Tables, changeovers: Array | None, parent: int) -> None:
    frontier, machines, length = Frontier(beam.numbers), len(tables.weights), tables.by_job.shape[1]
    node, left = beam.nodes[frontier.level % 2, parent], beam.left[frontier.level % 2, parent]
    totals = _Totals(node[2 * machines :])
    count, worked = frontier.candidates, np.float32(0)
    if tables.sums:
        _find_relief(tables, left, totals.weight)
        for k in range(machines):
            worked += node[machines + k] / np.float32(machines)
    for block in range(len(left)):
        if not left[block]:
            continue
        (end, guide), at = _lost(tables, changeovers, node, block), block * LANES
        if tables.sums:
            weight = load(tables.by_job, _JOB_WEIGHT * length + at, LANES)
            onward = (totals.weight - weight) * (
                guide + load(tables.by_job, _SIZE * length + at, LANES) + worked
            )
            guide = (
                onward
                + end * weight
                + (totals.cost + totals.rest)
                - load(tables.by_job, _RELIEF * length + at, LANES)
            )
        guide = min(guide * 256, 2.0**61)
        chosen = bits(guide < frontier.threshold) & left[block]
        count = nominate(beam, tables.guides, guide, chosen, parent << PARENT | at << 1, count)
    close_node(beam, count)


@routine
def _descend(beam: Beam, tables: Tables, changeovers: Array | None) -> None:
    level = Frontier(beam.numbers).level
    machines = len(tables.weights)
    length = tables.by_job.shape[1]
    for child in range(survivors(beam)):
        node, job, _ = inherit(beam, level, child)
        totals = _Totals(node[2 * machines :])
        state, at = raw(node), job // LANES * machines * LANES + job % LANES
        end = tables.by_job[_RELEASE, job]
        weight = tables.by_job[_JOB_WEIGHT, job]
        size = tables.by_job[_SIZE, job]
        for k in range(machines):
            opens = state[k]
            if changeovers is not None:
                opens += raw(changeovers)[int(totals.family) * tables.times.size + at + k * LANES]
            end = max(end, opens)
            if tables.blocking and k:
                state[k - 1] = end
            state[k] = end = end + raw(tables.times)[at + k * LANES]
            state[machines + k] += raw(tables.credits)[at + k * LANES]
        if tables.sums:
            relief, left = splat(0, load(tables.by_job, 0, LANES)), beam.left[1 - level % 2, child]
            for block in range(len(left)):
                theirs = load(tables.by_job, _SIZE * length + block * LANES, LANES) * weight
                pair = min(theirs, load(tables.by_job, _JOB_WEIGHT * length + block * LANES, LANES) * size)
                relief = relief + select((load(tables.powers, 0, LANES) & left[block]) > 0, pair, 0)
            totals.rest -= total(relief) + weight * size
        totals.cost, totals.weight = totals.cost + weight * end, totals.weight - weight
        totals.family, totals.guide = tables.by_job[_JOB_FAMILY, job], beam.candidates[0, child]


@kernel
def advance(beam: Beam, tables: Tables, changeovers: Array | None, work: int, allowance: int) -> int:
    """Search for `work` nanoseconds or so, and return the children priced."""
    frontier, jobs, used = Frontier(beam.numbers), len(beam.choices), 0
    _weigh(beam, tables)
    while work > 0 and frontier.level < jobs and used + jobs - frontier.level <= allowance:
        _expand(beam, tables, changeovers, frontier.next)
        used += jobs - frontier.level
        work -= (len(tables.times) + 4) * len(tables.weights) * 3 + 2 * jobs * tables.sums + 100
        frontier.next += 1
        if frontier.next == frontier.nodes:
            _descend(beam, tables, changeovers)
            _weigh(beam, tables)
    return used
