"""The reference flow shop decoder."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.batches import Reference
from instances.flowshop.model import FlowShop
from instances.schedule import Schedule
from instances.times import Array


def state_size(shop: FlowShop, detailed: bool) -> int:
    return shop.cells if detailed else shop.jobs // 8 + shop.machines


def decode(shop: FlowShop, sequences: Array, insertions: Array | None) -> Array:
    if insertions is not None:
        for position in range(shop.jobs):
            insertions[:, position] = _insert(shop, np.delete(sequences, position, 1), sequences[:, position])
    times = np.ascontiguousarray(shop.ticks.T, np.int32 if shop.horizon < 2**31 else np.int64)
    free = np.zeros((shop.machines, len(sequences)), times.dtype)
    for jobs in np.ascontiguousarray(sequences.T, np.intp):
        end = free[0]
        for machine in range(shop.machines):
            end = np.maximum(free[machine], end, out=free[machine])
            end += times[machine].take(jobs, mode="clip")
    return free[-1, :, None]


def completions(times: Array) -> Array:
    """When each job leaves each machine, for `times[..., position, machine]`."""
    ends = np.zeros_like(times)
    arrives = np.zeros(times.shape[:-1], np.int64)
    for machine in range(times.shape[-1]):
        # A job ends an unbroken run of work, which began when some job up to it arrived.
        through = times[..., machine].cumsum(axis=-1)
        arrives = through + np.maximum.accumulate(arrives - (through - times[..., machine]), axis=-1)
        ends[..., machine] = arrives
    return ends


def _insert(shop: FlowShop, others: Array, jobs: Array) -> Array:
    """The makespan with each job at each position among its `others` (Taillard 1990)."""
    times = shop.ticks[others]
    heads = np.pad(completions(times), ((0, 0), (1, 0), (0, 0)))
    tails = np.pad(completions(times[:, ::-1, ::-1])[:, ::-1, ::-1], ((0, 0), (0, 1), (0, 0)))
    end = makespans = np.zeros(heads.shape[:2], np.int64)
    for machine in range(shop.machines):
        end = np.maximum(end, heads[..., machine]) + shop.ticks[jobs, machine, None]
        makespans = np.maximum(makespans, end + tails[..., machine])
    return makespans


def schedules(shop: FlowShop, sequences: Array) -> Iterator[Schedule]:
    return (_schedule(shop, sequence) for sequence in sequences)


def _schedule(shop: FlowShop, sequence: Array) -> Schedule:
    times = shop.ticks[sequence]
    ends = completions(times)
    table = {
        "job": sequence.repeat(shop.machines),
        "machine": np.tile(np.arange(shop.machines), shop.jobs),
        "start": (ends - times).ravel(),
        "end": ends.ravel(),
    }
    return Schedule(shop, {"sequence": sequence.tolist()}, ends[-1, -1:], table)


REFERENCE = Reference(decode, schedules, state_size)
