"""Ending a run early on Ctrl-C, and on SIGTERM if it has a checkpoint."""

import math
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from algorithms.run import Run
from gpu_eval.signals import interrupt

# Seconds that a run with a checkpoint gets to finish its iteration, so that it can be saved.
_GRACE: dict[int, float] = {signal.SIGINT: 0.5, signal.SIGTERM: 20.0}


@contextmanager
def interruptible(run: Run, saves: bool) -> Iterator[list[int]]:
    """Yields the signals received. A second Ctrl-C, or one during compilation, raises as usual."""
    received: list[int] = []

    def handle(number: int, frame: FrameType | None) -> None:
        impatient = run.interrupted_at < math.inf or run.compiling.active
        received.append(number)
        run.grace, run.interrupted_at = _GRACE[number] * saves, min(time.perf_counter(), run.interrupted_at)
        if number == signal.SIGINT and impatient and not _inside_llvm(frame):
            raise KeyboardInterrupt

    wanted = (
        [signal.SIGINT, signal.SIGTERM][: 1 + saves]
        if threading.current_thread() is threading.main_thread()
        else []
    )
    # A handler that the program set for itself stays.
    usual = signal.default_int_handler, signal.SIG_DFL, interrupt
    ours = [each for each in wanted if signal.getsignal(each) in usual]
    previous = {number: signal.signal(number, handle) for number in ours}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _inside_llvm(frame: FrameType | None) -> bool:
    """LLVM calls back into Python, and would swallow an exception and go on with a broken kernel."""
    names = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    return any(name.startswith("llvmlite.binding") for name in names)
