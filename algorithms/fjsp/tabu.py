"""Tabu search on the disjunctive graph.

An operation of one critical path goes to its best gap on another machine (Mastrolilli and Gambardella
2000), or moves within its block as in N7 (Zhang, Li, Guan and Rao 2007). A move is priced from heads and
tails, as the longest path through what it changes.
"""

from typing import NamedTuple

import numpy as np

from algorithms.fjsp.graph import (
    AFTER,
    BEFORE,
    END,
    JOB_AFTER,
    JOB_BEFORE,
    NODE,
    TAIL,
    TIME,
    Graph,
    build,
    relocate,
)
from algorithms.fjsp.tables import MACHINES, ORDER, Shop
from algorithms.randomness import Rng, below, random_bits
from algorithms.sequences import copy
from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import choose, raw
from compiler.numba.structs import Struct
from instances.times import Array

_SLOTS = 1 << 15
_NO_MOVE = 2**63 - 1


class State(Struct):
    """A walk's `numbers`."""

    makespan: int  # Of its best.
    stalled: int
    iteration: int
    priced: int
    cost: int | np.int64  # This and the rest describe the move chosen so far.
    node: int
    machine: int
    before: int


class Walk(NamedTuple):
    current: Array  # An order of the operations, and their machines.
    best: Array
    tabu: Array  # By the hash of an arc, or of an operation and a machine: the iteration that frees it.
    numbers: Array
    thrift: float  # What a unit of extra processing time adds to the price of a move.
    rng: Array


def new_walk(order: Array, machines: Array, thrift: float, rng: Array) -> Walk:
    current, best = (aligned_copy([order, machines], np.int32) for _ in range(2))
    return Walk(
        current,
        best,
        aligned(_SLOTS, np.int32),
        aligned_copy([_NO_MOVE] + [0] * (len(State.FIELDS) - 1)),
        thrift,
        rng,
    )


@inline
def _slot(first: int, second: int) -> int:
    """A machine is given as an odd number, which no node is."""
    return ((first * 0x9E3779B1 + second) * 0x85EBCA6B >> 20) & (_SLOTS - 1)


@inline
def _consider(
    walk: Walk, estimate: int, penalty: float, tabu: bool, node: int, machine: int, before: int
) -> None:
    """Ties are broken at random. A tabu move that beats no record is only taken if all are tabu."""
    state, luck = State(walk.numbers), np.int64(random_bits(walk.rng) >> np.uint64(56))
    cost = np.int64(min(max(estimate + penalty, 0.0), 2.0**52) * 256) + luck
    if tabu and estimate >= state.makespan:
        cost = 2**61 + luck
    if cost < state.cost:
        state.cost, state.node, state.machine, state.before = cost, node, machine, before


@routine
def _other_machines(shop: Shop, graph: Graph, walk: Walk, node: int) -> None:
    nodes = raw(graph.nodes)
    lines = raw(graph.lines)
    state = State(walk.numbers)
    operation = node // NODE
    job_after = nodes[node + JOB_AFTER]
    ready, onward = nodes[nodes[node + JOB_BEFORE] + END], nodes[job_after + TAIL]
    for choice in range(raw(shop.first_choice)[operation], raw(shop.first_choice)[operation + 1]):
        machine = raw(shop.choice_machine)[choice]
        time = raw(shop.durations)[operation * len(graph.first) + machine]
        penalty = walk.thrift * (time - nodes[node + TIME])
        if machine == walk.current[MACHINES, operation] or ready + time + onward + penalty > state.cost >> 8:
            continue
        # The first gap worth trying follows the last operation that ends before the job is ready.
        slot, span = raw(graph.first)[machine] - 1, raw(graph.lengths)[machine] + 1
        while span > 1:
            half = span >> 1
            slot, span = choose(nodes[lines[slot + half] + END] <= ready, slot + half, slot), span - half
        least, before = _NO_MOVE, 0
        while True:
            tail = nodes[lines[slot + 1] + TAIL]
            estimate = max(ready, nodes[lines[slot] + END]) + time + max(onward, tail)
            least, before = min(least, estimate), choose(estimate < least, lines[slot], before)
            if tail <= onward:
                break
            slot += 1
        state.priced += 1
        # With times of 0, even the first gap may follow what waits for the operation.
        if nodes[before + END] > ready or nodes[node + TIME] or before == len(graph.nodes) - NODE:
            _consider(
                walk,
                least,
                penalty,
                raw(walk.tabu)[_slot(node, 2 * machine + 1)] > state.iteration,
                node,
                machine,
                before,
            )


