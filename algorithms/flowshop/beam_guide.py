"""Bidirectional beam search (after Libralesso, Focke, Secardin and Jost 2022), guided by soft longest paths.

A node has jobs fixed at both ends of the sequence, which grow in turn. The jobs between them are taken as a
few equal lumps of work, and the makespan is estimated as a soft maximum over all paths through those. One
pass forward and one back give the estimate's slopes, from which all children are priced together, one lane
for each job. Single precision and rough powers only guide the search: what it finds is scored exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.flowshop.beam import (
    LANES,
    PARENT,
    Beam,
    Frontier,
    close_node,
    from_root,
    inherit,
    nominate,
    survivors,
    traced,
)
from compiler.numba.fast_math import exp2, log2
from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from compiler.numba.structs import Struct
from compiler.numba.vectors import bits, load, splat
from cpu_fallback.flowshop.plain import completions
from instances.flowshop.model import FlowShop
from instances.times import Array

_LUMPS = 4
# A node's rows, each by machine: when the front ends, how long the back takes, and the work between them.
# The last row holds one number, the credit for the jobs that are placed.
_FRONT, _BACK, _REMAINING, _CREDIT, _ROWS = range(5)
# The first six of a level's weights, or their logarithms, as tools/fit_beam_guide.py fits them: a constant,
# slopes in log(jobs left / 50) and log(machines / 20), and how much a retry varies it.
_FIT = np.array(
    [
        [0.29, 0.2, 0.19, 0.15],
        [0.99, 0.32, 0.0, 0.12],
        [-0.33, -0.16, 0.41, 0.1],
        [0.06, 0.0, -0.11, 0.05],
        [-0.19, -0.4, -0.08, 0.2],
        [0.21, 0.0, -0.15, 0.07],
    ]
)
_BEYOND_THE_AIM = 4
_MOST_GROWTH = 300  # The logarithm of the weight that a path may gain by its turns, so that no sum overflows.
# The rows of `paths`, each by machine in the order in which the growing end meets them.
_LUMP, _ONWARD, _USE, _REACHED = range(4)


class _Weights(Struct):
    """A beam's weights have such a row for each level."""

    softness: float  # The length by which a path's weight doubles.
    step: float  # What a path gains by a machine, beyond that machine's mean time.
    turn: float  # A path's weight for each machine that it passes between two lumps.
    stretch: float  # Of the differences between the machines' work.
    trust: float  # In the credits.
    bound: float  # The weight of the lower bound.
    aim: float  # Beyond which the bound weighs much more.
    side: Array  # 0 for the front, and 1 for the back.


class Style(NamedTuple):
    """What makes one beam differ from the next."""

    side: int = 0  # It starts at the front, or at the back if this is 1.
    aim: float = 2.0**62
    luck: tuple[float, ...] = (0.0,) * len(_FIT)


class Tables(NamedTuple):
    times: Array  # By job and machine.
    blocks: Array  # By block of jobs, machine and lane.
    credits: Array  # By job: long and uneven ones are harder to fit, so a node gains by having placed them.
    passage: Array  # By end and machine: a mean job's time to get there.
    paths: Array  # Scratch, like the next two.
    slopes: Array  # Of the estimate, by machine: in the end's finish, and in the work left.
    guides: Array


def _spread(shop: FlowShop) -> float:
    """Of the jobs' times on one machine."""
    return max(float(np.sqrt(shop.ticks.var(axis=0).mean())), 1e-3 * float(shop.ticks.mean()), 1e-3)


def new_tables(shop: FlowShop) -> Tables:
    padding, means = (0, -shop.jobs % LANES), shop.ticks.mean(axis=0)
    blocks = np.pad(shop.ticks, (padding, (0, 0))).reshape(-1, LANES, shop.machines).swapaxes(1, 2)
    extra = shop.ticks - means
    credits = 0.25 * extra.mean(axis=1) + 0.14 * (extra**2).mean(axis=1) / _spread(shop)
    return Tables(
        times=aligned_copy(shop.ticks, np.float32),
        blocks=aligned_copy(blocks, np.float32),
        credits=aligned_copy(np.pad(credits, padding), np.float32),
        passage=aligned_copy([each.cumsum() - each / 2 for each in (means, means[::-1])], float),
        paths=aligned((_REACHED + _LUMPS + 1, shop.machines), float),
        slopes=aligned((2, shop.machines), np.float32),
        guides=aligned(LANES, np.float32),
    )


