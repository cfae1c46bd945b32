"""What every beam search over sequences shares: its nodes, the choice of survivors, and the way back.

A guide prices all of a node's children together, one lane for each job, and nominates them.
"""

from typing import NamedTuple

import numpy as np

from algorithms.sequences import copy
from compiler.numba.jit import aligned_copy, inline, routine
from compiler.numba.memory import raw
from compiler.numba.structs import Struct
from compiler.numba.vectors import Lanes, store
from instances.flowshop.model import FlowShop
from instances.times import Array

LANES = 16
OPEN = 2**62
# A candidate's choice holds its parent, its job and its end.
PARENT, JOB = 15, 0x3FFF


class Frontier(Struct):
    """A beam's `numbers`."""

    level: int
    nodes: int  # Of that level.
    next: int  # The node to expand.
    candidates: int
    threshold: int  # The key that a candidate must beat.


class Beam(NamedTuple):
    nodes: Array  # By the level's parity, node, row and machine.
    left: Array  # By parity, node and block: a bit for each job that is not yet placed.
    choices: Array  # By level and node.
    candidates: Array  # A key that orders each, and its choice.
    weights: Array  # The guide's.
    numbers: Array


def widest(shop: FlowShop) -> int:
    """The width that keeps a beam within about 150 MB, and a choice within 32 bits."""
    return min(max(150_000_000 // (5 * shop.jobs + 40 * shop.machines + 32), 1), 1 << 17)


def from_root(root: Array, waiting: Array, width: int, weights: Array) -> Beam:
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
        aligned_copy([0, 1, 0, 0, OPEN]),
    )


def is_over(beam: Beam) -> bool:
    return Frontier(beam.numbers).level == len(beam.choices) or Frontier(beam.numbers).nodes == 0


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
    keys = raw(candidates[0])
    choices = raw(candidates[1])
    low = 0
    high = count - 1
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
        Frontier(beam.numbers).threshold, count = keep_best(beam.candidates, count, width), width
    Frontier(beam.numbers).candidates = count


@inline
def survivors(beam: Beam) -> int:
    """Put the best candidates first, start the next level, and return their number."""
    frontier = Frontier(beam.numbers)
    count = min(frontier.candidates, beam.nodes.shape[1])
    if count:
        keep_best(beam.candidates, frontier.candidates, count)
    frontier.level += 1
    frontier.nodes, frontier.next, frontier.candidates, frontier.threshold = count, 0, 0, OPEN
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
