"""The disjunctive graph of a schedule without setups or resources, kept up to date as operations move."""

from typing import NamedTuple

import numpy as np

from algorithms.fjsp.tables import Shop
from algorithms.sequences import fill
from compiler.numba.jit import aligned, aligned_copy, inline, routine
from compiler.numba.memory import choose, raw
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

# The fields of a node. One more node stands for no operation; its end and tail are 0.
JOB_BEFORE, JOB_AFTER, BEFORE, AFTER, TIME, END, TAIL, PLACE, NODE = range(9)


class Graph(NamedTuple):
    nodes: Array  # A link is its node's index times NODE. A tail includes the operation's own time.
    lines: Array  # Each machine's nodes in order, with no node before and after them.
    first: Array  # By machine: where its line starts.
    lengths: Array
    marks: Array  # Scratch, by operation.
    delayed: Array


def new_graph(shop: FlexibleJobShop) -> Graph:
    slots = np.bincount(shop.choice_machine, minlength=shop.machines) + 2
    kind = shop.durations.dtype  # Narrow nodes stay in the cache.
    nodes, lines = aligned((shop.operations + 1) * NODE, kind), aligned(slots.sum(), kind)
    scratch = (aligned(shop.operations + 1, np.int64) for _ in range(2))
    return Graph(nodes, lines, aligned_copy(slots.cumsum() - slots + 1), aligned_copy(slots), *scratch)


@routine
def build(shop: Shop, graph: Graph, order: Array, machines: Array) -> None:
    """`order` lists the operations so that each comes after all that it waits for."""
    nodes, none = raw(graph.nodes), len(order) * NODE
    fill(graph.lines, none)
    fill(graph.lengths, 0)
    for place in range(len(order)):
        operation = order[place]
        node, machine = operation * NODE, machines[operation]
        slot = graph.first[machine] + graph.lengths[machine]
        nodes[node + JOB_BEFORE], nodes[node + JOB_AFTER] = (
            shop.previous[operation] * NODE,
            shop.following[operation] * NODE,
        )
        nodes[node + BEFORE], nodes[node + AFTER] = graph.lines[slot - 1], none
        nodes[node + TIME], nodes[node + PLACE] = shop.durations[operation, machine], place
        graph.lines[slot] = nodes[graph.lines[slot - 1] + AFTER] = node
        graph.lengths[machine] += 1
    update(graph, order, 0, len(order) - 1)


@routine
def update(graph: Graph, order: Array, first: int, last: int) -> None:
    """Ends from place `first` on, and tails from place `last` back."""
    nodes = raw(graph.nodes)
    for place in range(first, len(order)):
        node = raw(order)[place] * NODE
        a, b = nodes[nodes[node + JOB_BEFORE] + END], nodes[nodes[node + BEFORE] + END]
        nodes[node + END] = choose(a > b, a, b) + nodes[node + TIME]
    for place in range(last, -1, -1):
        node = raw(order)[place] * NODE
        a, b = nodes[nodes[node + JOB_AFTER] + TAIL], nodes[nodes[node + AFTER] + TAIL]
        nodes[node + TAIL] = choose(a > b, a, b) + nodes[node + TIME]


@inline
def _unlink(graph: Graph, node: int, machine: int) -> None:
    nodes, lines, slot = raw(graph.nodes), raw(graph.lines), graph.first[machine]
    nodes[nodes[node + BEFORE] + AFTER], nodes[nodes[node + AFTER] + BEFORE] = (
        nodes[node + AFTER],
        nodes[node + BEFORE],
    )
    while lines[slot] != node:
        slot += 1
    for at in range(slot, graph.first[machine] + graph.lengths[machine]):
        lines[at] = lines[at + 1]
    graph.lengths[machine] -= 1


@inline
def _link(graph: Graph, node: int, machine: int, before: int) -> None:
    nodes, lines, slot = raw(graph.nodes), raw(graph.lines), graph.first[machine] + graph.lengths[machine]
    while lines[slot - 1] != before:
        lines[slot] = lines[slot - 1]
        slot -= 1
    nodes[node + BEFORE], nodes[node + AFTER] = before, lines[slot + 1]
    lines[slot] = nodes[before + AFTER] = nodes[lines[slot + 1] + BEFORE] = node
    graph.lengths[machine] += 1


@routine
def _carry(graph: Graph, order: Array, start: int, goal: int, step: int) -> None:
    """Carry the operation at `start` past `goal` in the order, with all between that must stay beyond it."""
    nodes = raw(graph.nodes)
    marks = raw(graph.marks)
    count = 0
    place = start
    by_job, by_machine = (JOB_BEFORE, BEFORE) if step > 0 else (JOB_AFTER, AFTER)
    for at in range(start, goal + step, step):
        operation = raw(order)[at]
        node = operation * NODE
        mark = (at == start) | marks[nodes[node + by_job] >> 3] | marks[nodes[node + by_machine] >> 3]
        marks[operation], nodes[node + PLACE] = mark, place
        raw(graph.delayed)[count] = raw(order)[place] = operation
        count, place = count + mark, place + step * (1 - mark)
    for operation in graph.delayed[:count]:
        raw(order)[place], nodes[operation * NODE + PLACE], marks[operation] = operation, place, 0
        place += step


@routine
def relocate(
    shop: Shop, graph: Graph, order: Array, machines: Array, node: int, machine: int, before: int
) -> None:
    """Put `node` on `machine` right after `before`. That must make no cycle."""
    nodes, none, operation = raw(graph.nodes), len(order) * NODE, node // NODE
    _unlink(graph, node, machines[operation])
    _link(graph, node, machine, before)
    machines[operation], nodes[node + TIME] = machine, shop.durations[operation, machine]
    first = last = nodes[node + PLACE]
    after = nodes[node + AFTER]
    if before != none and nodes[before + PLACE] > first:
        last = nodes[before + PLACE]
        _carry(graph, order, first, last, np.int64(1))
    elif after != none and nodes[after + PLACE] < first:
        first = nodes[after + PLACE]
        _carry(graph, order, last, first, np.int64(-1))
    update(graph, order, first, last)
