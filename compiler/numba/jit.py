"""How functions are compiled.

Compiled code allocates nothing: Python hands it every array. That halves the time to compile, and
leaves no reference counting in the loops.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numpy.typing import ArrayLike, DTypeLike

from compiler.numba import pipeline
from compiler.numba.cache import cached
from compiler.runtime import compilation
from compiler.typing import Array

_OPTIONS: dict[str, bool | str] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., object]) -> Dispatcher:
    """A compiled function that Python calls. It is cached on disk and releases the interpreter lock."""
    return cached(pipeline.jit(function, True, nogil=True, **_OPTIONS))


def routine(function: Callable[..., object]) -> Dispatcher:
    """A compiled function that only compiled code calls."""
    return pipeline.jit(function, False, no_cpython_wrapper=True, **_OPTIONS)


def inline(function: Callable[..., object]) -> Dispatcher:
    """A routine that is copied into its callers."""
    return pipeline.jit(function, False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line and share none, so no vector is split and no thread disturbed."""
    size = int(np.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 128, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: ArrayLike, dtype: DTypeLike = np.int64) -> Array:
    """An aligned, writable copy. Numba would compile a kernel anew for a read-only array."""
    copy = aligned(np.shape(array), dtype)
    copy[...] = array
    return copy


class _Timer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        compilation.clock().enter()
        compilation.lock.acquire()

    def on_end(self, _: event.Event) -> None:
        with suppress(RuntimeError):  # Another thread was already compiling when we began to listen.
            compilation.lock.release()
        compilation.clock().leave()


event.register("numba:compiler_lock", _Timer())
