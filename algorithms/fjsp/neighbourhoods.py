"""The five neighbourhoods of Cui (2021), of which N-SM and N-CM move an operation of a critical path."""

from typing import NamedTuple

import numpy as np

from algorithms.choices import change_choice, other_choice
from algorithms.fjsp.tables import Shop
from algorithms.randomness import Rng, below, stream, two_places
from algorithms.sequences import copy, fill, move, swap
from compiler.numba.jit import aligned, inline, kernel, routine
from compiler.numba.memory import cell, choose, raw
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

SAME_MACHINE, OTHER_MACHINE, SWAP, INSERT, ANY_MACHINE = range(5)
# The fields of a move's record. The operation is -1 if the neighbourhood had no move.
OPERATION, OLD_MACHINE, NEW_MACHINE, PATH_LENGTH = range(4)


class Graph(NamedTuple):
    """Scratch. Each array has one more place, which stands for no operation."""

    order: Array  # The operations in the order of the sequence.
    before: Array  # By operation: the one before it on its machine.
    after: Array
    ends: Array
    tails: Array  # By operation: the longest path from its start.
    path: Array  # A critical path, backward.
    picks: Array
    done: Array  # By job.
    last: Array  # By machine.


def new_graph(shop: FlexibleJobShop) -> Graph:
    return Graph(
        *(aligned(size + 1, np.int64) for size in [shop.operations] * 7 + [shop.jobs, shop.machines])
    )


@inline
def _setup(shop: Shop, chosen: Array, operation: int, machine: int) -> int:
    width = shop.setup.shape[1]
    came_from = choose(raw(shop.previous)[operation] < len(chosen), raw(chosen)[max(operation - 1, 0)], width)
    return raw(shop.setup)[came_from * width + machine]


@routine
def _analyse(shop: Shop, graph: Graph, rng: Rng, sequence: Array, chosen: Array, starts: Array) -> int:
    """Link the operations, find a critical path (eq. 2-13), and return its length."""
    none = len(sequence)
    fill(graph.done, 0)
    fill(graph.last, none)
    done = raw(graph.done)
    last = raw(graph.last)
    before = raw(graph.before)
    after = raw(graph.after)
    ends = raw(graph.ends)
    latest = 0
    for at in range(none):
        job = sequence[at]
        raw(graph.order)[at] = operation = raw(shop.first_operation)[job] + done[job]
        done[job] += 1
        machine = raw(chosen)[operation]
        before[operation], after[operation] = last[machine], none
        after[last[machine]] = last[machine] = operation
        ends[operation] = (
            raw(starts)[operation] + raw(shop.durations)[operation * shop.setup.shape[1] + machine]
        )
        latest = max(latest, ends[operation])
    ties, operation = 0, none
    for each in graph.last:
        if each != none and ends[each] == latest:
            ties += 1
            operation = each if below(rng, ties) == 0 else operation
    length = 0
    while operation != none:
        graph.path[length], length = operation, length + 1
        setup = _setup(shop, chosen, operation, chosen[operation])
        job = shop.previous[operation]
        machine = graph.before[operation]
        # Under resources neither need be tight, so the one that frees the operation later is taken.
        by_job = graph.ends[job] + setup * shop.on_job if job != none else -1
        by_machine = graph.ends[machine] + setup * (not shop.on_job) if machine != none else -1
        operation = job if by_job > by_machine or (by_job == by_machine and below(rng, 2)) else machine
    return length


@routine
def _reorder(shop: Shop, graph: Graph, sequence: Array, moved: int, before: int, after: int) -> bool:
    """Write a sequence in which `moved` is between two neighbours on its machine, unless that is a cycle."""
    none = len(sequence)
    graph.after[graph.before[moved]], graph.before[graph.after[moved]] = (
        graph.after[moved],
        graph.before[moved],
    )
    graph.before[moved], graph.after[before], graph.before[after] = before, moved, moved
    # Depth first from the old order, so that little else changes: 1 is on the stack and 2 is written.
    fill(graph.tails, 0)
    marks = raw(graph.tails)
    stack = raw(graph.picks)
    previous = raw(shop.previous)
    earlier = raw(graph.before)
    written = 0
    marks[none] = 2
    for first in graph.order[:none]:
        stack[0], depth = first, int(marks[first] == 0)
        while depth:
            top = stack[depth - 1]
            marks[top] = 1
            waiting = choose(marks[previous[top]] != 2, previous[top], earlier[top])
            if marks[waiting] == 2:
                raw(sequence)[written], written = raw(shop.job_of)[top], written + 1
                marks[top], depth = 2, depth - 1
            elif marks[waiting] == 0:
                stack[depth], depth = waiting, depth + 1
            else:
                return False
    return True


