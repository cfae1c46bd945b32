"""Doing runs on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from types import ModuleType

from compiler.runtime.devices import device_names, missing, plausible
from compiler.runtime.threads import cores
from gpu_eval.experiments.task import Outcome, Task, perform
from instances.errors import InputError

_QUEUED = 2  # Tasks that a worker holds, so that it never waits for the next.


def execute(tasks: Sequence[Task], workers: int | None) -> Iterator[tuple[Task, Outcome]]:
    if not tasks:
        return
    backend = tasks[0].arguments["backend"]
    places = assign(workers, backend)[: len(tasks)]
    threads = max(cores() // len(places), 1)
    if len(places) == 1:
        yield from ((task, perform(task, threads, None if places[0] else "numba")) for task in tasks)
        return
    waiting, pool = deque(tasks), [_Worker(place, threads) for place in places]
    try:
        while waiting or any(worker.tasks for worker in pool):
            for depth in range(_QUEUED):
                for worker in pool:
                    # Near the end, a task goes only to a worker that is free.
                    if len(worker.tasks) == depth and len(waiting) > depth * len(pool):
                        worker.send(waiting.popleft())
            ready = wait([worker.pipe for worker in pool if worker.tasks])
            for at, worker in enumerate(pool):
                if worker.pipe in ready:
                    yield worker.receive()
                    if worker.pipe.closed:
                        waiting.extendleft(worker.tasks)
                        pool[at] = _Worker(places[at], threads)
    finally:
        for worker in pool:
            worker.process.kill()


def assign(workers: int | None, backend: str) -> list[str]:
    """Each worker's value of CUDA_VISIBLE_DEVICES: a GPU of its own, or none."""
    count = len(device_names()) if backend == "cuda" or (backend == "auto" and plausible()) else 0
    if backend == "cuda" and (workers or 1) > count:
        raise InputError(
            f"the cuda backend takes a GPU for each worker, and there are {count}. {missing() or ''}"
        )
    workers = workers or max(count, 1)
    if workers > (most := max(cores(), count)):
        warnings.warn(f"there are only {cores()} cores, so {most} workers are used", stacklevel=2)
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    devices = (visible.split(",") if visible else list(map(str, range(count))))[:count]
    return [*devices, *[""] * most][: min(workers, most)]


class _Worker:
    """A process of its own, so that its death costs one run and is known to be that run's."""

    def __init__(self, device: str, threads: int) -> None:
        context = multiprocessing.get_context("spawn")  # CUDA does not survive a fork.
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, device, threads), daemon=True)
        # Code travels with its task. Told of the main module, a worker would run a user's script again.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = main
        theirs.close()
        self.tasks: deque[Task] = deque()

    def send(self, task: Task) -> None:
        self.tasks.append(task)
        try:
            self.pipe.send(task)
        except OSError:
            self.process.kill()  # It has died, which `receive` reports.

    def receive(self) -> tuple[Task, Outcome]:
        try:
            return self.tasks[0], self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            self.process.join()
            return self.tasks[0], f"the worker process died with exit code {self.process.exitcode}"
        finally:
            self.tasks.popleft()


def _serve(pipe: Connection, device: str, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["CUDA_VISIBLE_DEVICES"] = device
    inbox: SimpleQueue[Task] = SimpleQueue()

    def listen() -> None:
        # Always reading, the worker never blocks its parent, and ends at once if the parent is killed.
        try:
            while True:
                inbox.put(pipe.recv())
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pipe.send(perform(inbox.get(), threads, None if device else "numba"))
