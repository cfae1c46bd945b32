"""Compiling a kernel without a device, to see that it compiles and what it uses."""

import re
from typing import NamedTuple

from compiler.runtime.devices import OPTIONS, cupy


class Usage(NamedTuple):
    registers: int
    spilled_bytes: int
    stack_bytes: int
    machine_code: bytes


def compile_for(source: str, architecture: int) -> Usage:
    nvrtc = cupy().cuda.nvrtc
    program = nvrtc.createProgram(source, "decode.cu", [], [])
    try:
        # CuPy adds -ftz=true to every compilation.
        nvrtc.compileProgram(
            program, [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        )
    except nvrtc.NVRTCError as error:
        raise RuntimeError(f"{error}\n{nvrtc.getProgramLog(program)}") from None
    else:
        log, cubin = nvrtc.getProgramLog(program), nvrtc.getCUBIN(program)
    finally:
        nvrtc.destroyProgram(program)
    patterns = r"Used (\d+) registers", r"(\d+) bytes spill stores", r"(\d+) bytes stack frame"
    registers, spilled, stack = (max(map(int, re.findall(pattern, log))) for pattern in patterns)
    return Usage(registers, spilled, stack, cubin + b"\0")  # CuPy drops the last byte, as of a string.