def random_style(shop: FlowShop, known: float, rng: np.random.Generator) -> Style:
    """The first jobs at each end decide much, and an aim below the best makespan `known` changes them."""
    aim = known - 2 * _spread(shop) * rng.random() ** 2
    return Style(int(rng.integers(2)), aim, tuple(rng.normal(size=len(_FIT))))


def _weights(shop: FlowShop, jobs: int, style: Style) -> Array:
    """For the levels that place so many jobs."""
    left, spread = np.arange(jobs)[::-1], _spread(shop)
    fixed = _FIT[:, 0] + _FIT[:, 2] * np.log(shop.machines / 20) + _FIT[:, 3] * style.luck
    softness, step, turn, stretch, trust, bound = fixed[:, None] + _FIT[:, 1:2] * np.log((left + 1) / 50)
    weights = _Weights(rows := aligned((jobs, len(_Weights.FIELDS)), float))
    weights.softness = spread * np.exp(softness)
    weights.step = spread * step
    weights.turn = np.exp(turn.clip(max=_MOST_GROWTH / shop.machines))
    weights.stretch = np.exp(stretch)
    weights.trust = np.exp(trust) * left / (left + 10)
    weights.bound = bound.clip(0)
    weights.aim = style.aim
    weights.side = (np.arange(jobs) + style.side) % 2
    return rows


def new_beam(shop: FlowShop, width: int, style: Style, ends: Sequence[Array] = ()) -> Beam:
    """`ends` are jobs that are already placed: first the front, then the back."""
    root, waiting = np.zeros((_ROWS, shop.machines)), np.ones(shop.jobs, bool)
    for end, jobs in enumerate(ends):
        way, waiting[jobs] = 1 - 2 * end, False
        if len(jobs):
            root[end] = completions(shop.ticks[jobs[::way], ::way])[-1, ::way]
    root[_REMAINING] = shop.ticks[waiting].sum(axis=0)
    return from_root(root, waiting, width, _weights(shop, int(waiting.sum()), style))


def best_sequence(beam: Beam) -> Array | None:
    """Of a beam that is over; None if every node reached the best makespan known."""
    leaves = beam.nodes[len(beam.choices) % 2, : Frontier(beam.numbers).nodes]
    if not len(leaves):
        return None
    return traced(beam, int((leaves[:, _FRONT] + leaves[:, _BACK]).max(axis=1).argmin()))


@inline
def _as_weights(lengths: Array, scale: float, least: float) -> float:
    longest = lengths[0]
    for at in range(len(lengths)):
        longest = max(longest, raw(lengths)[at])
    for at in range(len(lengths)):
        raw(lengths)[at] = exp2(max((raw(lengths)[at] - longest) * scale, least))
    return longest


@routine
def _estimate(tables: Tables, node: Array, weights: _Weights, end: int) -> float:
    """The soft longest path through a node. It leaves its slopes in the tables."""
    machines = node.shape[1]
    paths = tables.paths
    sharpness = 1 / weights.softness
    lump = raw(paths[_LUMP])
    onward = raw(paths[_ONWARD])
    use = raw(paths[_USE])
    reached = raw(paths[_REACHED:])
    turn, stretch, work = weights.turn, weights.stretch, 0.0
    for step in range(machines):
        k = machines - 1 - step if end else step
        passage = raw(tables.passage[end])[step] + weights.step * step
        reached[step], onward[step] = raw(node[end])[k] - passage, raw(node[1 - end])[k] + passage
        lump[step], use[step] = raw(node[_REMAINING])[k], 0
        work += lump[step]
    longest = _as_weights(paths[_REACHED], sharpness, -200.0) + _as_weights(paths[_ONWARD], sharpness, -200.0)
    longest += stretch * _as_weights(paths[_LUMP], sharpness * stretch / _LUMPS, -400.0 / _LUMPS)

    # The sums of the paths' weights, to each machine after each lump, and then from there on.
    for done in range(_LUMPS):
        above, share = 0.0, turn if done else 0.0
        for step in range(machines):
            above = above * share + reached[done * machines + step]
            reached[(done + 1) * machines + step] = above * lump[step]
    for done in range(_LUMPS - 1, -1, -1):
        below, share = 0.0, turn if done else 0.0
        for step in range(machines - 1, -1, -1):
            use[step] += reached[(done + 1) * machines + step] * onward[step]
            onward[step] = below = below * share + onward[step] * lump[step]
    whole = 0.0
    for step in range(machines):
        whole += reached[step] * onward[step]
    share = 1 / whole
    for step in range(machines):
        raw(tables.slopes)[step] = reached[step] * onward[step] * share + 2.0**-80
        raw(tables.slopes)[machines + step] = (
            use[step] * share * (stretch / _LUMPS) + (1 - stretch) / machines
        )
    return longest + weights.softness * log2(whole) + (1 - stretch) * work / machines


