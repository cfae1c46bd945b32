"""A disk cache for compiled kernels.

Numba's own misses changes in other files, fails where nothing is writable, and shares one index file
between processes. Here each kernel is one file, written atomically and named by a hash of all it
depends on.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from cpu_fallback.toolkit import compilation
from instances import files


def folder() -> Path:
    if chosen := os.environ.get("GPU_EVAL_CACHE"):
        return Path(chosen)
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "gpu-eval"


@cache
def _source(module: str) -> str:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).read_text(encoding="utf-8") if file else ""


@cache
def _source_hash(module: str) -> str:
    """A hash of the module and of every module of ours that it imports, however indirectly."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            for parent, names in re.findall(
                r"^from ((?:gpu_eval|algorithms|cpu_fallback|instances)\S*) import (.*)", _source(name), re.M
            ):
                waiting += [parent, *(f"{parent}.{child}" for child in names.split(", "))]
    return hashlib.sha256("".join(map(_source, sorted(found))).encode()).hexdigest()


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = (codegen.magic_tuple(), numba.__version__, sys.version, numba.config.BOUNDSCHECK)
        key = repr((self._module, _source_hash(self._module), str(signature), target))
        return folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Unlike Numba's cache, this does not load the compiler's registries, which takes most of a second.
        # Kernels call nothing in its runtime.
        # A cache that cannot be read, for whatever reason, only costs a compilation.
        with suppress(Exception):
            data = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(data[32:]))
        compilation.announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:
            data = serialize.dumps(compiled._reduce())
            with suppress(OSError, RuntimeError):
                files.write(
                    self._path(signature, compiled.codegen),
                    hashlib.sha256(data).digest() + data,
                    replace=True,
                )
