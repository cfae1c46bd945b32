"""The flow shop with any mix of terms, as one function for the CPU, CUDA and the walkers."""

from typing import NamedTuple

import numpy as np

from compiler.frontend.sources import RECORDS
from compiler.intrinsics import provided
from compiler.ir import Frozen
from compiler.runtime.threads import chunks
from cpu_fallback.terms.translated import (
    Breaks,
    Goal,
    around_breaks,
    narrow,
    objective,
    pack_breaks,
    pack_goal,
)
from cpu_fallback.translated import DecoderSpec
from instances.custom.recording import record
from instances.decoder_function import DecoderFunction
from instances.flowshop.model import BLOCKING, NO_IDLE, NO_WAIT, FlowShop
from instances.times import Array

_MOST_FOR_GAPS = 10_000_000  # Steps to find them all.


class Line(NamedTuple):
    flow: str
    times: Array  # By job and machine.
    gaps: Array | None  # Without waiting: the least time between the starts of two jobs.
    release: Array | None
    changeovers: Array | None  # By from, to and machine.
    families: Array
    breaks: Breaks | None
    goal: Goal


def start_gaps(shop: FlowShop) -> Array:
    """By job and the job after it. One more job stands for the empty shop."""
    through, families = shop.ticks.cumsum(axis=1), shop.terms.families
    gaps = np.zeros((shop.jobs + 1, shop.jobs + 1), np.int64)
    before = np.ascontiguousarray((through - shop.ticks).T)
    for rows in chunks(shop.jobs, 16_384 // shop.jobs):  # As many as stay in the cache.
        for k in range(shop.machines):
            gap = through[rows, k, None] - before[k]
            if shop.terms.has_changeovers:
                gap += shop.changeovers[k][np.ix_(families[rows], families)]
            np.maximum(gaps[rows, :-1], gap, out=gaps[rows, :-1])
    gaps[:-1, -1] = through[:, -1]
    return gaps


def decoder_spec(shop: FlowShop) -> DecoderSpec:
    terms = shop.terms
    line = Line(
        shop.flow,
        narrow(shop.ticks),
        narrow(start_gaps(shop))
        if shop.flow == NO_WAIT and shop.cells * shop.jobs <= _MOST_FOR_GAPS
        else None,
        terms.release if terms.has_release else None,
        narrow(shop.changeovers_by_pair) if terms.has_changeovers else None,
        narrow(terms.families),
        pack_breaks(shop),
        pack_goal(shop),
    )
    return DecoderSpec(
        Frozen(DecoderFunction(_objectives, ("sequence", "line"), (line,), shop.spaces)),
        1.2 * shop.cells + 20,
    )


def _changeover(line: Line, family: int, job: int, machine: int) -> int:
    return 0 if line.changeovers is None else line.changeovers[family, line.families[job], machine]


def _no_family(line: Line) -> int:
    return 0 if line.changeovers is None else len(line.changeovers) - 1


def _job_by_job(sequence: Array, line: Line, ends: Array) -> None:
    machines, family = line.times.shape[1], _no_family(line)
    free = np.zeros(machines + 1, np.int64)  # By machine, counted from 1.
    if line.breaks is not None:
        following = line.breaks.first.copy()
    for job in sequence:
        times, end = line.times[job], 0 if line.release is None else line.release[job]
        if line.flow == NO_WAIT:
            through = 0
            for k in range(machines):
                end = max(end, free[k + 1] + _changeover(line, family, job, k) - through)
                through += times[k]
        for k in range(machines):
            start = end if line.flow == NO_WAIT else max(end, free[k + 1] + _changeover(line, family, job, k))
            end = start + times[k]
            if line.breaks is not None:
                start, end, following[k] = around_breaks(line.breaks, following[k], start, times[k])
            record(job, k, start, end)
            if line.flow == BLOCKING:
                free[k] = start
            else:
                free[k + 1] = end
        ends[job] = free[machines] = end
        family = line.families[job]


def _without_idling(sequence: Array, line: Line, ends: Array) -> None:
    """A machine's first start lags that of the one before it by as much as any job needs."""
    machines, family = line.times.shape[1], _no_family(line)
    through, lags = np.zeros(machines, np.int64), np.zeros(machines, np.int64)
    for job in sequence:
        times, end = line.times[job], 0 if line.release is None else line.release[job]
        for k in range(machines):
            start = through[k] + _changeover(line, family, job, k)
            lags[k] = max(lags[k], end - start)
            through[k] = end = start + times[k]
        ends[job], family = end, line.families[job]
    begins = 0
    for k in range(machines):
        begins += lags[k]
        if provided(RECORDS) is not None:
            end, family = begins, _no_family(line)
            for job in sequence:
                start = end + _changeover(line, family, job, k)
                end, family = start + line.times[job, k], line.families[job]
                record(job, k, start, end)
    for job in range(len(ends)):
        ends[job] += begins


def _objectives(sequence: Array, line: Line) -> tuple[int, ...]:
    ends = np.empty(len(sequence), np.int64)
    if line.gaps is not None and provided(RECORDS) is None:
        start, last = 0, len(sequence)
        for job in sequence:
            start = max(start + line.gaps[last, job], 0 if line.release is None else line.release[job])
            ends[job], last = start + line.gaps[job, len(sequence)], job
    elif line.flow == NO_IDLE:
        _without_idling(sequence, line, ends)
    else:
        _job_by_job(sequence, line, ends)
    return tuple(objective(name, line.goal, ends) for name in line.goal.objectives)