@routine
def _same_machine(shop: Shop, graph: Graph, rng: Rng, length: int, chosen: Array) -> tuple[int, int, int]:
    """N-SM: swap the first or the last two operations of a block, but not at the ends of the path."""
    path, count = graph.path, 0
    for at in range(length - 1):
        later, earlier = path[at], path[at + 1]
        if chosen[later] == chosen[earlier] and shop.job_of[later] != shop.job_of[earlier]:
            closes = at > 0 and chosen[path[at - 1]] != chosen[later]
            opens = at + 2 < length and chosen[path[at + 2]] != chosen[later]
            if closes or opens:
                graph.picks[count], count = later, count + 1
    if not count:
        return -1, 0, 0
    later = graph.picks[below(rng, count)]
    return graph.before[later], later, graph.after[later]


@routine
def _best_gap(
    shop: Shop, graph: Graph, chosen: Array, starts: Array, moved: int, machine: int
) -> tuple[int, int]:
    """N-CM: of the gaps that Theorem 1 allows on `machine`, the one with the shortest path through it."""
    none, tails, setups = len(chosen), raw(graph.tails), raw(graph.picks)
    tails[none] = setups[none] = 0
    for at in range(none - 1, -1, -1):
        operation = raw(graph.order)[at]
        job, later, own = raw(shop.following)[operation], raw(graph.after)[operation], raw(chosen)[operation]
        by_job = tails[job] + setups[job] * shop.on_job
        by_machine = tails[later] + setups[later] * (not shop.on_job)
        tails[operation] = (
            choose(by_job > by_machine, by_job, by_machine)
            + raw(graph.ends)[operation]
            - raw(starts)[operation]
        )
        setups[operation] = _setup(shop, chosen, operation, own)
    setup, following = _setup(shop, chosen, moved, machine), shop.following[moved]
    ready, due = graph.ends[shop.previous[moved]], starts[following] if following != none else 2**62
    onward = tails[following] + (
        shop.setup[machine, chosen[following]] if following != none and shop.on_job else 0
    )
    before = graph.last[machine]
    after = none
    least = 2**63 - 1
    gap = (none, none)
    while True:
        # The operation goes after all of L - R, and before all of R - L.
        if before == none or starts[before] < due or graph.ends[before] <= ready:
            start = (
                max(ready + setup, graph.ends[before])
                if shop.on_job
                else max(ready, graph.ends[before] + setup)
            )
            tail = tails[after] + setups[after] * (not shop.on_job)
            if start + max(tail, onward) < least:
                least, gap = start + max(tail, onward), (before, after)
            if before == none or graph.ends[before] <= ready:
                return gap
        before, after = graph.before[before], before


@kernel
def neighbours(
    shop: Shop,
    genomes: tuple[Array, Array],
    starts: Array,
    parents: Array,
    kinds: Array,
    children: tuple[Array, Array],
    moves: Array,
    seed: int,
    first: int,
    graph: Graph,
) -> None:
    """A random neighbour of each of `parents`, of its kind. Row i of `starts` is that of `parents[i]`."""
    for row in range(len(parents)):
        rng, kind = cell(stream(seed, first + row)), kinds[row]
        old, sequence, chosen = genomes[0][parents[row]], children[0][row], children[1][row]
        copy(old, sequence)
        copy(genomes[1][parents[row]], chosen)
        moves[row, OPERATION] = 0
        a, b = two_places(rng, len(sequence))
        if kind == SWAP:
            swap(sequence, a, b)
        elif kind == INSERT:
            move(sequence, b, a - (b < a))
        elif kind == ANY_MACHINE:
            change_choice(shop.choices, rng, chosen)
        else:
            length = _analyse(shop, graph, rng, old, chosen, starts[row])
            moved = -1
            before = 0
            after = 0
            machine = 0
            if kind == SAME_MACHINE:
                moved, before, after = _same_machine(shop, graph, rng, length, chosen)
                machine = chosen[moved]
            else:
                count = 0
                for operation in graph.path[:length]:
                    graph.picks[count] = operation
                    count += shop.first_choice[operation + 1] - shop.first_choice[operation] > 1
                if count:
                    moved = graph.picks[below(rng, count)]
                    machine = other_choice(shop.choices, rng, moved, chosen[moved])
                    before, after = _best_gap(shop, graph, chosen, starts[row], moved, machine)
            if moved >= 0 and _reorder(shop, graph, sequence, moved, before, after):
                moves[row, OLD_MACHINE], moves[row, NEW_MACHINE], moves[row, PATH_LENGTH] = (
                    chosen[moved],
                    machine,
                    length,
                )
                moves[row, OPERATION], chosen[moved] = moved, machine
            else:
                moves[row, OPERATION] = -1
                copy(old, sequence)
