"""Finding CuPy and its devices."""

import ctypes
import importlib
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

from compiler.typing import Array

if TYPE_CHECKING:
    from cupy import ndarray as DeviceArray  # noqa: N812
    from cupy.cuda import Stream
else:
    DeviceArray = Stream = object  # CuPy is optional, and slow to import.

# Fused multiply-add would round floats differently from the other backends.
OPTIONS = ("--std=c++17", "--fmad=false")
NO_BAD_ROW = 2**64 - 1
# A GPU that drives a display ends a kernel after about 2 s. This is a small part of that on a slow one.
MOST_WORK = 1 << 34
INSTALL = "pip install 'gpu-eval[cuda12]' (or [cuda13], for a CUDA 13 driver)"
_LOADING = threading.Lock()
_NO_MEMORY = 2  # The status of both the runtime and the driver.


def cupy() -> ModuleType:
    return importlib.import_module("cupy")


def cupyx() -> ModuleType:
    """CuPy loads it at the first use of a name, which goes wrong if two threads do that together."""
    with _LOADING:
        module = importlib.import_module("cupyx")
        vars(module)
    return module


def plausible() -> bool:
    """A quick first test, since importing CuPy takes most of a second even where there is no driver."""
    try:
        return "cupy" in sys.modules or bool(
            ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
        )
    except OSError:
        return False


def missing() -> str | None:
    """Why CUDA cannot be used here, and what to install; None if it can."""
    try:
        library = cupy()
    except Exception as error:  # A broken install raises more than ImportError.
        return f"CuPy cannot be imported ({str(error).strip().splitlines()[0]}); {INSTALL}"
    try:
        if library.cuda.runtime.getDeviceCount():
            return None
        cause = "none is listed"
    except library.cuda.runtime.CUDARuntimeError as error:
        cause = str(error)
    return f"CuPy finds no CUDA device ({cause}); install an NVIDIA driver, and check CUDA_VISIBLE_DEVICES"


def importable() -> bool:
    return not (missing() or "").startswith("CuPy cannot be imported")


def device_names() -> list[str]:
    if missing():
        return []
    runtime = cupy().cuda.runtime
    return [
        runtime.getDeviceProperties(number)["name"].decode() for number in range(runtime.getDeviceCount())
    ]


def as_device_array(rows: DeviceArray) -> DeviceArray:
    """A CuPy array that shares the memory of any library's device array."""
    if isinstance(rows, cupy().ndarray):
        return rows
    with cupy().cuda.Device(int(rows.__dlpack_device__()[1])):  # DLPack hands over on that device's stream.
        return cupy().from_dlpack(rows)


def on_device_of(rows: DeviceArray) -> AbstractContextManager[object]:
    """Makes an array's device the current one. CuPy computes on that, wherever its operands are."""
    return rows.device if hasattr(getattr(rows, "device", None), "id") else nullcontext()


@cache
def streams(device: int) -> tuple[Stream, Stream]:
    """The two that carry host arrays. CuPy pools memory by stream, so new ones would strand it."""
    with cupy().cuda.Device(device):
        return cupy().cuda.Stream(non_blocking=True), cupy().cuda.Stream(non_blocking=True)


def is_out_of_memory(error: BaseException) -> bool:
    """CuPy's pool, the runtime and the driver each say so in their own way."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _NO_MEMORY


def upload(array: Array, for_all_streams: bool = True) -> DeviceArray:
    """A copy on the current device. Unlike `asarray`, it needs no pinned memory."""
    copy = cupy().empty(array.shape if array.size else 1, array.dtype)
    if array.size:
        copy.set(array)
    if for_all_streams:
        cupy().cuda.get_current_stream().synchronize()
    return copy


def cleared(status: DeviceArray) -> DeviceArray:
    """A launch's two words, set to say that no row is bad and no larger arena is wanted."""
    status.data.memset_async(0xFF, 16, cupy().cuda.get_current_stream())
    return status
