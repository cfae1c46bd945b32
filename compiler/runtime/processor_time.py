"""How much of the processor this process has had."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_THREADS = Path("/proc/self/task")


@dataclass(frozen=True)
class ProcessorTime:
    """In seconds, summed over the threads."""

    cpu: float
    waited: float  # For a core, while ready to run. Only Linux tells.

    def __sub__(self, other: "ProcessorTime") -> "ProcessorTime":
        return ProcessorTime(self.cpu - other.cpu, self.waited - other.waited)


NO_TIME = ProcessorTime(0.0, 0.0)


def processor_time() -> ProcessorTime:
    nanoseconds = 0
    with suppress(OSError):
        for thread in _THREADS.iterdir():
            with suppress(OSError, IndexError, ValueError):  # It may have ended.
                nanoseconds += int((thread / "schedstat").read_bytes().split()[1])
    return ProcessorTime(time.process_time(), nanoseconds / 1e9)
