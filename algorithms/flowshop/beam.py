"""Bidirectional beam search (Libralesso, Focke, Secardin and Jost 2022).

A node has jobs fixed at both ends of the sequence. Nodes are ranked by their bound and by the share of
each end that is idle; unlike in the paper, a machine's idle time weighs more the less of it the machine
can afford. All of a node's children are priced together, one lane for each job, in single precision:
that only guides the search, and the sequence found is scored exactly afterwards.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.sequences import copy
from cpu_fallback.flowshop.plain import completions
from cpu_fallback.toolkit.jit import aligned, inline, kernel, own, routine
from cpu_fallback.toolkit.memory import raw
from cpu_fallback.toolkit.vectors import Lanes, bits, load, select, splat, store, total
from instances.flowshop.model import FlowShop
from instances.times import Array

LANES = 16
# A node's rows, each by machine. The second of a pair is for the end of the sequence.
_FRONT, _IDLE, _REMAINING, _ROWS = 0, 2, 4, 5
# The fields of `numbers`.
LEVEL, NODES, NEXT, CANDIDATES, THRESHOLD, _ALTERNATE = range(6)
OPEN = 2**62
# A candidate's choice holds its parent, its job and its end.
PARENT, JOB = 15, 0x3FFF


class Tables(NamedTuple):
    times: Array  # By job and machine.
    blocks: Array  # By block of jobs, machine and lane.
    powers: Array  # A bit for each lane.
    bounds: Array  # Scratch, by end and job.
    around: Array  # Scratch, by end and machine: the work that must follow a start.
    guides: Array


class Beam(NamedTuple):
    nodes: Array  # By the level's parity, node, row and machine.
    left: Array  # By parity, node and block: a bit for each job that is not yet placed.
    choices: Array  # By level and node.
    candidates: Array  # A key that orders each, and its choice.
    weights: Array  # By machine, then a time that is added to the length of an end.
    numbers: Array


def new_tables(shop: FlowShop) -> Tables:
    padded = np.pad(shop.ticks, ((0, -shop.jobs % LANES), (0, 0)))
    blocks = padded.reshape(-1, LANES, shop.machines).swapaxes(1, 2)
    scratch = (aligned(shape, np.float32) for shape in ((2, len(padded)), (2, shop.machines), LANES))
    return Tables(
        own(shop.ticks, np.float32), own(blocks, np.float32), own(1 << np.arange(LANES), np.int32), *scratch
    )


def widest(shop: FlowShop) -> int:
    """The width that keeps a beam within about 150 MB, and a choice within 32 bits."""
    return min(max(150_000_000 // (5 * shop.jobs + 40 * shop.machines + 32), 1), 1 << 17)


def new_beam(shop: FlowShop, width: int, known: int, alternate: bool, ends: Sequence[Array] = ()) -> Beam:
    """It takes the ends in turn if `alternate`, and otherwise the one with fewer children under `known`.

    `ends` are jobs that are already placed: first the front, then the back.
    """
    mean = shop.ticks.mean()
    weights = (known - shop.ticks.sum(axis=0) + mean) ** -2.0
    # When all nodes have as many jobs at each end, the first jobs' idle time can be made to count less.
    weights = own([*weights / weights.mean(), mean * (10 if alternate else 0.01)], np.float32)
    root = np.zeros((_ROWS, shop.machines))
    waiting = np.ones(shop.jobs, bool)
    for end, jobs in enumerate(ends):
        way, waiting[jobs] = 1 - 2 * end, False
        if len(jobs):
            root[_FRONT + end] = completions(shop.ticks[jobs[::way], ::way])[-1, ::way]
            root[_IDLE + end] = root[_FRONT + end] - shop.ticks[jobs].sum(axis=0)
    root[_REMAINING] = shop.ticks[waiting].sum(axis=0)
    return from_root(root, waiting, width, weights, alternate)


def from_root(root: Array, waiting: Array, width: int, weights: Array, alternate: bool = False) -> Beam:
    """A beam of one node, for the jobs that are `waiting`."""
    blocks, jobs = -(-len(waiting) // LANES), int(waiting.sum())
    nodes, left = np.zeros((2, width, *root.shape), np.float32), np.zeros((2, width, blocks), np.uint16)
    nodes[0, 0], left[0, 0] = (
        root,
        np.packbits(np.pad(waiting, (0, -len(waiting) % LANES)), bitorder="little").view(np.uint16),
    )
    candidates = np.zeros((2, 2 * width + jobs + LANES), np.int64)
    return Beam(
        nodes,
        left,
        np.zeros((jobs, width), np.uint32),
        candidates,
        weights,
        own([0, 1, 0, 0, OPEN, alternate]),
    )


def is_over(beam: Beam) -> bool:
    return beam.numbers[LEVEL] == len(beam.choices) or beam.numbers[NODES] == 0


def best_sequence(beam: Beam) -> Array | None:
    """Of a beam that is over; None if every node reached the best makespan known."""
    if not beam.numbers[NODES]:
        return None
    jobs = len(beam.choices)
    leaves = beam.nodes[jobs % 2, : beam.numbers[NODES]]
    return traced(beam, int((leaves[:, _FRONT] + leaves[:, _FRONT + 1]).max(axis=1).argmin()))


def traced(beam: Beam, node: int) -> Array:
    """The sequence of a leaf."""
    ends: tuple[list[int], list[int]] = [], []
    for choices in beam.choices[::-1]:
        choice = int(choices[node])
        ends[choice & 1].append(choice >> 1 & JOB)
        node = choice >> PARENT
    return np.array(ends[0][::-1] + ends[1], np.int32)


@routine
def keep_best(candidates: Array, count: int, width: int) -> int:
    """Move the `width` least keys to the front (Hoare's selection), and return the largest of them."""
    keys, choices, low, high = raw(candidates[0]), raw(candidates[1]), 0, count - 1
    while low < high:
        pivot, i, j = keys[width - 1], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while pivot < keys[j]:
                j -= 1
            if i <= j:
                keys[i], keys[j], choices[i], choices[j] = keys[j], keys[i], choices[j], choices[i]
                i, j = i + 1, j - 1
        low, high = i if j < width - 1 else low, j if width - 1 < i else high
    return keys[width - 1]


@inline
def _choose_end(tables: Tables, node: Array, left: Array, known: np.float32) -> int:
    """Bound every child at both ends; a job that is placed, or cannot beat `known`, gets `known`."""
    machines, fronts, around = node.shape[1], raw(node), raw(tables.around)
    for k in range(machines):
        around[k] = node[_REMAINING, k] + node[_FRONT + 1, k]
        around[machines + k] = node[_REMAINING, k] + node[_FRONT, k]
    zero = splat(0, load(tables.bounds, 0, LANES))
    fewer = higher = zero
    for block in range(len(left)):
        head = tail = forward = backward = zero
        for k in range(machines if left[block] else 0):
            mirror = machines - 1 - k
            head, tail = max(head, fronts[k]), max(tail, fronts[machines + mirror])
            forward, backward = (
                max(forward, head + around[k]),
                max(backward, tail + around[machines + mirror]),
            )
            head = head + load(tables.blocks, (block * machines + k) * LANES, LANES)
            tail = tail + load(tables.blocks, (block * machines + mirror) * LANES, LANES)
        waiting = (load(tables.powers, 0, LANES) & left[block]) > 0
        forward, backward = (
            select(waiting, min(forward, known), known),
            select(waiting, min(backward, known), known),
        )
        store(tables.bounds, block * LANES, forward)
        store(tables.bounds, (len(left) + block) * LANES, backward)
        fewer = fewer + select(forward < known, 1, zero) - select(backward < known, 1, zero)
        higher = higher + (backward - forward)
    return 1 if total(fewer) > 0 or (total(fewer) == 0 and total(higher) > 0) else 0


@inline
def _idle_share(tables: Tables, node: Array, weights: Array, end: int, block: int) -> Lanes:
    """For each child, the sum over machines of the share of this end that is idle."""
    machines, fronts, idle = node.shape[1], raw(node[_FRONT + end]), raw(node[_IDLE + end])
    done = share = splat(0, load(tables.bounds, 0, LANES))
    for step in range(machines):
        k = machines - 1 - step if end else step
        start = max(done, fronts[k])
        done = start + load(tables.blocks, (block * machines + k) * LANES, LANES)
        share = share + (start + (idle[k] - fronts[k])) * weights[k] / (done + weights[machines])
    return share


@inline
def nominate(beam: Beam, guides: Array, guide: Lanes, chosen: int, choice: int, count: int) -> int:
    """Add the `chosen` lanes to `count` candidates. `choice` is the first lane's, and `guides` scratch."""
    if chosen:
        store(guides, 0, guide)
        for lane in range(LANES):
            beam.candidates[0, count], beam.candidates[1, count] = guides[lane], choice + 2 * lane
            count += chosen >> lane & 1
    return count


@inline
def close_node(beam: Beam, count: int) -> None:
    width = beam.nodes.shape[1]
    if count >= 2 * width:
        beam.numbers[THRESHOLD], count = keep_best(beam.candidates, count, width), width
    beam.numbers[CANDIDATES] = count


@inline
def survivors(beam: Beam) -> int:
    """Put the best candidates first, start the next level, and return their number."""
    numbers = beam.numbers
    count = min(numbers[CANDIDATES], beam.nodes.shape[1])
    if count:
        keep_best(beam.candidates, numbers[CANDIDATES], count)
    numbers[LEVEL] += 1
    numbers[NODES], numbers[NEXT], numbers[CANDIDATES], numbers[THRESHOLD] = count, 0, 0, OPEN
    return count


@inline
def inherit(beam: Beam, level: int, child: int) -> tuple[Array, int, int]:
    """A survivor's node, still as its parent's, with its job and its end."""
    beam.choices[level, child] = choice = beam.candidates[1, child]
    parent, job = choice >> PARENT, choice >> 1 & JOB
    node, left = beam.nodes[1 - level % 2, child], beam.left[1 - level % 2, child]
    copy(beam.nodes[level % 2, parent], node)
    copy(beam.left[level % 2, parent], left)
    left[job // LANES] ^= 1 << job % LANES
    return node, job, choice & 1


@routine
def _expand(beam: Beam, tables: Tables, parent: int, known: np.float32) -> None:
    numbers = beam.numbers
    filled = np.float32(
        1 - (len(beam.choices) - numbers[LEVEL] - 1) / len(tables.times)
    )  # The bound takes over from idle time.
    node, left = beam.nodes[numbers[LEVEL] % 2, parent], beam.left[numbers[LEVEL] % 2, parent]
    end, other, weights, machines = (
        _choose_end(tables, node, left, known),
        np.float32(0),
        raw(beam.weights),
        node.shape[1],
    )
    end = numbers[LEVEL] % 2 if numbers[_ALTERNATE] else end
    for k in range(machines):
        length = node[_FRONT + 1 - end, k]
        other += weights[k] * (
            node[_IDLE + 1 - end, k] / (length + weights[machines]) if length else np.float32(1)
        )
    count = numbers[CANDIDATES]
    for block in range(len(left)):
        bound = load(tables.bounds, (end * len(left) + block) * LANES, LANES)
        if not bits(bound < known):
            continue
        idle = _idle_share(tables, node, weights, end, block) + other
        guide = min(bound * (filled + (1 - filled) * idle) * 256, 2.0**61)
        chosen = bits((bound < known) & (guide < numbers[THRESHOLD]))
        count = nominate(
            beam, tables.guides, guide, chosen, parent << PARENT | block * LANES << 1 | end, count
        )
    close_node(beam, count)


@routine
def _descend(beam: Beam, tables: Tables) -> None:
    """Make the best candidates the nodes of the next level."""
    level, machines = beam.numbers[LEVEL], tables.times.shape[1]
    for child in range(survivors(beam)):
        node, job, end = inherit(beam, level, child)
        fronts, idle, remaining = raw(node[_FRONT + end]), raw(node[_IDLE + end]), raw(node[_REMAINING])
        times, done = raw(tables.times[job]), np.float32(0)
        for step in range(machines):
            k = machines - 1 - step if end else step
            start = max(done, fronts[k])
            idle[k] += start - fronts[k]
            fronts[k] = done = start + times[k]
            remaining[k] -= times[k]


@kernel
def advance(beam: Beam, tables: Tables, known: float, work: int, allowance: int) -> int:
    """Search for `work` nanoseconds or so, and return the children priced."""
    numbers, jobs, machines, used = beam.numbers, len(beam.choices), tables.times.shape[1], 0
    while work > 0 and numbers[LEVEL] < jobs and numbers[NODES] and used + jobs - numbers[LEVEL] <= allowance:
        _expand(beam, tables, numbers[NEXT], np.float32(known))
        used += jobs - numbers[LEVEL]
        work -= (len(tables.blocks) + 4) * machines * 7 + 100
        numbers[NEXT] += 1
        if numbers[NEXT] == numbers[NODES]:
            _descend(beam, tables)
    return used
