"""Running a translated function on this processor, through the LLVM that comes with Numba."""

import ctypes
import os
import struct
import sys
import threading
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from compiler.codegen.llvm import assembly
from compiler.frontend.arguments import flatten
from compiler.frontend.translation import translate
from compiler.ir import Fault, Frozen, Limits, Program, location_of
from compiler.runtime import cache, compilation
from compiler.runtime.quotas import shortage

_ENTRY = ctypes.CFUNCTYPE(
    ctypes.c_int64, ctypes.c_char_p, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64
)
_local = threading.local()


@lru_cache
def _processor() -> tuple[str, str, str]:
    """Numba's own settings choose another one."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name else llvm.get_host_cpu_features().flatten())
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def has_feature(name: str) -> bool:
    return f"+{name}" in _processor()[2].split(",")


def is_optimised() -> bool:
    """Without that, code is several times slower, and compiles ten times as quickly."""
    return os.environ.get("GPU_EVAL_OPTIMISE") != "0"


def _machine(level: int = 2) -> llvm.TargetMachine:
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=level, jit=True)


def _object_code(text: str, optimised: bool, unrolls: bool) -> bytes:
    machine, module = _machine(2 * optimised), llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = unrolls  # It takes long, and only gains where the loops' lengths are constants.
    passes = llvm.create_pass_builder(machine, tuning)
    if not optimised:
        (few := llvm.create_new_module_pass_manager()).add_sroa_pass()
        few.add_simplify_cfg_pass()
        few.run(module, passes)
        return machine.emit_object(module)
    passes.getModulePassManager().run(module, passes)
    # On x86, LLVM would turn a decoder's `max` into a branch that no processor can predict.
    # Many x86 processors also decode a jump slowly if it crosses a 32-byte line, and checks are jumps.
    options = (
        {"-x86-cmov-converter": False, "-x86-branches-within-32B-boundaries": True}
        if machine.triple.startswith("x86")
        else {}
    )
    for option, value in options.items():
        llvm.set_option("", f"{option}={value:d}")
    try:
        return machine.emit_object(module)
    finally:
        for option, value in options.items():
            llvm.set_option("", f"{option}={not value:d}")


class Compiled:
    def __init__(self, name: str, program: Program, optimised: bool, unrolls: bool = False) -> None:
        self.program = program
        text = assembly(self.program)
        key, self.arena_bytes = (
            repr((text, optimised, unrolls, _processor(), llvmlite.__version__, _VERSION)),
            self.program.arena_bytes,
        )
        if (code := cache.read(name, key)) is None:
            cache.write(name, key, code := _object_code(text, optimised, unrolls))
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._entry = _ENTRY(self._engine.get_function_address("rows"))

    def run(self, words: bytes, first: int, last: int) -> int:
        """The first row that fails, or -1. If working memory runs out, all start again with more."""
        while (status := self._entry(words, first, last, *_arena(self.arena_bytes))) > 0:
            self.arena_bytes = 2 * status
        return -1 - status


_VERSION = 1  # Of the way from assembly to machine code.


@lru_cache(maxsize=256)
def _compiled(
    function: Callable[..., object], signature: Hashable, limits: Limits | None, optimised: bool
) -> Compiled:
    with compilation.running(), compilation.lock:
        return Compiled(function.__name__, translate(function, signature, 1, limits), optimised)


def words_of(flat: list[Any]) -> bytes:
    parts = []
    for each in flat:
        if type(each) is int:
            parts.append(each.to_bytes(8, sys.byteorder, signed=True))
        elif type(each) is Frozen:
            if "words" not in each.prepared:
                each.prepared["words"] = words_of(each.prepared[False][1])
            parts.append(each.prepared["words"])
        elif isinstance(each, np.ndarray):
            parts.append(struct.pack("Q", each.ctypes.data))
        else:
            parts.append(each.tobytes() if each.itemsize == 8 else struct.pack("q", int(each)))
    return b"".join(parts)


def _arena(arena_bytes: int) -> tuple[int, int]:
    """The address and the size of this thread's working memory."""
    if getattr(_local, "arena_bytes", -1) < arena_bytes:
        if cause := shortage(arena_bytes):
            raise ValueError(f"a working array {cause}; use a smaller one")
        _local.memory, _local.arena_bytes = np.empty(arena_bytes + 192, np.uint8), arena_bytes
        _local.start = _local.memory.ctypes.data + 128 & -64
    return _local.start, _local.arena_bytes


def bind(
    function: Callable[..., object], *arguments: object, limits: Limits | None = None
) -> Callable[[slice], int]:
    """`function(row, *arguments)` for a slice of rows, on any thread, without the interpreter lock.

    The result gives the first row that returns False or fails a check, or -1.
    """
    flat: list[object] = []
    compiled = _compiled(function, flatten(arguments, flat, False), limits, is_optimised())
    flatten(compiled.program.captured, flat, False)
    words = words_of(flat)

    def run(rows: slice, alive: object = arguments) -> int:
        return compiled.run(words, rows.start, rows.stop)

    return run


def arena_bytes(function: Callable[..., object], *arguments: object) -> int:
    """The working memory that its calls have needed so far."""
    return _compiled(function, flatten(arguments, [], False), None, is_optimised()).arena_bytes


def diagnose(function: Callable[..., object], limits: Limits, *arguments: object) -> Fault | None:
    """Which check fails in `function(0, *arguments)`, if any. That takes a program of its own."""
    if (check := bind(function, *arguments, limits=limits)(slice(0, 1))) < 0:
        return None
    position, cause = translate(function, flatten(arguments, [], False), 1, limits).diagnoses[check]
    return Fault(location_of(position), cause)
