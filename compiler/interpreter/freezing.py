"""A copy of all that a user's function can reach, which nothing else can change and which needs no file."""

import abc
import copy
import dis
import enum
import functools
import random
import sys
import sysconfig
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MethodType,
    ModuleType,
)
from typing import TypeVar, cast

import numpy as np

from compiler.frontend.sources import IGNORED, SAME_AS, TREE, find_tree, is_users
from compiler.interpreter.rewriting import rewritten
from compiler.interpreter.snapshot import Snapshot, slots_of

Thing = TypeVar("Thing")

_LIBRARIES = tuple(str(Path(sysconfig.get_path(name)).resolve()) for name in ("stdlib", "purelib", "platlib"))
_OURS = ("gpu_eval", "numpy", "numba")
# In an editable install these have names of their own, which a user's modules may have too.
_FOLDERS = [
    Path(__file__).resolve().parents[2] / name
    for name in ("algorithms", "compiler", "cpu_fallback", "instances")
]
KNOWN_BY = "__known_by__"  # On a class whose instances never change: the attribute that identifies one.
ATOMS = {type(None), bool, int, float, complex, str, bytes, range, np.int64, np.float64, np.bool_}
_KEPT = np.generic | enum.Enum | BuiltinFunctionType | np.ufunc | np.dtype | CodeType


def argsort(
    a: np.ndarray, axis: int | None = -1, kind: object = None, order: str | None = None
) -> np.ndarray:
    """NumPy's own breaks ties in a way that depends on the processor."""
    return np.argsort(a, axis, "stable", order)


vars(argsort)[SAME_AS] = np.argsort


def home_of_draw(thing: object) -> ModuleType | None:
    """The module of a function such as `random.shuffle`, which is a method of its global generator."""
    if not callable(thing) or not hasattr(thing, "__self__"):
        return None
    return next(
        (each for each in (random, np.random) if vars(each).get(getattr(thing, "__name__", "")) is thing),
        None,
    )


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from codes_in(inner)


