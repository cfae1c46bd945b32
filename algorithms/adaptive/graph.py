"""The current genome's schedule as a graph, and the moves on its critical paths.

The sequence is kept in the order of the starts, so a place in it is also a place in time.
"""

import numpy as np

from algorithms.adaptive.layout import END, MACHINE, START, Layout
from algorithms.adaptive.moves import ANY_JOB, NEXT, REASSIGN, TO_EDGE, Move, Moves, change, mend
from algorithms.adaptive.screening import Screen, estimate, passes
from algorithms.adaptive.state import BY_JOB, BY_MACHINE, CURRENT, EARLIER, ORDER, PATH, TRIAL, Counts, Walker
from algorithms.randomness import Rng, below, random_bits
from compiler.numba.memory import choose
from instances.times import Array

_TRIES, _SCREENED_TRIES, _PATH_USES = 12, 48, 16


def load_of(records: Array) -> float:
    total = records[END, 0] - records[START, 0]
    for operation in range(1, records.shape[1] - 1):
        total += records[END, operation] - records[START, operation]
    return float(total)


def _sort(order: Array, records: Array) -> None:
    """By insertion, since most of it is in order."""
    starts, ends = records[START], records[END]
    for place in range(1, len(order)):
        ours, at = order[place], place
        start = starts[ours]
        while at and starts[other := order[at - 1]] >= start:
            if starts[other] == start and (ends[other], other) < (ends[ours], ours):
                break
            order[at], at = other, at - 1
        order[at] = ours


def adopt(own: Walker, moves: Moves, layout: Layout, records: Array) -> None:
    """Take the records of a trial that has become the current genome, and write their order into it."""
    counts, order, genes = Counts(own.counts), own.graph[ORDER], own.genes[CURRENT]
    own.records[:] = records
    counts.linked = counts.path_length = 0
    _sort(order, records)
    sequence = genes[layout.start : layout.start + len(order)]
    if layout.aligned is not None and layout.choices is not None:
        following, chosen = layout.aligned.copy(), np.empty(len(order), genes.dtype)
        for place, gene in enumerate(sequence):
            chosen[following[int(gene)]] = genes[layout.choices[place]]
            following[int(gene)] += 1
        for place, operation in enumerate(order):
            genes[layout.choices[place]] = chosen[operation]
    for place, operation in enumerate(order):
        if layout.ranks is None:
            sequence[place] = layout.genes[operation]
        else:
            sequence[layout.genes[operation]] = layout.ranks[place]
    mend(moves, genes)
    own.genes[TRIAL] = genes


def _link(own: Walker, layout: Layout) -> None:
    on_machine, of_job = np.full(layout.machines, -1, np.int32), np.full(len(layout.first), -1, np.int32)
    for place, operation in enumerate(own.graph[ORDER]):
        machine, job = int(own.records[MACHINE, operation]), layout.jobs[operation]
        own.graph[BY_MACHINE, place], own.graph[BY_JOB, place] = on_machine[machine], of_job[job]
        on_machine[machine] = of_job[job] = place
    Counts(own.counts).linked = 1


def _last_place(own: Walker, layout: Layout, rng: Rng, of_any_job: bool) -> int:
    order, ends = own.graph[ORDER], own.records[END]
    last = len(order) - 1
    if of_any_job:
        job = layout.jobs[below(rng, len(order))]
        while layout.jobs[order[last]] != job:
            last -= 1
        return last
    ties = 1
    for place in range(last - 1, max(last - 2 * layout.machines, -1), -1):
        if ends[order[place]] >= ends[order[last]]:
            ties = 1 + ties * (ends[order[place]] == ends[order[last]])
            last = place if below(rng, ties) == 0 else last
    return last


def _find_path(own: Walker, layout: Layout, rng: Rng, of_any_job: bool) -> None:
    """Backward. Of an operation's two predecessors, the one that ends later is taken to delay it."""
    graph, ends = own.graph, own.records[END]
    place, length, coins = _last_place(own, layout, rng, of_any_job), 0, np.int64(random_bits(rng))
    while place >= 0:
        graph[PATH, length], length = place, length + 1
        a, b = graph[BY_MACHINE, place], graph[BY_JOB, place]
        first, second = ends[graph[ORDER, max(a, 0)]], ends[graph[ORDER, max(b, 0)]]
        is_second = (second > first) | ((second == first) & (coins >> (length & 63) & 1 == 1))
        place = choose((a < 0) | ((b >= 0) & is_second), b, a)
    Counts(own.counts).path_length = length


def _take(own: Walker, layout: Layout, place: int, source: int) -> None:
    """The trial gets at one place what the current genome has at another."""
    trial, genes, order = own.genes[TRIAL], own.genes[CURRENT], own.graph[ORDER]
    if layout.ranks is None:
        trial[layout.start + place] = genes[layout.start + source]
    else:
        trial[layout.start + layout.genes[order[source]]] = genes[layout.start + layout.genes[order[place]]]
    if layout.aligned is not None and layout.choices is not None:
        trial[layout.choices[place]] = genes[layout.choices[source]]


