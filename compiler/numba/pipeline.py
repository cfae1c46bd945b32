"""Compiling each routine once.

Numba optimises every function and makes machine code for it, and does both again inside each caller. Here
a routine stays unoptimised until it is linked into a kernel, and the wrapper that unpacks a kernel's
arguments is never optimised. That reaches into Numba, so any release that it was not tried on compiles
in its own, slower way.
"""

import gc
from collections.abc import Callable

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher

_TRIED = {"0.68"}


def jit(function: Callable[..., object], is_kernel: bool, **options: bool | str) -> Dispatcher:
    if numba.__version__.rpartition(".")[0] not in _TRIED:
        return numba.njit(**options)(function)
    dispatcher = numba.njit(pipeline_class=_Kernel if is_kernel else _Routine, **options)(function)
    if template := getattr(dispatcher, "get_call_template", None):  # Or each constant would compile it anew.
        dispatcher.get_call_template = lambda given, named: template(
            tuple(map(numba.types.unliteral, given)), named
        )
    return dispatcher


def _skip_wrapper(library: JITCodeLibrary, module: llvm.ModuleRef) -> None:
    module.data_layout = library._codegen._data_layout
    for function in module.functions:
        if function.name.startswith("_ZN7cpython") and not function.is_declaration:
            function.add_function_attribute("noinline")
            function.add_function_attribute("optnone")


def _align_stack(library: JITCodeLibrary, module: ir.Module) -> ir.Module:
    """A function that a routine is copied into needs the stack that the routine has asked for."""
    ours = [function for function in module.functions if not function.is_declaration]
    asked = [function.attributes.alignstack for function in ours]
    library.stack = max([0, *asked, *(getattr(each, "stack", 0) for each in library._linking_libraries)])
    for function in ours if library.stack else ():
        function.attributes.alignstack = library.stack
        function.attributes.add("nounwind")  # Which is true, and llvmlite prints no alignment on its own.
    return module


def _keep_for_linking(library: JITCodeLibrary) -> None:
    """Callers get a copy of the code, and the module itself is emptied, so that it compiles to nothing."""
    module = library._final_module
    library._shared_module = module.clone()
    for ours, theirs in zip(module.functions, library._shared_module.functions, strict=True):
        if not ours.is_declaration:
            ours.linkage, theirs.linkage = "internal", "linkonce_odr"
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(library._codegen._tm, llvm.create_pipeline_tuning_options()))


class _Kernel(Compiler):
    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        self.state.library = library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        self.prepare(library)
        collecting = gc.isenabled()
        gc.disable()  # Compiling makes millions of objects, and frees few.
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def prepare(self, library: JITCodeLibrary) -> None:
        library._optimize_functions = lambda module: _skip_wrapper(library, module)
        add = library.add_ir_module
        library.add_ir_module = lambda module: add(_align_stack(library, module))


class _Routine(_Kernel):
    def prepare(self, library: JITCodeLibrary) -> None:
        super().prepare(library)
        library._optimize_final_module = lambda: _keep_for_linking(library)