@functools.lru_cache(maxsize=1024)
def names_in(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """All its names, which include those of attributes, and the global ones that it reads."""
    steps = (step for each in codes_in(code) for step in dis.get_instructions(each))
    return (
        frozenset(name for each in codes_in(code) for name in each.co_names),
        frozenset(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")),
    )


@functools.lru_cache(maxsize=1024)
def _resolved(file: str) -> Path:
    return Path(file).resolve()


class Freezer:
    """Things that it copies keep their relations to each other. What belongs to a library stays as it is."""

    def __init__(self, entry: object, substitute: Callable[[object], object] | None = None) -> None:
        """`substitute` gives what stands for a library's module or function: itself, or something else."""
        self._substitute = substitute
        self._read: list[tuple[dict[str, object], str, object]] = []  # Globals, as they were.
        self._package = (getattr(entry, "__module__", None) or "").partition(".")[0]
        self._done: dict[int, object] = {}
        self._originals: list[object] = []  # Or their ids might be used again.
        self._modules: dict[int, tuple[dict[str, object], ModuleType]] = {}  # By the id of their globals.
        self._imported: list[ModuleType] = []
        self._names: set[str] = set()
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.mutable: list[object] = []  # The copies that a call could change.

    def freeze(self, thing: Thing) -> Thing:
        """Of a user's module it takes what any of the functions so far may ask for."""
        made = self._copy(thing)
        while wanted := [
            (module, name)
            for module in self._imported
            for name in sorted(self._names & vars(module).keys() - vars(self._module(vars(module))).keys())
        ]:
            for module, name in wanted:
                vars(self._module(vars(module)))[name] = self._copy(vars(module)[name])
                self._read.append((vars(module), name, vars(module)[name]))
        return made

    def watch(self) -> Callable[[], bool]:
        """What says whether any original has changed since now."""
        copied = [each for each in self._originals if self._done[id(each)] is not each]
        owners = (each for each in copied if not isinstance(each, type | ModuleType | FunctionType))
        snapshot = Snapshot([*copied, *(vars(each) for each in owners if hasattr(each, "__dict__"))])
        return lambda: (
            snapshot.differs() or any(names.get(name) is not then for names, name, then in self._read)
        )

    def has_met(self, thing: object) -> bool:
        return id(thing) in self._done

    def _is_theirs(self, thing: FunctionType | type | ModuleType) -> bool:
        if is_users(thing):
            return True
        module = (thing.__name__ if isinstance(thing, ModuleType) else thing.__module__) or ""
        is_marked = {IGNORED, SAME_AS} & vars(thing).keys()
        return not is_marked and self._is_their_module(
            module, getattr(sys.modules.get(module), "__file__", None)
        )

    def _is_their_module(self, name: str, file: str | None) -> bool:
        if (package := name.partition(".")[0]) in _OURS or package in sys.stdlib_module_names:
            return False
        if not file:
            return True
        path = _resolved(file)
        is_ours = any(folder in path.parents for folder in _FOLDERS)
        return not is_ours and (package == self._package or not str(path).startswith(_LIBRARIES))

    def _is_their_package(self, name: str) -> bool:
        """Or one that has a substitute. It is not imported to find out."""
        if (
            self._substitute
            and name in sys.modules
            and self._substitute(sys.modules[name]) is not sys.modules[name]
        ):
            return True
        if name in sys.modules:
            return self._is_their_module(name, getattr(sys.modules[name], "__file__", None))
        return (spec := find_spec(name)) is not None and self._is_their_module(name, spec.origin)

    def _note(self, original: object, made: Thing, mutable: bool = False) -> Thing:
        self._done[id(original)] = made
        self._originals.append(original)
        self.mutable += [made] * mutable
        return made

    def _copy(self, thing: Thing) -> Thing:
        if type(thing) in ATOMS:
            return thing
        if self._substitute and (other := self._substitute(thing)) is not thing:
            return cast(Thing, other)
        if isinstance(thing, _KEPT) or hasattr(type(thing), KNOWN_BY):
            return thing
        if id(thing) not in self._done:
            self._note(thing, self._copy_of(thing))
        return cast(Thing, self._done[id(thing)])

    def _copies(self, things: "list[object] | tuple[object, ...]") -> list[object]:
        return list(things) if set(map(type, things)) <= ATOMS else list(map(self._copy, things))

    def _copy_of(self, thing: object) -> object:
        if thing is np.argsort:
            return argsort
        if home_of_draw(thing):
            return thing
        if type(thing).__module__.startswith("numba") and hasattr(thing, "py_func"):
            return self._copy(thing.py_func)
        match thing:
            case FunctionType():
                return self._function(thing) if self._is_theirs(thing) else thing
            case type():
                return self._class(thing) if self._is_theirs(thing) else thing
            case ModuleType() if self._is_theirs(thing):
                self._imported.append(thing)
                return self._module(vars(thing))
            case MethodType():
                return MethodType(self._copy(thing.__func__), self._copy(thing.__self__))
            case functools.partial():
                return functools.partial(
                    self._copy(thing.func), *self._copy(thing.args), **self._copy(thing.keywords)
                )
            case staticmethod() | classmethod():
                return type(thing)(self._copy(thing.__func__))
            case property():
                return property(self._copy(thing.fget), self._copy(thing.fset), self._copy(thing.fdel))
            case functools.cached_property():
                (cached := copy.copy(thing)).func = self._copy(thing.func)
                return cached
            case _ if hasattr(type(thing), "cache_info") and hasattr(thing, "__wrapped__"):
                return functools.lru_cache(None)(self._copy(thing.__wrapped__))
            case tuple() if not hasattr(thing, "__dict__"):
                return (
                    tuple.__new__(self._copy(type(thing)), self._copies(thing)) if _is_plain(thing) else thing
                )
            case np.ndarray() if type(thing) is np.ndarray:
                return self._array(thing)
            case ModuleType():
                return thing
        return self._container(thing) if type(thing) in (list, dict, set, frozenset) else self._object(thing)

    def _array(self, array: np.ndarray) -> np.ndarray:
        made = self._note(array, array.copy(), array.flags.writeable)
        if array.dtype == object:
            for place, item in np.ndenumerate(array):
                made[place] = self._copy(item)
        made.flags.writeable = array.flags.writeable
        return made

    def _container(self, thing: object) -> object:
        if isinstance(thing, list):
            listed: list[object] = self._note(thing, [], True)
            listed += self._copies(thing)
            return listed
        if isinstance(thing, dict):
            table: dict[object, object] = self._note(thing, {}, True)
            table.update(zip(self._copies(list(thing)), self._copies(list(thing.values())), strict=True))
            return table
        assert isinstance(thing, set | frozenset)
        items = self._copies(list(thing))
        # A set's order depends on its history, so take a copy that keeps it, if one of these does.
        ways = [type(thing)(items), *[thing.copy()] * (items == list(thing))]
        with suppress(TypeError):
            ways.append(type(thing)(sorted(items)))  # type: ignore[type-var]
        return self._note(
            thing, next((each for each in ways if list(each) == items), ways[0]), type(thing) is set
        )

    def _module(self, names: dict[str, object]) -> ModuleType:
        """Its own name would let a pickle refer to the original."""
        if id(names) not in self._modules:
            made = ModuleType(f"<{str(names.get('__name__')).strip('<>')}>")
            vars(made).update({TREE: None, "__builtins__": __builtins__})
            self._modules[id(names)] = names, made
            self.mutable.append(vars(made))
        return self._modules[id(names)][1]

    def _function(self, function: FunctionType) -> FunctionType:
        code, scope = function.__code__, vars(self._module(function.__globals__))
        tree = vars(function)[TREE] if is_users(function) else find_tree(function)
        outer = function.__globals__
        if tree:
            code, imported = rewritten(function, tree, self._is_their_package)
            outer = outer | imported if imported else outer
        names, loaded = names_in(code)
        shared = [(cell, id(cell) in self._done) for cell in function.__closure__ or ()]
        cells = tuple(
            cast(CellType, self._done.get(id(old))) if known else self._note(old, CellType(), True)
            for old, known in shared
        )
        made = self._note(function, FunctionType(code, scope, function.__name__, None, cells))
        self.functions.append(made)
        self._names |= names
        vars(made)[TREE] = tree
        for name in sorted(loaded & outer.keys() - scope.keys()):
            scope[name] = self._copy(outer[name])
            self._read.append(
                (function.__globals__ if name in function.__globals__ else outer, name, outer[name])
            )
        for cell, (old, known) in zip(cells, shared, strict=True):
            if not known and old != CellType():
                cell.cell_contents = self._copy(old.cell_contents)
        made.__defaults__ = self._copy(function.__defaults__)
        made.__kwdefaults__ = self._copy(function.__kwdefaults__)
        vars(made).update({name: self._copy(each) for name, each in vars(function).items() if name != TREE})
        self.mutable.append(vars(made))
        return made

    def _class(self, cls: type) -> type:
        """One with a metaclass of its own, as an Enum has, is left as it is."""
        if type(cls) not in (type, abc.ABCMeta):
            return cls
        bases = tuple(map(self._copy, cls.__bases__))
        if id(cls) in self._done:  # A base has led back here.
            return cast(type, self._done[id(cls)])
        early = {name: each for name, each in vars(cls).items() if name in ("__slots__", "__orig_bases__")}
        try:
            made = type(cls)(
                cls.__name__, bases, early | {"__module__": f"<{cls.__module__.strip('<>')}>", TREE: None}
            )
        except Exception:  # A base may object, in any way, to another subclass.
            return cls
        self.classes.append(self._note(cls, made, True))
        for name, member in vars(cls).items():
            if name in ("__dataclass_fields__", "__dataclass_params__"):
                setattr(made, name, self._fields(member) if isinstance(member, dict) else member)
            elif name not in vars(made) and not isinstance(member, GetSetDescriptorType):
                is_notes = (
                    name in ("__annotations__", "__parameters__", "__slotnames__")
                    or type(member).__name__ == "_tuplegetter"
                )
                setattr(made, name, member if is_notes else self._copy(member))
        return made

    def _fields(self, fields: dict[str, object]) -> dict[str, object]:
        copies = {name: copy.copy(field) for name, field in fields.items()}
        for field in copies.values():
            for name in ("default", "default_factory"):
                setattr(field, name, self._copy(getattr(field, name)))
        return copies

    def _object(self, thing: object) -> object:
        """By the protocol of `copy`. What cannot be copied, such as an open file, stays."""
        cls = type(thing)
        holds_theirs = (
            is_users(self._copy(cls))
            or isinstance(thing, dict | deque)
            or cls.__module__ in ("types", "argparse")
        )
        if cls is object or (cls.__module__ in ("typing", "dataclasses") and not holds_theirs):
            return thing
        try:
            if not holds_theirs:
                return copy.deepcopy(thing)
            make, given, _, items, pairs = (*object.__reduce_ex__(thing, 4), None, None, None)[:5]
        except Exception:  # Each class refuses in its own way.
            return thing
        made = self._note(
            thing, self._copy(cast(Callable[..., object], make))(*self._copy(tuple(given or ()))), True
        )
        if hasattr(thing, "__dict__"):
            self.mutable.append(vars(made))
            vars(made).update(zip(vars(thing), self._copies(list(vars(thing).values())), strict=True))
        for name, value in slots_of(thing).items():
            object.__setattr__(made, name, self._copy(value))
        for item in items or ():
            cast(list[object], made).append(self._copy(item))
        for key, value in pairs or ():
            cast(dict[object, object], made)[self._copy(key)] = self._copy(value)
        return made


def _is_plain(items: tuple[object, ...]) -> bool:
    """Not one of Python's own subclasses, such as a version."""
    return type(items) is tuple or hasattr(items, "_fields")
