"""The tuned re-entrant decoder: one lane for each genome, with no branch that depends on a genome."""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from compiler.numba.vectors import AVX512, Lanes, bits, ceiling, gather, load, select, splat, store
from cpu_fallback.batches import VALID
from cpu_fallback.reentrant import plain
from cpu_fallback.tuned import TunedDecoder, clamp, is_permutation
from instances.reentrant.model import LONGEST_WAIT, ReentrantShop
from instances.times import Array

LANES = 8 if AVX512 else 4  # One register each.
# Where each vector of a machine's state starts. An interval is two vectors.
_FREE, _AGE, _BUSY, _OPENED, _MAINTAINED, _MACHINE = (LANES * at for at in (0, 2, 4, 6, 8, 9))
# The same for a position in a step's order.
_READY, _JOB, _POSITION = 0, 2 * LANES, 3 * LANES
Pair = tuple[Lanes, Lanes]


class _Shop(NamedTuple):
    times: Array  # By step, end and job.
    first_machine: Array
    constants: Array
    forgetting: Array
    deterioration: float
    by_age: bool
    forgets: bool
    maintained: bool
    network: Array
    lanes: Array


class _Scratch(NamedTuple):
    floor: Array  # By machine.
    orders: Array  # This step's and the last one's, by position.
    keys: Array  # By position: the sum of the job's ready time, and where it stood in the last order.
    seen: Array


def _sorting_network(count: int) -> Array:
    """The pairs of positions that Batcher's merge exchange compares (Knuth, algorithm 5.2.2M)."""
    top = 1 << max(count - 1, 1).bit_length() - 1
    pairs = []
    positions = np.arange(count)
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            low = positions[(positions + d < count) & (positions & p == r)]
            pairs.append(np.column_stack([low, low + d]))
            d, q, r = q - p, q // 2, p
        p //= 2
    return np.concatenate(pairs)


class Decoder(TunedDecoder[_Scratch]):
    def __init__(self, shop: ReentrantShop, threads: int) -> None:
        super().__init__(shop, threads)
        self._instance = shop
        self._shop = _Shop(
            aligned_copy(shop.times.transpose(1, 2, 0), float),
            aligned_copy(shop.first_machine),
            aligned_copy(plain.constants(shop), float),
            aligned_copy(shop.forgetting_table, float),
            float(shop.deterioration),
            shop.deterioration_clock == "age",
            shop.forgetting > 0,
            bool(np.isfinite(shop.threshold).any()),
            aligned_copy(_sorting_network(shop.jobs) * 2 * LANES, np.uint32),
            aligned_copy(np.arange(LANES), float),
        )

    def cost(self, detailed: bool) -> float:
        return self._instance.cells * (10 + 2 * self._instance.machines / self._instance.stages)

    def together(self, detailed: bool) -> int:
        return 1 if detailed else LANES

    def scratch(self) -> _Scratch:
        jobs = self._instance.jobs
        floor = aligned(self._instance.machines * _MACHINE, float)
        orders = aligned((2, jobs * _POSITION), float)
        return _Scratch(floor, orders, aligned(jobs * 2 * LANES, float), aligned(jobs + 1, np.uint8))

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        orders = np.empty((0, 0, 0), np.int16) if detail is None else detail
        return _decode(genes[0], values, orders, check, self._shop, scratch)


@inline
def _pair(array: Array, at: int) -> Pair:
    return load(array, at, LANES), load(array, at + LANES, LANES)


@inline
def _put(array: Array, at: int, pair: Pair) -> None:
    store(array, at, pair[0])
    store(array, at + LANES, pair[1])


@inline
def _plus(a: Pair, b: Pair) -> Pair:
    return a[0] + b[0], a[1] + b[1]


@inline
def _either(mask: Lanes, a: Pair, b: Pair) -> Pair:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1])


