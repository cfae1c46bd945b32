"""The critical path of a sequence, and the lower bounds on moves that its blocks give.

Job s is on the path from machine `path[s]` to machine `path[s + 1]`, so the gap before position s lies
in the block of machine `path[s]`. All arrays are int64, and `heads[s]` is the state before job s.
"""

from compiler.numba.jit import inline, routine
from compiler.numba.memory import choose, raw
from instances.times import Array


@routine
def find_heads(times: Array, sequence: Array, heads: Array, start: int, skipped: int) -> None:
    """Rows from `start` + 1 on, for the sequence without the job at position `skipped`."""
    machines, table = times.shape[1], raw(heads)
    for s in range(start, len(sequence) - (skipped < len(sequence))):
        job, end = raw(times[sequence[s + (s >= skipped)]]), 0
        for k in range(machines):
            free = table[s * machines + k]
            table[(s + 1) * machines + k] = end = choose(free > end, free, end) + job[k]


@routine
def find_tails(times: Array, sequence: Array, tails: Array, start: int, skipped: int) -> None:
    """Rows from `start` down, for the sequence without the job at position `skipped`."""
    machines, table = times.shape[1], raw(tails)
    for s in range(start, -1, -1):
        job, end = raw(times[sequence[s + (s >= skipped)]]), 0
        for k in range(machines - 1, -1, -1):
            after = table[(s + 1) * machines + k]
            table[s * machines + k] = end = choose(after > end, after, end) + job[k]


@routine
def find_path(heads: Array, path: Array) -> None:
    k = path[len(heads) - 1] = heads.shape[1] - 1
    for s in range(len(heads) - 2, -1, -1):
        while k and (s == 0 or heads[s + 1, k - 1] > heads[s, k]):
            k -= 1
        path[s] = k


@routine
def path_without(times: Array, sequence: Array, path: Array, makespan: int, a: int) -> int:
    """The length of a path that is left when job a is taken out.

    Inside a block that is the makespan less the job's time there, as in Theorem 1. A job on the boundary
    of blocks goes down several machines, and the longer of its neighbours takes that part over.
    """
    length, before, after = makespan, 0, 0
    for k in range(path[a], path[a + 1] + 1):
        length -= times[sequence[a], k]
        if a > 0 and k > path[a]:
            before += times[sequence[a - 1], k]
        if a + 1 < len(sequence) and k < path[a + 1]:
            after += times[sequence[a + 1], k]
    return length + max(before, after)


@inline
def move_bound(job_times: Array, path: Array, length: int, a: int, b: int) -> int:
    """A lower bound on the makespan once job a is at b, from the `length` of the path without it."""
    return length + raw(job_times)[raw(path)[b + (b > a)]]


@inline
def makespan_at(job_times: Array, heads: Array, tails: Array, b: int) -> int:
    """With a job at b, from the heads and tails of the sequence without it."""
    machines, end, makespan = len(job_times), 0, 0
    for k in range(machines):
        end = max(end, raw(heads)[b * machines + k]) + raw(job_times)[k]
        makespan = max(makespan, end + raw(tails)[b * machines + k])
    return makespan


@routine
def raise_bounds(job_times: Array, heads: Array, tails: Array, b: int, bounds: Array) -> int:
    """The makespan with a job at b. That sequence's critical path then bounds the later positions.

    `heads` and `tails` are those of the sequence without the job.
    """
    machines = len(job_times)
    end = makespan = entered = left = run_start = 0
    for k in range(machines):
        if heads[b, k] >= end:
            end, run_start = heads[b, k], k
        end += job_times[k]
        if end + tails[b, k] > makespan:
            makespan, entered, left = end + tails[b, k], run_start, k
    if entered != left:  # The job is on a boundary, where Theorem 1 says nothing.
        return makespan
    k = left
    length = makespan - job_times[left]
    table = raw(tails)
    for c in range(b + 1, len(bounds)):
        while k + 1 < machines and table[(c - 1) * machines + k + 1] > table[c * machines + k]:
            k += 1
        raw(bounds)[c] = max(raw(bounds)[c], length + raw(job_times)[k])
    return makespan
