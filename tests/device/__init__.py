"""A CUDA device for the tests, where there is no GPU: real CuPy, running NVRTC's real PTX.

hardware.py    two devices: their memory, their streams and what was asked of them
api.py         CUDA's runtime and driver calls, answered from that
bindings.py    puts those answers in place of CuPy's wrappers
arguments.py   compares a launch's arguments with the kernel's C++ parameters
ptx.py         reads PTX into instructions
processor.py   runs them, through processor.cpp (threads and memory) and instructions.h
"""

import os
import sys

from tests.device.hardware import DeviceFault, machine

__all__ = ["DeviceFault", "install", "machine"]


def install():
    """Call it before anything imports CuPy. It cannot be undone, but `machine.devices` may be 0."""
    assert "cupy" not in sys.modules, "CuPy has already bound the real driver"
    from tests.device.compiler import FOLDER

    # CuPy then hands the driver PTX, and leaves CUB alone, which is precompiled.
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(FOLDER / "cupy"))
    from tests.device import api, arguments, bindings

    bindings.replace("driver", api.Driver)
    bindings.replace("runtime", api.Runtime)
    arguments.install()