@routine
def _expand(beam: Beam, tables: Tables, parent: int, known: np.float32) -> None:
    level, count = Frontier(beam.numbers).level, Frontier(beam.numbers).candidates
    node, left = beam.nodes[level % 2, parent], beam.left[level % 2, parent]
    weights = _Weights(beam.weights[level])
    machines, end, slopes = node.shape[1], int(weights.side), raw(tables.slopes)
    base = _estimate(tables, node, weights, end) - weights.trust * node[_CREDIT, 0]
    near, far, remaining = raw(node[end]), raw(node[1 - end]), raw(node[_REMAINING])
    zero, sharpness = splat(0, load(tables.guides, 0, LANES)), np.float32(1 / weights.softness)
    for block in range(len(left)):
        if not left[block]:
            continue
        done = bound = growth = relief = zero
        for step in range(machines):
            k = machines - 1 - step if end else step
            time, start = load(tables.blocks, (block * machines + k) * LANES, LANES), max(done, near[k])
            done, bound = start + time, max(bound, start + (remaining[k] + far[k]))
            growth = growth + exp2(min((done - near[k]) * sharpness, 60)) * slopes[step]
            relief = relief + time * slopes[machines + step]
        relief = relief + load(tables.credits, block * LANES, LANES) * weights.trust
        guide = log2(growth) * weights.softness - relief + bound * weights.bound + base
        guide = guide + max(bound - weights.aim, 0) * _BEYOND_THE_AIM
        guide = max(min(guide * 256, 2.0**61), -(2.0**61))
        chosen = bits((bound < known) & (guide < Frontier(beam.numbers).threshold)) & left[block]
        count = nominate(
            beam, tables.guides, guide, chosen, parent << PARENT | block * LANES << 1 | end, count
        )
    close_node(beam, count)


@routine
def _descend(beam: Beam, tables: Tables) -> None:
    """Make the best candidates the nodes of the next level."""
    level, machines = Frontier(beam.numbers).level, tables.times.shape[1]
    for child in range(survivors(beam)):
        node, job, end = inherit(beam, level, child)
        near = raw(node[end])
        remaining = raw(node[_REMAINING])
        times = raw(tables.times[job])
        done = np.float32(0)
        node[_CREDIT, 0] += tables.credits[job]
        for step in range(machines):
            k = machines - 1 - step if end else step
            near[k] = done = max(done, near[k]) + times[k]
            remaining[k] -= times[k]


@kernel
def advance(beam: Beam, tables: Tables, known: float, work: int, allowance: int) -> int:
    """Search for `work` nanoseconds or so, and return the children priced."""
    frontier = Frontier(beam.numbers)
    jobs = len(beam.choices)
    machines = tables.times.shape[1]
    used = 0
    while work > 0 and frontier.level < jobs and frontier.nodes and used + jobs - frontier.level <= allowance:
        _expand(beam, tables, frontier.next, np.float32(known))
        used += jobs - frontier.level
        work -= (len(tables.blocks) + 8) * machines * 4 + 100
        frontier.next += 1
        if frontier.next == frontier.nodes:
            _descend(beam, tables)
    return used
