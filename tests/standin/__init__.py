"""A stand-in for CuPy, stricter than CuPy, that runs kernels on the host.

Work waits in its stream until something synchronises with it, as it may on a device. So a buffer that
is refilled too soon, or read too soon, gives a wrong value here every time.
"""

import sys
import threading
import weakref
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from tests.standin import host

GUARD, POISON, SHARED_LIMIT = 256, 0xA5, 48 << 10


class Machine:
    """The pretended hardware, and a record of what was asked of it."""

    def __init__(self, devices=2):
        self.devices = devices
        self.memory = self.reported_memory = 1 << 30
        self.used = defaultdict(int)
        self.launches = []  # The device and the rows of each.
        self.downloads = self.refusals = 0
        self.backward = False
        self.edit_source = lambda source: source
        self.on_launch = lambda: None
        self.pinned = weakref.WeakValueDictionary()
        self.local = threading.local()
        self.default_streams = {}


machine = Machine()


def install(monkeypatch):
    global machine
    machine = Machine()
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setitem(sys.modules, "cupyx", cupyx)
    return machine


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


def getDevice():
    return getattr(machine.local, "device", 0)


def getDeviceCount():
    return machine.devices


def getDeviceProperties(device):
    return {"name": f"stand-in {device}".encode()}


class Device:
    def __init__(self, device):
        assert type(device) is int and 0 <= device < machine.devices
        self.id = device

    def __enter__(self):
        self._previous, machine.local.device = getDevice(), self.id

    def __exit__(self, *_):
        machine.local.device = self._previous

    @property
    def mem_info(self):
        return machine.reported_memory - machine.used[self.id], machine.reported_memory


class Stream:
    def __init__(self, non_blocking=False):
        self._device, self._waiting = getDevice(), []

    def __enter__(self):
        assert self._device == getDevice(), "a stream is used on another device"
        self._previous, machine.local.stream = getattr(machine.local, "stream", None), self

    def __exit__(self, *_):
        machine.local.stream = self._previous

    def synchronize(self):
        while self._waiting:
            self._waiting.pop(0)()


def get_current_stream():
    return getattr(machine.local, "stream", None) or machine.default_streams.setdefault(getDevice(), Stream())


class _Allocation:
    def __init__(self, size):
        self.device, used = getDevice(), machine.used
        if used[self.device] + size > machine.memory:
            machine.refusals += 1
            raise OutOfMemoryError
        used[self.device] += size
        weakref.finalize(self, lambda device: used.__setitem__(device, used[device] - size), self.device)
        self.bytes = np.full(size + 2 * GUARD, POISON, np.uint8)

    def check_guards(self):
        assert (self.bytes[:GUARD] == POISON).all() and (self.bytes[-GUARD:] == POISON).all(), (
            "a write out of bounds"
        )


def _is_pinned(array):
    return id(array if array.base is None else array.base) in machine.pinned


class ndarray:
    def __init__(self, view, allocation):
        self._view, self._allocation = view, allocation

    shape = property(lambda self: self._view.shape)
    ndim = property(lambda self: self._view.ndim)
    dtype = property(lambda self: self._view.dtype)
    flags = property(lambda self: self._view.flags)
    device = property(lambda self: Device(self._allocation.device))

    def __len__(self):
        return len(self._view)

    def __array__(self, *_, **__):
        raise TypeError("a device array does not convert to NumPy by itself")

    def __dlpack_device__(self):
        return 2, self._allocation.device

    def __getitem__(self, index):
        view = self._view[index]
        assert view.base is not None, "only slices are stood in for"
        return ndarray(view, self._allocation)

    def swapaxes(self, axis1, axis2):
        return ndarray(self._view.swapaxes(axis1, axis2), self._allocation)

    def __truediv__(self, number):
        return asarray(self.get() / number)

    def max(self):
        return self.get().max()

    def fill(self, value):
        self._queue(None, lambda: self._view.fill(value))

    def set(self, arr, stream=None):
        assert isinstance(arr, np.ndarray) and (arr.shape, arr.dtype) == (self.shape, self.dtype)
        assert self.flags.c_contiguous and arr.flags.c_contiguous and _is_pinned(arr)
        self._queue(stream, lambda: np.copyto(self._view, arr))

    def get(self, stream=None, out=None, blocking=True):
        machine.downloads += self._view.size
        if blocking:
            with self.device:
                (stream or get_current_stream()).synchronize()
            return self._view.copy()
        assert (
            (out.shape, out.dtype) == (self.shape, self.dtype) and out.flags.c_contiguous and _is_pinned(out)
        )
        return self._queue(stream, lambda: np.copyto(out, self._view))

    def _queue(self, stream, work):
        stream = stream or get_current_stream()
        assert self._allocation.device == getDevice() == stream._device, "an array is used on another device"
        stream._waiting.append(work)