@inline
def _worn(shop: _Shop, base: Pair, age: Pair, start: Pair) -> Pair:
    clock = age if shop.by_age else start
    return base[0] + shop.deterioration * clock[0], base[1] + shop.deterioration * clock[1]


@inline
def _time(shop: _Shop, base: Pair, ready: Pair, free: Pair, age: Pair, start: Pair) -> Pair:
    """The time without maintenance. A machine has been used once its free time is above 0."""
    low, high = _worn(shop, base, age, start)
    if shop.forgets:
        wait = select(free[1] > 0, min(max(ready[1] - free[0], 0), LONGEST_WAIT), 0)
        high = max(base[1] * gather(shop.forgetting, ceiling(wait)), high)
        wait = select(free[1] > 0, min(max(ready[0] - free[1], 0), LONGEST_WAIT), 0)
        if bits(wait >= 2):
            low = max(base[0] * gather(shop.forgetting, wait), low)
    return low, high


@routine
def _sort(shop: _Shop, keys: Array, last: Array, order: Array, jobs: int) -> None:
    """Fill `order` with `last`, stably sorted by the sum of the ready times."""
    lanes = load(shop.lanes, 0, LANES)
    for position in range(jobs):
        low, high = _pair(last, position * _POSITION + _READY)
        _put(keys, position * 2 * LANES, (low + high, lanes + position * _POSITION))
    for at in range(len(shop.network)):
        i, j = shop.network[at, 0], shop.network[at, 1]
        a, b = _pair(keys, i), _pair(keys, j)
        swap = (b[0] < a[0]) | ((b[0] == a[0]) & (b[1] < a[1]))
        _put(keys, i, _either(swap, b, a))
        _put(keys, j, _either(swap, a, b))
    for position in range(jobs):
        source = load(keys, position * 2 * LANES + LANES, LANES)
        for field in range(0, _POSITION, LANES):
            store(order, position * _POSITION + field, gather(last, source + field))


@inline
def _place(shop: _Shop, floor: Array, stage: int, ready: Pair, base: Pair) -> Pair:
    """Give each lane's operation to the machine with the best offer, and return when its job is ready."""
    first, last = shop.first_machine[stage], shop.first_machine[stage + 1]
    zero = splat(0, base[0])
    winner, maintained = splat(first, zero), zero
    keys = best_start = best_time = best_age = (splat(np.inf, zero), splat(np.inf, zero))
    for k in range(first, last):
        free, age = _pair(floor, k * _MACHINE + _FREE), _pair(floor, k * _MACHINE + _AGE)
        start = max(ready[0], free[0]), max(ready[1], free[1])
        if not bits(start[0] + start[1] <= keys[0]):
            continue  # Maintenance could only make it later still.
        time = _time(shop, base, ready, free, age, start)
        count = zero
        if shop.maintained:
            row = shop.constants[k]
            aged = _plus(age, time)
            due = (free[1] > 0) & (aged[0] + aged[1] >= row[plain.THRESHOLD])
            idle = (ready[0] + ready[1]) - (free[0] + free[1])
            early = (age[0] + age[1] >= row[plain.THRESHOLD]) | (
                idle >= row[plain.PM_LOW] + row[plain.PM_HIGH]
            )
            low, high = _either(early, free, start)
            start = _either(
                due, (max(low + row[plain.PM_LOW], ready[0]), max(high + row[plain.PM_HIGH], ready[1])), start
            )
            age = _either(due, (age[0] * row[plain.AGE_KEPT], age[1] * row[plain.AGE_KEPT]), age)
            time = _either(due, _worn(shop, base, age, start), time)
            count = select(due, 1, zero)
        offer = start[0] + start[1], free[0] + free[1]
        better = (offer[0] < keys[0]) | ((offer[0] == keys[0]) & (offer[1] < keys[1]))
        keys, best_start = _either(better, offer, keys), _either(better, start, best_start)
        best_time, best_age = _either(better, time, best_time), _either(better, age, best_age)
        winner, maintained = select(better, k, winner), select(better, count, maintained)

    end, aged = _plus(best_start, best_time), _plus(best_age, best_time)
    for k in range(first, last):
        won, at = (winner == k) & (base[1] > 0), k * _MACHINE
        free, busy = _pair(floor, at + _FREE), _pair(floor, at + _BUSY)
        if bits(free[1] == 0):
            _put(floor, at + _OPENED, _either(won & (free[1] == 0), best_start, _pair(floor, at + _OPENED)))
        _put(floor, at + _FREE, _either(won, end, free))
        _put(floor, at + _AGE, _either(won, aged, _pair(floor, at + _AGE)))
        _put(floor, at + _BUSY, _either(won, _plus(busy, best_time), busy))
        store(floor, at + _MAINTAINED, load(floor, at + _MAINTAINED, LANES) + select(won, maintained, 0))
    return _either(base[1] > 0, end, ready)


