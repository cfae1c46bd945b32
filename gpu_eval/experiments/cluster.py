"""Doing runs on a Dask cluster."""

from collections.abc import Iterator, Sequence
from itertools import islice

from gpu_eval.experiments.task import Outcome, Task, perform
from instances.errors import InputError

_IN_FLIGHT = 2000
_CONNECT_SECONDS = 15


def execute(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Outcome]]:
    """Dask gives a run to another worker if its own dies."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; pip install 'gpu-eval[cluster]'") from None
    if not tasks:
        return
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        waiting, sent, finished = iter(tasks), {}, as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for task in islice(waiting, count):
                # A worker runs a task on each of its threads, so a run takes one unless the plan says more.
                future = client.submit(perform, task, task.arguments["threads"] or 1, pure=False)
                sent[future] = task
                finished.add(future)

        submit(_IN_FLIGHT)
        for future in finished:
            try:
                outcome = future.result()
            except BaseException as error:
                if future.status != "error" and not isinstance(error, KeyboardInterrupt):
                    raise InputError(
                        f"the scheduler at {address} was lost; the same command goes on from here"
                    ) from None
                if not isinstance(error, Exception):
                    raise
                outcome = f"{type(error).__name__}: {error}"
            yield sent.pop(future), outcome
            submit(1)
