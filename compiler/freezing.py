"""A copy of a user's function that nothing can change, and that can travel without its file."""

import ast
import copy
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType

import numpy as np

from compiler.frontend.sources import TREE, find_tree, is_users, steps

_LIBRARIES = tuple(str(Path(sysconfig.get_path(name)).resolve()) for name in ("stdlib", "purelib", "platlib"))
_OURS = ("gpu_eval", "numpy", "numba")


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


def _is_numeric(thing: object) -> bool:
    if isinstance(thing, list | tuple):
        return bool(thing) and all(map(_is_numeric, thing))
    return isinstance(thing, int | float | np.number | np.bool_)


class Freezer:
    """Freezes a function with the functions and constants that it uses, and hashes them all."""

    def __init__(self, function: FunctionType) -> None:
        self._package = (function.__module__ or "").partition(".")[0]
        self._done: dict[int, FunctionType] = {}
        self._hash = hashlib.sha256()
        self.function = self._function(function)
        self.digest = self._hash.hexdigest()

    def _note(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode())

    def _is_theirs(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        if package in _OURS or package in sys.stdlib_module_names:
            return False
        return package == self._package or not file or not str(Path(file).resolve()).startswith(_LIBRARIES)

    def _function(self, function: FunctionType) -> FunctionType:
        if id(function) in self._done:
            return self._done[id(function)]
        code, cells = function.__code__, tuple(CellType() for _ in function.__closure__ or ())
        self._done[id(function)] = made = FunctionType(
            code, {"__builtins__": __builtins__}, function.__name__, None, cells
        )
        vars(made)[TREE] = tree = vars(function)[TREE] if is_users(function) else find_tree(function)
        self._note(_text(tree) if tree else steps(code))
        names = {name for each in _codes(code) for name in each.co_names}
        loaded = {
            step.argval
            for each in _codes(code)
            for step in dis.get_instructions(each)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        }
        for name in sorted(loaded & function.__globals__.keys()):
            made.__globals__[name] = self._thing(function.__globals__[name], names)
        for cell, old in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._thing(old.cell_contents, names) if old != CellType() else None
        made.__defaults__ = tuple(self._thing(each, names) for each in function.__defaults__ or ())
        made.__kwdefaults__ = {
            name: self._thing(each, names) for name, each in (function.__kwdefaults__ or {}).items()
        }
        return made

    def _thing(self, thing: object, names: set[str]) -> object:
        """`names` are the attributes that may be asked of a module."""
        if type(thing).__module__.startswith("numba"):
            thing = getattr(thing, "py_func", thing)
        if isinstance(thing, FunctionType) and (is_users(thing) or self._is_theirs(thing.__module__)):
            return self._function(thing)
        if isinstance(thing, ModuleType) and self._is_theirs(thing.__name__):
            module = ModuleType(thing.__name__)
            vars(module).update(
                {
                    name: self._thing(vars(thing)[name], names - {name})
                    for name in sorted(names & vars(thing).keys())
                }
            )
            return module
        self._note(_description(thing))
        if isinstance(thing, np.ndarray):
            (thing := thing.copy()).flags.writeable = False
            return thing
        return copy.deepcopy(thing) if _is_numeric(thing) else thing


def _text(tree: ast.FunctionDef | ast.Lambda) -> str:
    """Without the docstring, comments and layout."""
    if isinstance(tree, ast.Lambda):
        return ast.unparse(tree)
    return "\n".join(map(ast.unparse, [tree.args, *tree.body[ast.get_docstring(tree) is not None :]]))


def _description(thing: object, depth: int = 0) -> object:
    """The same in every process, unlike the `repr` of a set or of most objects."""
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return thing.dtype.str, thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()
    if thing is None or isinstance(thing, int | float | str | bytes | range | np.generic):
        return repr(thing)
    if depth < 8 and isinstance(thing, list | tuple | set | frozenset | dict):
        items = [
            repr(_description(each, depth + 1))
            for each in (thing.items() if isinstance(thing, dict) else thing)
        ]
        return sorted(items) if isinstance(thing, set | frozenset) else items
    if name := getattr(thing, "__name__", None):
        return name
    return type(thing).__name__, _description(
        getattr(thing, "__dict__", None), depth + 1
    ) if depth < 8 else None
