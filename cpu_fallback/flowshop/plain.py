"""The reference flow shop decoder."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.batches import Reference
from cpu_fallback.terms.plain import around_breaks
from instances.flowshop.model import BLOCKING, NO_IDLE, NO_WAIT, FlowShop
from instances.schedule import Schedule
from instances.times import Array


def state_size(shop: FlowShop, detailed: bool) -> int:
    return (
        shop.cells
        if detailed
        else 2 * shop.jobs + shop.machines
        if not shop.is_plain
        else shop.jobs // 8 + shop.machines
    )


def decode(shop: FlowShop, sequences: Array, insertions: Array | None) -> Array:
    if not shop.is_plain:
        return _with_terms(shop, sequences)
    if insertions is not None:
        for position in range(shop.jobs):
            insertions[:, position] = _insert(shop, np.delete(sequences, position, 1), sequences[:, position])
    # Copying takes most of the time, so every type is as narrow as it can be.
    times = shop.ticks.astype(np.min_scalar_type(shop.ticks.max()), order="C")
    free = np.zeros((shop.machines, len(sequences)), np.min_scalar_type(shop.horizon))
    for jobs in sequences.astype(shop.gene_types[0]).T.copy():
        end = free[0]
        for own, time in zip(free, times.take(jobs, axis=0).T.astype(free.dtype, order="C"), strict=True):
            end = np.maximum(own, end, out=own)
            end += time
    return free[-1, :, None].astype(np.int64)


def _changeovers(shop: FlowShop, before: Array | None, jobs: Array) -> Array:
    """By machine, then as `jobs`."""
    if before is None or not shop.terms.has_changeovers:
        return np.zeros((shop.machines, *(1,) * jobs.ndim), np.int64)
    return shop.changeovers[:, shop.terms.families[before], shop.terms.families[jobs]]


def _with_terms(shop: FlowShop, sequences: Array, spans: Array | None = None) -> Array:
    """`spans`, if given, gets the starts and the ends, each by position, machine and row."""
    terms = shop.terms
    done = np.zeros(sequences.shape, np.int64)
    before = None
    free, rows = np.zeros((shop.machines, len(sequences)), np.int64), np.arange(len(sequences))
    if shop.flow == NO_IDLE:
        free = _first_starts(shop, sequences)
    for position, jobs in enumerate(sequences.T):
        times, end = shop.ticks.T[:, jobs], terms.release[jobs]
        opens, before = free + _changeovers(shop, before, jobs), jobs
        if shop.flow == NO_WAIT:
            end = np.maximum(end, (opens - (times.cumsum(axis=0) - times)).max(axis=0))
        for machine in range(shop.machines):
            start = np.maximum(end, opens[machine])
            start, end = (
                around_breaks(terms, machine, start, times[machine])
                if terms.has_breaks
                else (start, start + times[machine])
            )
            free[machine] = end
            if machine and shop.flow == BLOCKING:
                free[machine - 1] = start
            if spans is not None:
                spans[0, position, machine], spans[1, position, machine] = start, end
        done[rows, jobs] = end
    return np.column_stack([terms.value(name, done) for name in shop.objectives])


def _first_starts(shop: FlowShop, sequences: Array) -> Array:
    """By machine and row: the earliest from which the machine never has to wait."""
    found, ready, families = [], shop.terms.release[sequences], shop.terms.families[sequences]
    for machine in range(shop.machines):
        times = shop.ticks[sequences, machine]
        through = times.cumsum(axis=1)
        if shop.terms.has_changeovers:
            through[:, 1:] += shop.changeovers[machine, families[:, :-1], families[:, 1:]].cumsum(axis=1)
        found.append((ready - (through - times)).max(axis=1))
        ready = found[-1][:, None] + through
    return np.array(found)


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
    if shop.is_plain:
        ends = completions(shop.ticks[sequence])
        starts, values = ends - shop.ticks[sequence], ends[-1, -1:]
    else:
        spans = np.zeros((2, shop.jobs, shop.machines, 1), np.int64)
        values, (starts, ends) = _with_terms(shop, sequence[None], spans)[0], spans[..., 0]
    table = {
        "job": sequence.repeat(shop.machines),
        "machine": np.tile(np.arange(shop.machines), shop.jobs),
        "start": starts.ravel(),
        "end": ends.ravel(),
    }
    if shop.terms.has_changeovers:
        table["changeover"] = np.pad(
            _changeovers(shop, sequence[:-1], sequence[1:]).T, ((1, 0), (0, 0))
        ).ravel()
    if shop.flow == BLOCKING:
        table["blocked"] = np.pad(starts[:, 1:] - ends[:, :-1], ((0, 0), (0, 1))).ravel()
    return Schedule(shop, {"sequence": sequence.tolist()}, values, table)


REFERENCE = Reference(decode, schedules, state_size)