@routine
def _objectives(shop: _Shop, floor: Array) -> None:
    """Leave the three intervals in place of the first machine's state."""
    zero = splat(0, load(floor, 0, LANES))
    makespan = carbon = cost = (zero, zero)
    for k in range(len(shop.constants)):
        row, at = shop.constants[k], k * _MACHINE
        free, busy, opened = _pair(floor, at + _FREE), _pair(floor, at + _BUSY), _pair(floor, at + _OPENED)
        count = load(floor, at + _MAINTAINED, LANES)
        pm = count * row[plain.PM_LOW], count * row[plain.PM_HIGH]
        span = max(busy[0] + pm[0], free[0] - opened[1]), free[1] - opened[0]
        running = max(busy[0], span[0] - pm[1]), span[1] - pm[0]
        a, b, c = row[plain.BUSY_RATE], row[plain.RUNNING_RATE], row[plain.OIL_RATE]
        carbon = _plus(
            carbon, (a * busy[0] + b * running[0] + c * span[0], a * busy[1] + b * running[1] + c * span[1])
        )
        fixed = count * row[plain.FIXED_COST]
        cost = _plus(cost, (fixed + pm[0] * row[plain.UNIT_COST], fixed + pm[1] * row[plain.UNIT_COST]))
        makespan = max(makespan[0], free[0]), max(makespan[1], free[1])
    for objective, pair in enumerate((makespan, carbon, cost)):
        _put(floor, objective * 2 * LANES, pair)


@kernel
def _decode(
    sequences: Array, values: Array, orders: Array, check: bool, shop: _Shop, scratch: _Scratch
) -> int:
    count, jobs = sequences.shape
    floor = scratch.floor
    for first in range(0, count, LANES):
        rows, order = min(LANES, count - first), scratch.orders[0]
        for at in range(len(floor)):
            floor[at] = 0
        for lane in range(LANES):
            row = first + min(lane, rows - 1)
            if check and not is_permutation(sequences, row, scratch.seen):
                return row
            for position in range(jobs):
                at = position * _POSITION + lane
                raw(order)[at + _READY] = raw(order)[at + _READY + LANES] = 0
                raw(order)[at + _JOB] = clamp(sequences[row, position], jobs)
        for step in range(len(shop.times)):
            if step:
                last, order = order, scratch.orders[step % 2]
                _sort(shop, scratch.keys, last, order, jobs)
            stage = step % (len(shop.first_machine) - 1)
            for position in range(jobs):
                at = position * _POSITION
                job = load(order, at + _JOB, LANES)
                base = gather(shop.times[step, 0], job), gather(shop.times[step, 1], job)
                if bits(base[1] > 0):
                    _put(order, at + _READY, _place(shop, floor, stage, _pair(order, at + _READY), base))
                for lane in range(rows if len(orders) else 0):
                    orders[first + lane, step, position] = raw(order)[at + _JOB + lane]
        _objectives(shop, floor)
        for lane in range(rows):
            for column in range(values.shape[1]):
                values[first + lane, column] = floor[column * LANES + lane]
    return VALID
