"""Hashes of a frozen function, with all that it can reach. They are the same in every process.

The shallow one is that of format 1, and must never change. It does not look into classes, nor into functions
that lie within data. Where it misses nothing, it stays the fingerprint.
"""

import ast
import enum
import functools
import hashlib
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from types import CellType, FunctionType, MethodType, ModuleType
from typing import NamedTuple

import numpy as np

from compiler.frontend.sources import IMPORTED, TREE, is_users, steps
from compiler.interpreter.freezing import ATOMS, KNOWN_BY, names_in
from compiler.interpreter.snapshot import slots_of

_SHALLOW_DEPTH, _DEEPEST_FOREIGN = 8, 12
_UNASKED = (
    "__init__",
    "__post_init__",
    "__repr__",
    "__str__",
)  # Of a class that is only known by its instances.
_REFLECTION = {"getattr", "vars", "__dict__", "methodcaller", "attrgetter"}


class Digests(NamedTuple):
    shallow: str
    whole: str


def digests(function: object, constants: dict[str, object]) -> Digests:
    """`constants` are arguments that the shallow one does not take."""
    shallow, whole = _Shallow(), _Whole()
    shallow.thing(function, frozenset())
    whole.add(function, 0)
    whole.missed |= bool(constants)
    whole.add(constants, 0)
    whole.add_members()
    return Digests(shallow.hash.hexdigest(), (whole if whole.missed else shallow).hash.hexdigest())


def _is_theirs(thing: object, kind: type) -> bool:
    return isinstance(thing, kind) and TREE in vars(thing)


def _source(function: FunctionType) -> object:
    return _text(tree) if (tree := vars(function)[TREE]) else steps(function.__code__)


def _used_by(function: FunctionType, imports: bool = False) -> Iterator[object]:
    for name in sorted(names_in(function.__code__)[1] & function.__globals__.keys()):
        if imports or not name.startswith(IMPORTED):
            yield function.__globals__[name]
    yield from (cell.cell_contents for cell in function.__closure__ or () if cell != CellType())
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()


class _Hash:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.seen: dict[int, int] = {}

    def note(self, *parts: object) -> None:
        self.hash.update(repr(parts).encode())


class _Shallow(_Hash):
    def thing(self, thing: object, names: frozenset[str]) -> None:
        """`names` are the attributes that may be asked of a module."""
        if isinstance(thing, FunctionType) and is_users(thing):
            if id(thing) not in self.seen:
                self.seen[id(thing)] = 0
                self.note(_source(thing))
                for each in _used_by(thing):
                    self.thing(each, names_in(thing.__code__)[0])
        elif _is_theirs(thing, ModuleType):
            for name in sorted(names & vars(thing).keys()):
                self.thing(vars(thing)[name], names - {name})
        else:
            self.note(_description(thing))


