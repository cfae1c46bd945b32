"""Two pretended devices, and a record of what was asked of them.

Work waits in its stream until something synchronises with it, as it may on a GPU. So a buffer that is
refilled too soon, or read too soon, gives a wrong value here every time.
"""

import itertools
import threading
from collections import Counter, defaultdict, deque
from typing import NamedTuple

import numpy as np

POISON = 0xA5
ARCHITECTURES = (80, 90)  # By device.


class DeviceFault(AssertionError):
    """What would be a crash, a race or undefined behaviour on a GPU."""


class Allocation:
    """Memory of a device, or pinned memory if `device` is None. Queued work keeps it alive."""

    def __init__(self, size, device, poisoned=True):
        room = np.empty(size + 512, np.uint8)
        self.bytes = room[-room.ctypes.data % 512 :][:size]
        if poisoned:
            self.bytes.fill(POISON)
        self.start, self.end, self.device = self.bytes.ctypes.data, self.bytes.ctypes.data + size, device


class Launch(NamedTuple):
    kernel: str
    device: int
    blocks: int
    threads: int
    numbers: tuple  # The arguments that are no arrays.


class Ran(NamedTuple):
    kernel: str
    seconds: float
    instructions: int
    global_accesses: int


class Machine:
    def __init__(self):
        self.allocations, self.queues = {}, defaultdict(deque)
        self.handles, self._numbers = {}, itertools.count(0x100)
        self.local, self.lock = threading.local(), threading.RLock()
        self.reset(devices=0)

    def reset(self, devices=2):
        self.queues.clear()
        self.local.device = 0
        self.devices, self.peer_access = devices, False
        self.memory = self.reported_memory = self.pinned_memory = 1 << 32
        self.skips_kernels = False  # To time the host alone.
        self.backward = False  # The order in which blocks and threads take their turns.
        self.edit_source = lambda source: source
        self.on_launch = lambda: None
        self.launches, self.ran = [], []
        self.seconds, self.seconds_an_instruction = 0.0, 1e-12  # The clock that events read.
        self.counts = Counter()  # synchronisations, bytes up, bytes down, streams and refusals.

    @property
    def current(self):
        return getattr(self.local, "device", 0)

    def handle(self, thing):
        self.handles[number := next(self._numbers)] = thing
        return number

    def used(self, device):
        return sum(each.end - each.start for each in list(self.allocations.values()) if each.device == device)

    def allocate(self, size, device):
        """Its address, or None if there is no room."""
        if self.used(device) + size > (self.pinned_memory if device is None else self.memory):
            self.counts["refusals"] += 1
            return None
        made = Allocation(size, device, poisoned=not self.skips_kernels)
        self.allocations[made.start] = made
        return made.start

    def holder(self, address, size=0):
        """The allocation at an address, or None for pageable memory."""
        for each in list(self.allocations.values()):
            if each.start <= address < each.end:
                if address + size > each.end:
                    raise DeviceFault(f"a copy of {size} bytes passes the end of its allocation")
                return each
        return None

    def reachable(self, device):
        owners = range(self.devices) if self.peer_access else [device]
        return [each for each in list(self.allocations.values()) if each.device in owners]

    def queue(self, stream):
        """The device of a stream, and its work. Small numbers are the current device's default stream."""
        key = (self.current, 0) if stream < 3 else (self.handles[stream], stream)
        return key[0], self.queues[key]

    def finish(self, queue, until=None):
        """Do a stream's work: all, or as far as the entry `until`."""
        with self.lock:
            while queue and (until is None or until in queue):
                queue.popleft()()


machine = Machine()