def _group(own: Walker, layout: Layout, side: int, place: int) -> int:
    operation = own.graph[ORDER, place]
    return choose(
        side == BY_JOB, layout.machines + layout.jobs[operation], int(own.records[MACHINE, operation])
    )


def _drag(own: Walker, layout: Layout, side: int, source: int, target: int) -> bool:
    """One operation passes another of its machine or job, with all that must stay on its side of it.

    False if the other is among those.
    """
    held = np.zeros(layout.machines + len(layout.first), np.uint8)
    passed, dragged = np.empty(len(layout.jobs), np.int32), np.empty(len(layout.jobs), np.int32)
    step, shared = 1 if source < target else -1, _group(own, layout, side, source)
    held[_group(own, layout, 1 - side, source)], dragged[0], stay, go = 1, source, 0, 1
    for place in range(source + step, target + step, step):
        ours, other = _group(own, layout, side, place), _group(own, layout, 1 - side, place)
        goes = held[ours] | held[other]
        if goes and ours == shared:
            return False
        held[ours] = held[other] = goes
        passed[stay] = dragged[go] = place
        stay, go = stay + 1 - goes, go + goes
    for at in range(stay):
        _take(own, layout, source + step * at, passed[at])
    for at in range(go):
        _take(own, layout, source + step * (stay + at), dragged[at])
    return True


def _reorder(own: Walker, layout: Layout, rng: Rng, kind: int, screen: Screen | None) -> tuple[int, int]:
    """Within a block of the path. Returns the first and the last place that differ, or -1."""
    graph, length = own.graph, Counts(own.counts).path_length
    path, at = graph[PATH], below(rng, max(length - 1, 1))
    side = BY_MACHINE if graph[BY_MACHINE, path[at]] == path[at + 1] else BY_JOB
    if length < 2 or (not layout.is_open and (side == BY_JOB or graph[BY_JOB, path[at]] == path[at + 1])):
        return -1, -1
    first, last = at, at + 1
    if kind != NEXT:
        while first and graph[side, path[first - 1]] == path[first]:
            first -= 1
        while last + 1 < length and graph[side, path[last]] == path[last + 1]:
            last += 1
        if kind == TO_EDGE:
            first, last = (first, at + 1) if below(rng, 2) else (at, last)
        else:
            first, last = first + below(rng, at + 1 - first), last - below(rng, last - at)
    early, late = int(path[last]), int(path[first])
    source, target = (early, late) if below(rng, 2) else (late, early)
    if screen is not None:
        makespan = estimate(own, screen.tails, side, first, last, source == early)
        if not passes(own, screen, rng, makespan):
            return -1, -1
    return (early, late) if _drag(own, layout, side, source, target) else (-1, -1)


def _reassign(own: Walker, moves: Moves, layout: Layout, choices: Array, rng: Rng) -> tuple[int, int, int]:
    """Another machine, and any place between its job's neighbours. The third number is the choice's place."""
    graph = own.graph
    place = int(graph[PATH, below(rng, Counts(own.counts).path_length)])
    operation = graph[ORDER, place]
    if choices[operation] < 0:
        return -1, -1, -1
    target = place
    if below(rng, 3):
        first, stop = graph[BY_JOB, place] + 1, place + 1
        while stop < len(choices) and graph[BY_JOB, stop] != place:
            stop += 1
        target = first + below(rng, stop - first)
    step = 1 if place < target else -1
    for at in range(place, target, step):
        _take(own, layout, at, at + step)
    _take(own, layout, target, place)
    choice = int(choices[operation if layout.aligned is None else target])
    change(moves.choices, rng, own.genes[TRIAL], own.genes[EARLIER], choice)
    return min(place, target), max(place, target), choice


def make_guided_move(
    own: Walker, moves: Moves, layout: Layout, rng: Rng, row: Move, screen: Screen | None
) -> bool:
    """False if a few draws find none."""
    counts, size = Counts(own.counts), len(layout.jobs)
    if not counts.linked:
        _link(own, layout)
    for attempt in range(_TRIES if screen is None else _SCREENED_TRIES):
        is_stale = not counts.path_length or counts.path_kind != row.reach or attempt == _TRIES // 2
        if is_stale or below(rng, 2 if row.reach == ANY_JOB else _PATH_USES) == 0:
            _find_path(own, layout, rng, row.reach == ANY_JOB)
            counts.path_kind = row.reach
        choice = -1
        if layout.choices is not None and row.kind == REASSIGN:
            first, last, choice = _reassign(own, moves, layout, layout.choices, rng)
        else:
            first, last = _reorder(own, layout, rng, row.kind, screen)
        if first >= 0:
            if layout.ranks is not None:
                first, last = 0, size - 1
            counts.low, counts.high = layout.start + first, layout.start + last + 1
            if layout.aligned is not None:
                counts.low, counts.high = 0, own.genes.shape[1]
            elif choice >= 0:
                counts.low, counts.high = min(counts.low, choice), max(counts.high, choice + 1)
            return True
    return False
