"""Finding CuPy and its devices."""

import ctypes
import importlib
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from compiler.typing import Array

if TYPE_CHECKING:
    from cupy import ndarray as DeviceArray  # noqa: N812
    from cupy.cuda import Event, Stream
else:
    DeviceArray = Event = Stream = object  # CuPy is optional, and slow to import.

# Fused multiply-add would round floats differently from the other backends.
OPTIONS = ("--std=c++17", "--fmad=false")
NO_BAD_ROW = 2**64 - 1
# For our own kernels, whose cost is known: a small part of the 2 s that a display allows, on a slow GPU.
MOST_WORK = 1 << 34
_MAJOR, _MINOR = 75, 76  # The driver's attributes for a card's architecture.
_OLDEST_FOR_13 = 75  # CUDA 13 dropped the cards before Turing.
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


def _driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def plausible() -> bool:
    """A quick first test, since importing CuPy takes most of a second even where there is no driver."""
    return "cupy" in sys.modules or _driver() is not None


class Cards(NamedTuple):
    driver: int  # Its major version.
    architectures: list[int]

    @property
    def extra(self) -> str:
        fits_13 = self.driver >= 13 and min(self.architectures, default=0) >= _OLDEST_FOR_13
        return "cuda13" if fits_13 else "cuda12"


def cards() -> Cards:
    """From the driver itself, since CuPy may be missing or the wrong one."""
    if (driver := _driver()) is None or driver.cuInit(0):
        return Cards(0, [])

    def asked(call: str, *given: int) -> int:
        getattr(driver, call)(ctypes.pointer(answer := ctypes.c_int()), *given)
        return answer.value

    handles = [asked("cuDeviceGet", number) for number in range(asked("cuDeviceGetCount"))]
    return Cards(
        asked("cuDriverGetVersion") // 1000,
        [
            10 * asked("cuDeviceGetAttribute", _MAJOR, each) + asked("cuDeviceGetAttribute", _MINOR, each)
            for each in handles
        ],
    )


def how_to_install() -> str:
    found = cards()
    names = ", ".join(f"sm_{each}" for each in sorted(set(found.architectures)))
    return (
        f"pip install 'gpu-eval[{found.extra}]'"
        + f" (for {names} on a CUDA {found.driver} driver)" * bool(names)
    )


def _unfit_toolkit() -> str | None:
    if cupy().cuda.driver.get_build_version() < 13_000 or not (found := cards()).architectures:
        return None
    if found.extra == "cuda13":
        return None
    return f"CuPy for CUDA 13 cannot run here; pip uninstall cupy-cuda13x, then {how_to_install()}"


def missing() -> str | None:
    """Why CUDA cannot be used here, and what to install; None if it can."""
    try:
        library = cupy()
    except Exception as error:  # A broken install raises more than ImportError.
        return f"CuPy cannot be imported ({str(error).strip().splitlines()[0]}); {how_to_install()}"
    try:
        if library.cuda.runtime.getDeviceCount():
            return _unfit_toolkit()
        cause = "none is listed"
    except library.cuda.runtime.CUDARuntimeError as error:
        if unfit := _unfit_toolkit():
            return unfit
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
