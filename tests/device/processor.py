"""Running a module's kernels on the interpreter in processor.cpp."""

import ctypes
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from tests.device.compiler import library
from tests.device.hardware import POISON, DeviceFault
from tests.device.ptx import Program

_OPERANDS = 6


@cache
def _processor():
    source = "".join(
        Path(__file__).with_name(name).read_text() for name in ("processor.cpp", "instructions.h")
    )
    loaded = ctypes.CDLL(library(source))
    loaded.find.restype, loaded.run.restype = ctypes.c_int64, ctypes.c_char_p
    return loaded


@cache
def _handler(opcode):
    if not (found := _processor().find(opcode.encode())):
        raise DeviceFault(f"the test device does not know the PTX instruction {opcode}")
    return found


def _words(*values):
    return np.array(values, np.uint64)


class Module:
    def __init__(self, text):
        self.program = program = Program(text)
        self.variables, self.registers = program.variables, _words(*program.registers)
        self.code = np.array(
            [
                [_handler(opcode), guard, negated, offset, *operands, *[0] * (_OPERANDS - len(operands))]
                for opcode, operands, offset, guard, negated in program.instructions
            ],
            np.int64,
        )
        self.kernels = {name: Kernel(self, name, *entry) for name, entry in program.entries.items()}

    @staticmethod
    @lru_cache(maxsize=256)
    def of(text):
        return Module(text)


class Kernel:
    def __init__(self, module, name, start, parameters, most_threads):
        self.module, self.name, self.most_threads = module, name, most_threads
        self._start, self._parameters = start, parameters

    def arguments(self, pointers):
        """A thread's first local memory, from the driver's array of pointers to the arguments."""
        local = np.full(self.module.program.local_bytes + 1, POISON, np.uint8)
        given = (ctypes.c_void_p * len(self._parameters)).from_address(pointers)
        for pointer, (at, size) in zip(given, self._parameters, strict=True):
            ctypes.memmove(local.ctypes.data + at, pointer, size)
        return local

    def run(self, blocks, threads, shared_bytes, local, memory, backward=False):
        """Returns the instructions that ran, and their accesses to global memory."""
        module = self.module
        spans = [(each.start, each.end) for each in memory]
        spans += [(each.ctypes.data, each.ctypes.data + each.size) for each in module.variables.values()]
        spans = _words(*sorted(spans))
        grid = _words(
            *(module.code.ctypes.data, self._start, module.registers.ctypes.data, len(module.registers)),
            *(local.ctypes.data, len(local), spans.ctypes.data, len(spans)),
            *(blocks, threads, module.program.shared_bytes + shared_bytes, backward, 0, 0),
        )
        if fault := _processor().run(ctypes.c_void_p(grid.ctypes.data)):
            raise DeviceFault(f"{self.name}: {fault.decode()}")
        return grid[-2:].tolist()
