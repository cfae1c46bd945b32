"""Numba's kernels in our own cache.

Numba's misses changes in other files, fails where nothing is writable, and shares one index file between
processes. Ours leans on its private parts, so if those change, kernels are compiled and not cached.
"""

import hashlib
import pickle
import re
import sys
from contextlib import suppress
from pathlib import Path

import llvmlite
import numba
from numba.core.base import BaseContext
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature

from compiler.runtime import cache, compilation

_IMPORT = re.compile(
    r"^from ((?:gpu_eval|algorithms|cpu_fallback|instances|compiler)\S*) import (?:\(([^)]*)|(.*))", re.M
)
_sources: dict[str, tuple[str, list[str]]] = {}


def _source(module: str) -> tuple[str, list[str]]:
    """A hash of a module's file when it was first asked for, and the modules of ours that it imports."""
    if module not in _sources:
        file = getattr(sys.modules.get(module), "__file__", None)
        if not file:
            return "", []
        text, imported = Path(file).read_text(encoding="utf-8"), []
        for parent, *names in _IMPORT.findall(text):
            imported += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", "".join(names)))]
        _sources[module] = hashlib.sha256(text.encode()).hexdigest() + _stale(file), imported
    return _sources[module]


def _stale(file: str) -> str:
    """A file that was replaced after the package was imported may not be the one that Python has read."""
    status = Path(file).stat()
    return f"as read at {compilation.IMPORTED}" if status.st_ctime >= compilation.IMPORTED else ""


def source_hash(module: str) -> str:
    """Of the module and of every module of ours that it imports, however indirectly."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source(name)
            waiting += imported
    return hashlib.sha256("".join(found[name] for name in sorted(found)).encode()).hexdigest()


class _Cache:
    cache_path = None

    def __init__(self, name: str, key: str) -> None:
        self._name, self._key = name, key

    def _full_key(self, signature: Signature, codegen: Codegen) -> str:
        versions = numba.__version__, llvmlite.__version__, sys.version
        return repr((self._key, str(signature), codegen.magic_tuple(), versions, numba.config.BOUNDSCHECK))

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        # Unlike Numba's cache, this does not load the compiler's registries, which takes most of a second.
        with suppress(Exception):
            if data := cache.read(self._name, self._full_key(signature, context.codegen())):
                if b"NRT_" in data:  # It calls Numba's runtime, whose symbols are only there once that is up.
                    from numba.core.runtime import rtsys

                    context.refresh()
                    rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(data))
        compilation.announce()
        return None

    def save_overload(self, signature: Signature, compiled: CompileResult) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not compiled.library.has_dynamic_globals:
                cache.write(
                    self._name, self._full_key(signature, compiled.codegen), dumps(compiled._reduce())
                )

    def enable(self) -> None:
        pass

    disable = flush = enable


def cached(dispatcher: Dispatcher, key: str = "") -> Dispatcher:
    """The sources are hashed now, as they are imported: by the first call they may have been upgraded."""
    with suppress(Exception):
        function, theirs = dispatcher.py_func, type(vars(dispatcher)["_cache"])
        if {name for name in vars(theirs) if name[0] != "_"} <= set(dir(_Cache)):
            module = function.__module__
            vars(dispatcher)["_cache"] = _Cache(function.__name__, repr((module, source_hash(module), key)))
    return dispatcher
