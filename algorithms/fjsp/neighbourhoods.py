"""The five neighbourhoods of Cui (2021), of which N-SM and N-CM move an operation of a critical path."""

from typing import Any, NamedTuple

import numpy as np

from algorithms.fjsp.operators import change_machine, other_machine
from algorithms.fjsp.tables import Shop
from algorithms.randomness import below, stream, two_places
from algorithms.sequences import copy, fill, move, swap
from cpu_fallback.jit import aligned, inline, kernel, routine
from cpu_fallback.memory import cell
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
    return Graph(*(aligned(size + 1, np.int64) for size in [shop.operations] * 7 + [shop.jobs, shop.machines]))


@inline
def _setup(shop: Shop, chosen: Array, operation: int, machine: int) -> int:
    return shop.setup[chosen[operation - 1] if shop.previous[operation] < len(chosen) else -1, machine]


@routine
def _analyse(shop: Shop, graph: Graph, rng: Any, sequence: Array, chosen: Array, starts: Array) -> int:
    """Link the operations, find a critical path (eq. 2-13), and return its length."""
    none = len(sequence)
    fill(graph.done, 0)
    fill(graph.last, none)
    for at in range(none):
        graph.order[at] = operation = shop.first_operation[sequence[at]] + graph.done[sequence[at]]
        graph.done[sequence[at]] += 1
        graph.before[operation] = before = graph.last[chosen[operation]]
        graph.after[before] = graph.last[chosen[operation]] = operation
        graph.after[operation] = none
        graph.ends[operation] = starts[operation] + shop.durations[operation, chosen[operation]]
    latest, ties, operation = -1, 0, none
    for each in range(none):
        if graph.ends[each] >= latest:
            ties, latest = 1 + ties * (graph.ends[each] == latest), graph.ends[each]
            operation = each if below(rng, ties) == 0 else operation
    length = 0
    while operation != none:
        graph.path[length], length = operation, length + 1
        setup, job, machine = _setup(shop, chosen, operation, chosen[operation]), shop.previous[operation], graph.before[operation]
        # Under resources neither need be tight, so the one that frees the operation later is taken.
        by_job = graph.ends[job] + setup * shop.on_job if job != none else -1
        by_machine = graph.ends[machine] + setup * (not shop.on_job) if machine != none else -1
        operation = job if by_job > by_machine or (by_job == by_machine and below(rng, 2)) else machine
    return length


@routine
def _reorder(shop: Shop, graph: Graph, sequence: Array, moved: int, before: int, after: int) -> bool:
    """Write a sequence in which `moved` is between two neighbours on its machine, unless that is a cycle."""
    none = len(sequence)
    graph.after[graph.before[moved]], graph.before[graph.after[moved]] = graph.after[moved], graph.before[moved]
    graph.before[moved], graph.after[before], graph.before[after] = before, moved, moved
    # Depth first from the old order, so that little else changes: 1 is on the stack and 2 is written.
    marks, stack, written = graph.tails, graph.picks, 0
    fill(marks, 0)
    marks[none] = 2
    for first in graph.order[:none]:
        stack[0], depth = first, int(marks[first] == 0)
        while depth:
            top = stack[depth - 1]
            marks[top] = 1
            waiting = shop.previous[top] if marks[shop.previous[top]] != 2 else graph.before[top]
            if marks[waiting] == 1:
                return False
            if marks[waiting] == 0:
                stack[depth], depth = waiting, depth + 1
            else:
                sequence[written], written = shop.job_of[top], written + 1
                marks[top], depth = 2, depth - 1
    return True


@routine
def _same_machine(shop: Shop, graph: Graph, rng: Any, length: int, chosen: Array) -> tuple[int, int, int]:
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
def _best_gap(shop: Shop, graph: Graph, chosen: Array, starts: Array, moved: int, machine: int) -> tuple[int, int]:
    """N-CM: of the gaps that Theorem 1 allows on `machine`, the one with the shortest path through it."""
    none, tails = len(chosen), graph.tails
    tails[none] = 0
    for at in range(none - 1, -1, -1):
        operation = graph.order[at]
        job, later = shop.following[operation], graph.after[operation]
        by_job = tails[job] + (_setup(shop, chosen, job, chosen[job]) if job != none and shop.on_job else 0)
        by_machine = tails[later] + (_setup(shop, chosen, later, chosen[later]) if later != none and not shop.on_job else 0)
        tails[operation] = max(by_job, by_machine) + shop.durations[operation, chosen[operation]]
    setup, following = _setup(shop, chosen, moved, machine), shop.following[moved]
    ready, due = graph.ends[shop.previous[moved]], starts[following] if following != none else 2**62
    onward = tails[following] + (shop.setup[machine, chosen[following]] if following != none and shop.on_job else 0)
    before, after, least, gap = graph.last[machine], none, 2**63 - 1, (none, none)
    while True:
        # The operation goes after all of L - R, and before all of R - L.
        if before == none or starts[before] < due or graph.ends[before] <= ready:
            start = max(ready + setup, graph.ends[before]) if shop.on_job else max(ready, graph.ends[before] + setup)
            tail = tails[after] + (_setup(shop, chosen, after, machine) if after != none and not shop.on_job else 0)
            if start + max(tail, onward) < least:
                least, gap = start + max(tail, onward), (before, after)
            if before == none or graph.ends[before] <= ready:
                return gap
        before, after = graph.before[before], before


@kernel
def neighbours(
    shop: Shop, genomes: tuple[Array, Array], starts: Array, parents: Array, kinds: Array, children: tuple[Array, Array], moves: Array, seed: int, first: int, graph: Graph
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
            change_machine(shop, rng, chosen)
        else:
            length, moved, before, after, machine = _analyse(shop, graph, rng, old, chosen, starts[row]), -1, 0, 0, 0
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
                    machine = other_machine(shop, rng, moved, chosen[moved])
                    before, after = _best_gap(shop, graph, chosen, starts[row], moved, machine)
            if moved >= 0 and _reorder(shop, graph, sequence, moved, before, after):
                moves[row, OLD_MACHINE], moves[row, NEW_MACHINE], moves[row, PATH_LENGTH] = chosen[moved], machine, length
                moves[row, OPERATION], chosen[moved] = moved, machine
            else:
                moves[row, OPERATION] = -1
                copy(old, sequence)
