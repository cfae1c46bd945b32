"""Finding CuPy and its devices."""

import ctypes
import importlib
import sys
from typing import Any

INSTALL = "pip install 'gpu-eval[cuda12]' (or [cuda13], for a CUDA 13 driver)"


def cupy() -> Any:
    return importlib.import_module("cupy")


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


def as_device_array(rows: Any) -> Any:
    """A CuPy array that shares the memory of any library's device array."""
    return rows if isinstance(rows, cupy().ndarray) else cupy().from_dlpack(rows)