@inline
def _fields(later: bool) -> tuple[int, int, int, int, int, int]:
    """Moving earlier is moving later in the mirrored graph, where ends and tails change places."""
    if later:
        return BEFORE, AFTER, JOB_BEFORE, JOB_AFTER, END, TAIL
    return AFTER, BEFORE, JOB_AFTER, JOB_BEFORE, TAIL, END


@inline
def _consider_passing(
    graph: Graph, walk: Walk, path: Array, at: int, to: int, estimate: int, later: bool
) -> None:
    """The move of `path[at]` past `path[to]`, unless it could make a cycle."""
    _, _, _, job_ahead, head, tail = _fields(later)
    nodes, node, other = raw(graph.nodes), raw(path)[at], raw(path)[to]
    partner = nodes[node + job_ahead]
    # Only if both times allow it can a path lead from the job's next operation to the other.
    if other == partner or (
        partner != len(graph.nodes) - NODE
        and nodes[other + head] - nodes[other + TIME] >= nodes[partner + head]
        and nodes[other + tail] <= nodes[partner + tail] - nodes[partner + TIME]
    ):
        return
    tabu, step = False, 1 if later else -1
    for index in range(at + step, to + step, step):
        arc = _slot(raw(path)[index], node) if later else _slot(node, raw(path)[index])
        if raw(walk.tabu)[arc] > State(walk.numbers).iteration:
            tabu = True
            break
    before = other if later else nodes[other + BEFORE]
    _consider(walk, estimate, 0.0, tabu, node, raw(walk.current[MACHINES])[node // NODE], before)


@inline
def _edge_inward(graph: Graph, walk: Walk, path: Array, at: int, edge: int, least: int, later: bool) -> None:
    """Move `path[at]`, which opens its block, past `least` or more of the others up to `edge`."""
    behind, ahead, job_behind, job_ahead, head, tail = _fields(later)
    nodes = raw(graph.nodes)
    state = State(walk.numbers)
    node = raw(path)[at]
    step = 1 if later else -1
    ready, onward = nodes[nodes[node + job_behind] + head], nodes[nodes[node + job_ahead] + tail]
    free, longest = np.int64(nodes[nodes[node + behind] + head]), 0
    for index in range(at + step, edge + step, step):
        other = raw(path)[index]
        free = max(free, nodes[nodes[other + job_behind] + head]) + nodes[other + TIME]
        longest = max(longest, free + nodes[nodes[other + job_ahead] + tail])
        if longest > state.cost >> 8:  # It only grows from here.
            return
        beyond = max(onward, nodes[nodes[other + ahead] + tail])
        estimate = max(longest, max(free, ready) + nodes[node + TIME] + beyond)
        if estimate <= state.cost >> 8 and (index - at) * step >= least:
            _consider_passing(graph, walk, path, at, index, estimate, later)


@inline
def _inner_to_edge(graph: Graph, walk: Walk, path: Array, far: int, edge: int, later: bool) -> None:
    """Move each operation strictly between `far` and `edge` past `edge`.

    What it passes is summed up in four numbers, which grow by one operation a move. So a block costs time in
    proportion to its length, and not to the square.
    """
    behind, ahead, job_behind, job_ahead, head, tail = _fields(later)
    nodes = raw(graph.nodes)
    state = State(walk.numbers)
    other = raw(path)[edge]
    step = 1 if later else -1
    beyond = nodes[nodes[other + ahead] + tail]
    # From the machine, and from any job: the longest path out by a job, and that to the stretch's end.
    machine_out = job_out = machine_through = job_through = 0
    for at in range(edge - step, far, -step):
        node, ready = raw(path)[at], nodes[nodes[other + job_behind] + head]
        machine_out = max(machine_out, nodes[nodes[other + job_ahead] + tail]) + nodes[other + TIME]
        machine_through += nodes[other + TIME]
        job_out, job_through = max(job_out, ready + machine_out), max(job_through, ready + machine_through)
        if job_out > state.cost >> 8:
            return
        free = nodes[nodes[node + behind] + head]
        start = max(free + machine_through, job_through, nodes[nodes[node + job_behind] + head])
        onward = max(beyond, nodes[nodes[node + job_ahead] + tail])
        estimate = max(free + machine_out, job_out, start + nodes[node + TIME] + onward)
        if estimate <= state.cost >> 8:
            _consider_passing(graph, walk, path, at, edge, estimate, later)
        other = node


@inline
def _within_block(graph: Graph, walk: Walk, path: Array, first: int, last: int, length: int) -> None:
    """Nothing is gained by moving to the path's very start or end, or within a path of one block."""
    if first > 0 or last + 1 < length:
        _edge_inward(graph, walk, path, first, last, 1, True)
        _edge_inward(graph, walk, path, last, first, 2, False)
    if last + 1 < length:
        _inner_to_edge(graph, walk, path, first, last, True)
    if first > 0:
        _inner_to_edge(graph, walk, path, last, first, False)


@inline
def _critical_path(graph: Graph, rng: Rng, path: Array) -> int:
    """A random one of them. Returns its length."""
    nodes, none = raw(graph.nodes), len(graph.nodes) - NODE
    node = none
    longest = -1
    ties = 0
    length = 0
    for slot in graph.first:
        first = graph.lines[slot]
        if first != none and nodes[first + TAIL] >= longest:
            ties, longest = 1 + ties * (nodes[first + TAIL] == longest), nodes[first + TAIL]
            node = first if below(rng, ties) == 0 else node
    coins = np.int64(random_bits(rng))
    while node != none:
        raw(path)[length], length = node, length + 1
        by_job, by_machine = nodes[node + JOB_AFTER], nodes[node + AFTER]
        node = choose(
            nodes[by_job + TAIL] + (coins >> (length & 63) & 1) > nodes[by_machine + TAIL], by_job, by_machine
        )
    return length


@inline
def _forbid_return(graph: Graph, walk: Walk, until: int) -> None:
    nodes, node, before = raw(graph.nodes), State(walk.numbers).node, State(walk.numbers).before
    none, machine = len(graph.nodes) - NODE, walk.current[MACHINES, node // NODE]
    if machine != State(walk.numbers).machine:
        walk.tabu[_slot(node, 2 * machine + 1)] = until
        return
    other = nodes[node + BEFORE]
    while other != before and other != none:
        other = nodes[other + BEFORE]
    later, other = other != before, node
    while (other if later else nodes[other + BEFORE]) != before:
        other = nodes[other + (AFTER if later else BEFORE)]
        walk.tabu[_slot(node, other) if later else _slot(other, node)] = until


@kernel
def advance(
    shop: Shop, graph: Graph, walk: Walk, path: Array, tenure: int, patience: int, work: int, allowance: int
) -> int:
    """Search for about `work` nanoseconds, or until `patience` moves bring no record. Returns the moves."""
    order = walk.current[ORDER]
    machines = walk.current[MACHINES]
    state = State(walk.numbers)
    used = 0
    build(shop, graph, order, machines)
    while work > 0 and used < allowance and state.stalled < patience:
        length = _critical_path(graph, walk.rng, path)
        if graph.nodes[path[0] + TAIL] < state.makespan:
            state.makespan, state.stalled = graph.nodes[path[0] + TAIL], 0
            copy(walk.current, walk.best)
        state.cost, state.priced, first = _NO_MOVE, 0, 0
        for last in range(length):
            if last + 1 == length or graph.nodes[path[last] + AFTER] != path[last + 1]:
                if last > first:
                    _within_block(graph, walk, path, first, last, length)
                first = last + 1
        for node in path[: length if len(shop.flexible) else 0]:
            _other_machines(shop, graph, walk, node)
        used += 1
        work -= 5 * len(order) + 40 * length + 30 * state.priced
        state.stalled += 1 if state.cost < _NO_MOVE else patience
        state.iteration += 1
        if state.cost < _NO_MOVE:
            _forbid_return(graph, walk, state.iteration + tenure + below(walk.rng, tenure + 1))
            relocate(shop, graph, order, machines, state.node, state.machine, state.before)
    return used
