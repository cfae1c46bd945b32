"""Running compiled work on several cores.

Kernels release the interpreter lock and run on a plain pool, because Numba's own threading layers are
either not thread-safe or do not survive a fork.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from compiler.runtime import quotas

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
MOST_THREADS = 1024
# In steps of about a nanosecond. Less is not worth waking a thread for, and more would delay Ctrl-C.
_LEAST_WORK, _MOST_WORK = 800_000, 20_000_000


def chunks(count: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


_cpu_quota = cache(quotas.cpus)


def cores() -> int:
    """The cores that this process may use."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(count, _cpu_quota())), 1)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS, "gpu-eval")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def background(task: Callable[..., Outcome], *arguments: object) -> Future[Outcome]:
    return _pool().submit(copy_context().run, task, *arguments)


def each(task: Callable[[Item], Outcome], items: Iterable[Item], threads: int) -> list[Outcome]:
    """`task` of each item, in order. The calling thread works too, so it notices Ctrl-C."""
    waiting = list(enumerate(items))[::-1]
    outcomes: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while True:
                try:
                    index, item = waiting.pop()
                except IndexError:
                    return
                outcomes[index] = task(item)
        finally:
            waiting.clear()

    helpers = [background(work) for _ in range(min(threads, len(waiting)) - 1)]
    try:
        work()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        if started:
            wait(started)
    for helper in started:
        helper.result()
    return outcomes


def by_rows(
    task: Callable[[slice], Outcome], count: int, cost: float, threads: int, unit: int = 1
) -> list[Outcome]:
    """`task` of slices of `count` rows that each take about `cost` nanoseconds, in multiples of `unit`."""
    if count * cost < 2 * _LEAST_WORK:
        return [task(slice(0, count))]
    work = min(max(count * cost / (4 * threads), _LEAST_WORK), _MOST_WORK) if threads > 1 else _MOST_WORK
    return each(task, chunks(count, (int(work / cost) // unit + 1) * unit), threads)