def empty(shape, dtype):
    allocation = _Allocation(int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return ndarray(allocation.bytes[GUARD:-GUARD].view(dtype).reshape(shape), allocation)


def full(shape, fill_value, dtype):
    array = empty(shape, dtype)
    array.fill(fill_value)
    return array


def asarray(a):
    array, copy = empty(a.shape, a.dtype), a.copy()
    array._queue(None, lambda: np.copyto(array._view, copy))
    return array


def ascontiguousarray(a):
    if a.flags.c_contiguous:
        return a
    array = empty(a.shape, a.dtype)
    a._queue(None, lambda: np.copyto(array._view, a._view))
    return array


def from_dlpack(array, /):
    return array.__dlpack__()


def empty_pinned(shape, dtype):
    array = np.full(shape, 0x5A, dtype)
    machine.pinned[id(array)] = array
    return array


class RawKernel:
    def __init__(self, library):
        self._library, self._device = library, getDevice()

    def __call__(self, grid, block, args, *, shared_mem=0):
        assert (
            all(type(size) is int and size > 0 for size in (*grid, *block))
            and grid[0] < 2**31
            and block[0] <= 1024
        )
        assert shared_mem <= SHARED_LIMIT and self._device == getDevice()
        words = []
        for argument, wanted in zip(args, host.signature(self._library), strict=True):
            if wanted.startswith("*"):
                assert isinstance(argument, ndarray), f"{type(argument)} is no device array"
                assert argument.flags.c_contiguous and argument.device.id == getDevice()
                words.append(argument._view.ctypes.data)
            else:
                assert isinstance(argument, np.generic), "a Python number has no fixed type"
                words.append(int(argument))
            assert argument.dtype.str[1:] == wanted.lstrip("*"), f"{argument.dtype} is passed as {wanted}"
        machine.launches.append((getDevice(), words[2]))

        def run():
            machine.on_launch()
            host.run(self._library, grid[0], block[0], shared_mem, words, machine.backward)
            for argument in args:
                if isinstance(argument, ndarray):
                    argument._allocation.check_guards()

        get_current_stream()._waiting.append(run)


class RawModule:
    def __init__(self, *, code, options):
        assert type(options) is tuple and "--fmad=false" in options
        self._code = code

    def get_function(self, name):
        assert f"{name}(" in self._code
        return RawKernel(host.build(machine.edit_source(self._code)))


class MemoryPool:
    def free_bytes(self):
        return 0


def get_default_memory_pool():
    return MemoryPool()


def _namespace(*members, **others):
    return SimpleNamespace(**{member.__name__: member for member in members}, **others)


# The product can use nothing but these, and a test finds each of them in the real CuPy.
cupy = _namespace(
    *(
        ndarray,
        empty,
        full,
        asarray,
        ascontiguousarray,
        from_dlpack,
        RawModule,
        RawKernel,
        get_default_memory_pool,
    ),
    cuda=_namespace(
        *(Device, Stream, get_current_stream, MemoryPool),
        runtime=_namespace(getDevice, getDeviceCount, getDeviceProperties, CUDARuntimeError),
        memory=_namespace(OutOfMemoryError),
    ),
)
cupyx = _namespace(empty_pinned)