class _Whole(_Hash):
    def __init__(self) -> None:
        super().__init__()
        self.missed = False  # Whether it has met anything that the shallow one does not cover.
        self._alive: list[object] = []
        self._names: set[str] = set()
        self._owners: dict[
            type | ModuleType, set[str]
        ] = {}  # Each with those of its members that are hashed.
        self._named: set[type] = set()  # Classes that the code can call.
        self._shadowed: dict[type, set[str]] = {}  # Attributes that all instances have of their own.
        self._globals: set[tuple[int, str]] = set()

    def add(self, thing: object, depth: int, names: frozenset[str] = frozenset(), foreign: int = 0) -> None:
        """`depth` counts the containers around it, as the shallow one does."""
        if type(thing) in ATOMS or isinstance(thing, np.generic):
            self.note(thing)
            return
        if _is_theirs(thing, ModuleType) and isinstance(thing, ModuleType):
            done = self._owners.setdefault(thing, set())
            for name in sorted(names & vars(thing).keys() - done):
                done.add(name)
                self.add(vars(thing)[name], depth, names)
            return
        if not isinstance(thing, tuple):
            if id(thing) in self.seen:
                self.note("again", self.seen[id(thing)])
                return
            self.seen[id(thing)] = len(self.seen)
            self._alive.append(thing)
        self.note(type(thing).__name__)
        self.missed |= depth >= _SHALLOW_DEPTH and not isinstance(thing, np.ndarray)
        if isinstance(thing, FunctionType) and is_users(thing):
            self._add_function(thing, depth)
        elif isinstance(thing, type):
            self._add_class(thing)
        else:
            self._add_object(thing, depth, foreign)

    def _add_function(self, function: FunctionType, depth: int) -> None:
        names, loaded = names_in(function.__code__)
        self.missed |= depth > 0 or any(name.startswith(IMPORTED) for name in loaded)
        self._names |= names
        self._globals |= {(id(function.__globals__), name) for name in loaded}
        self.note(_source(function))
        for each in _used_by(function, imports=True):
            self.add(each, 0, names)
        if own := {name: each for name, each in vars(function).items() if not name.startswith("__")}:
            self.missed = True
            self.add(own, 0)

    def _add_class(self, cls: type) -> None:
        self.note(cls.__name__)
        if issubclass(cls, enum.Enum):
            self.missed = True
            self.add([(each.name, each.value) for each in cls], 0)
        for base in filter(is_users, cls.__mro__):
            self._owners.setdefault(base, set())
            self._named.add(base)

    def _add_object(self, thing: object, depth: int, foreign: int) -> None:
        parts: list[object] = []
        for base in filter(is_users, type(thing).__mro__):
            self._owners.setdefault(base, set())
            own = {*getattr(thing, "__dict__", ()), *getattr(thing, "_fields", ())}
            self._shadowed[base] = self._shadowed.get(base, own) & own
        match thing:
            case np.ndarray() if thing.dtype != object:
                self.note(_description(thing))
            case set() | frozenset():
                self.note(sorted(repr(_description(each)) for each in thing))
                self.missed |= not all(type(each) in ATOMS or type(each) is tuple for each in thing)
            case list() | tuple():
                parts = list(thing)
            case dict():
                parts, depth = [*thing, *thing.values()], depth + 1
                if isinstance(thing, defaultdict):
                    self.missed, parts = True, [thing.default_factory, *parts]
            case enum.Enum():
                parts = [thing.name, thing.value]
            case _ if not is_users(type(thing)):
                parts, foreign = self._parts_of_foreign(thing, foreign), foreign + 1
        if is_users(type(thing)):
            self.missed |= bool(slots := slots_of(thing)) or hasattr(thing, "__name__")
            parts += [getattr(thing, "__dict__", None), slots, getattr(thing, "_fields", None)]
        self.note(len(parts))
        if set(map(type, parts)) <= ATOMS:
            self.note(parts)
        else:
            for each in parts:
                self.add(each, depth + 1, foreign=foreign)

    def _parts_of_foreign(self, thing: object, foreign: int) -> list[object]:
        wrappers = {
            MethodType: ("__func__", "__self__"),
            functools.partial: ("func", "args", "keywords"),
            property: ("fget", "fset"),
            functools.cached_property: ("func",),
            staticmethod: ("__func__",),
            classmethod: ("__func__",),
        }
        if hasattr(type(thing), "cache_info") or type(thing) in wrappers:
            self.missed = True
            return [getattr(thing, name) for name in wrappers.get(type(thing), ("__wrapped__",))]
        if known_by := getattr(type(thing), KNOWN_BY, None):
            return [getattr(thing, known_by)]
        if isinstance(name := getattr(thing, "__name__", None), str):
            return [name]
        if isinstance(thing, np.ndarray | deque):
            self.missed = True
            return [
                np.shape(thing) if isinstance(thing, np.ndarray) else None,
                *getattr(thing, "flat", thing),
            ]
        with suppress(Exception):  # What cannot be pickled is known by its class.
            if foreign < _DEEPEST_FOREIGN and not isinstance(recipe := thing.__reduce_ex__(4), str):
                self.missed |= (
                    type(thing).__module__ not in ("types", "argparse") and type(thing) is not object
                )
                return [*recipe[1:3], *(list(each or ()) for each in recipe[3:5])]
        return []

    def _is_asked(self, owner: type | ModuleType, name: str, member: object) -> bool:
        if isinstance(owner, ModuleType):
            return (
                name in self._names
                and (id(vars(owner)), name) not in self._globals
                and not name.startswith("__")
            )
        if name.startswith("__") and name.endswith("__"):
            written = isinstance(member, FunctionType) and vars(member).get(TREE)
            return bool(written and name not in _UNASKED) or (
                owner in self._named and name in ("__init__", "__post_init__", "__new__")
            )
        is_hidden = owner not in self._named and name in self._shadowed.get(owner, ())
        return (
            (name in self._names or not self._names.isdisjoint(_REFLECTION))
            and not is_hidden
            and name != "_abc_impl"
        )

    def add_members(self) -> None:
        """Those of classes and modules that some code names, so editing another method changes nothing."""
        while asked := [
            (owner, name, member)
            for owner, done in self._owners.items()
            for name, member in sorted(vars(owner).items())
            if name not in done and self._is_asked(owner, name, member)
        ]:
            self.missed = True
            for owner, name, member in asked:
                self._owners[owner].add(name)
                self.note(name)
                self.add(member, 0)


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
