"""What an expression can stand for while a function is translated.

A value is made of scalars, its leaves. A pattern is a value whose leaves stand for any of their kind; it is
the type of a name where paths meet, or of a slot in memory.
"""

import ast
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from types import FunctionType
from typing import TypeAlias

import numpy as np

from compiler.ir import BOOL, FLOATS, INT, NUMBER, REAL, WORD, Kind, Scalar, Unsupported

Site: TypeAlias = tuple[object, ...]  # A node, and the calls through which it was reached.

# What is known of a heap type. Each is only ever added.
MADE = "made"  # The function makes such objects.
FROZEN = "frozen"  # The data holds such objects.
MUTATED = "mutated"
COPIED = "copied"  # They are frozen, and each call gets its own, since it may change them.
RESIZED = "resized"
TEXT = "text"  # Some of them may be the characters of a string.
ESCAPES = "escapes"  # They are stored in other objects, so their memory is not used again within a call.
HASHED = "hashed"  # A dictionary that is a hash table, and not a struct of constant keys.
ITEM = "item"  # The one slot of a list.


class HeapType:
    """A set of lists, dictionaries or objects that may meet in one variable, and so share a layout."""

    def __init__(self, cls: type, number: int, changed: Callable[[], None]) -> None:
        self.cls, self.number, self._changed = cls, number, changed
        self.slots: dict[Hashable, Value | None] = {}  # Patterns; None while nothing is known to be there.
        self.flags: set[str] = set()
        self.members: dict[int, object] = {}  # The frozen ones, by id.
        self.absorbed: dict[Hashable, int] = {}  # By slot: the members that its pattern covers.
        self.merged: HeapType | None = None

    @property
    def root(self) -> "HeapType":
        found = self
        while found.merged:
            found = found.merged
        return found

    def has(self, flag: str) -> bool:
        return flag in self.root.flags

    def mark(self, flag: str) -> None:
        if not self.has(flag):
            self.root.flags.add(flag)
            self._changed()

    @property
    def is_constant(self) -> bool:
        return self.root.flags.isdisjoint((MADE, MUTATED, COPIED))


@dataclass(frozen=True)
class Array:
    """A NumPy array, or a view of one."""

    address: Scalar
    shape: tuple[Scalar, ...]
    strides: tuple[Scalar, ...]  # In bytes.
    writable: Scalar
    base: Scalar  # Where its memory starts, if it is a working array.
    dtype: np.dtype
    element: Scalar  # What indexing gives.
    sites: frozenset[Site | HeapType] = frozenset()  # Where it may come from; () stands for the arguments.
    unchanging: bool = False
    widened: bool = False  # Whether Python sees int64, though it is narrower in memory.
    raw: bool = False  # Indexed flat, past its shape.
    fields: tuple[str, ...] = ()  # Names of its elements, if it is seen as a struct.

    @property
    def python_dtype(self) -> np.dtype:
        return np.dtype(np.int64) if self.widened else self.dtype


@dataclass(frozen=True)
class List:
    """A list, a deque, or a tuple whose length is not a constant.

    If its type is never resized, these are its items and their number. Otherwise `address` is its header.
    """

    address: Scalar
    length: Scalar
    type: HeapType


@dataclass(frozen=True)
class Object:
    """An instance of a user's class, a dictionary or a set."""

    address: Scalar
    type: HeapType


@dataclass(frozen=True)
class Text:
    """A string that is not a constant. One that is made at `sites` is only built if something reads it."""

    address: Scalar
    sites: frozenset[Site] = frozenset()


@dataclass(frozen=True)
class Aggregate:
    """A fixed number of values that travel together. Only those of one class and `label` can be joined."""

    items: tuple["Value", ...]
    label: Hashable = None


class Tuple(Aggregate):
    """The label of a named tuple is its class."""

    @property
    def fields(self) -> tuple[str, ...]:
        return getattr(self.label, "_fields", ())


class Range(Aggregate):
    """Its start, its length and its step."""


class Method(Aggregate):
    """An owner. The label is a user's function, or the name of a built-in method."""


class Captured(Aggregate):
    """A closure that holds its free names by value. The label has its node, its function and those names."""


class Partial(Aggregate):
    """A function, a tuple of its first arguments, and then those whose names are the label."""


class Slice(Aggregate):
    """Its start, its stop and its step, each of which may be None."""


class Starred(Aggregate):
    """An argument to be spread, whose length is not a constant."""


@dataclass(frozen=True)
class Union:
    """One of several values of different types. `tag` is among `tags`, and says which."""

    tag: Scalar
    tags: tuple[int, ...]
    options: tuple["Value", ...]


@dataclass(frozen=True, eq=False)
class Static:
    """A module, a function, a class, a constant string or None."""

    thing: object

    @property
    def key(self) -> Hashable:
        return self.thing if isinstance(self.thing, str) else id(self.thing)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Static) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)


@dataclass(frozen=True)
class Opaque:
    """Data of a class that the language does not have. It can only be passed around."""

    cls: type


@dataclass(frozen=True)
class Maybe:
    """A name that only some paths have assigned."""

    assigned: Scalar
    value: "Value"


@dataclass(frozen=True)
class Conflict:
    """A name that holds different iterators or functions. That is only an error if it is read."""

    cause: str = field(compare=False)


@dataclass(frozen=True)
class Poison:
    """The value of what could not be translated. It lets the rest be searched for other faults."""


@dataclass(eq=False)
class Once:
    """What lets an iterator be used up once, and within the loop that made it."""

    loops: int
    used: bool = False


@dataclass(frozen=True, eq=False)
class Indexed:
    """Something to loop over by position."""

    count: Scalar
    item: Callable[[Scalar], "Value"]
    holds: tuple["Value", ...] = ()  # Their memory must not be used again while it lasts.
    unrolled: bool = False  # Whether its items may differ in type.
    live: Callable[[], Scalar] | None = None  # The count now, if the loop's body can change it.
    once: Once | None = None
    open_ended: bool = False  # Whether the count may be vast, since the loop is meant to break.


@dataclass(frozen=True, eq=False)
class Stream:
    """Something to loop over that runs the loop itself, such as a generator with a condition."""

    run: Callable[["Loop"], None]
    holds: tuple["Value", ...] = ()
    once: Once | None = None
    view: tuple[Object, str] | None = None  # For `keys`, `values` and `items`: the dictionary, and which.


@dataclass(eq=False)
class Frame:
    function: FunctionType
    own: frozenset[str]  # Its local names.
    path: Site
    names: dict[str, "Value"] = field(default_factory=dict)
    parent: "Frame | None" = None
    node: ast.AST | None = None
    boxed: frozenset[str] = frozenset()  # Names that inner functions assign, which are therefore in memory.
    returned: bool = False


@dataclass(frozen=True)
class Closure:
    """An inner function or a lambda."""

    node: ast.FunctionDef | ast.Lambda
    frame: Frame
    defaults: tuple["Value", ...] = ()


Value: TypeAlias = (
    Scalar | Array | List | Object | Text | Aggregate | Union | Static | Opaque | Maybe | Conflict | Poison
) | (Indexed | Stream | Closure)
Names = dict[str, Value]
Label = list[tuple[int, Names]]  # The blocks that jump to a place, each with its names.


@dataclass(frozen=True)
class Loop:
    """What is to be done with each item."""

    site: Site
    visit: Callable[[Value], None]
    assigned: tuple[str, ...] = ()  # The names that `visit` may assign.
    exits: tuple[Label, ...] = ()  # Where it may jump to.
    any_order: bool = False  # Whether the outcome is the same in every order, so that it may take a set.
    # Takes the place of a plain count, for the number of items and what visits each by its index.
    in_chunks: Callable[[Scalar, Callable[[Scalar], None]], None] | None = None


NONE = Static(None)
UNSET = Static(object())  # An attribute or a constant key that is not there.
POISON = Poison()


class Poisoned(Unsupported):
    """Follows from a fault that has been noted."""


def is_text(value: Value) -> bool:
    return isinstance(value, Text) or (isinstance(value, Static) and isinstance(value.thing, str))


def options_of(value: Value) -> tuple[Value, ...]:
    return value.options if isinstance(value, Union) else (value,)


def describe(value: Value) -> str:
    match value:
        case Poison():
            raise Poisoned
        case Scalar():
            return value.kind.value
        case Array():
            return f"a {len(value.shape)}-dimensional array"
        case List() | Object():
            return f"a {value.type.cls.__name__}"
        case Opaque(cls):
            return f"a {cls.__name__}"
        case Tuple():
            return f"a tuple of {len(value.items)}"
        case Range():
            return "a range"
        case Union():
            return " or ".join(describe(each) for each in value.options if each != UNSET)
        case _ if is_text(value):
            return "a string"
        case Static(thing=None):
            return "None"
        case Static():
            return f"`{getattr(value.thing, '__name__', value.thing)}`"
        case Indexed() | Stream():
            return "an iterator"
    return "a function"


def scalar(value: Value) -> Scalar:
    """For a value that can only be a number."""
    if not isinstance(value, Scalar):
        raise Unsupported(f"a number is needed here, not {describe(value)}")
    return value


def common(a: Scalar, b: Scalar) -> Scalar:
    """What stands for either."""
    kinds = {a.kind, b.kind}
    kind: Kind = (
        a.kind if len(kinds) == 1 else NUMBER if kinds & set(FLOATS) else WORD if WORD in kinds else INT
    )
    alike = a.numpy == b.numpy and str(a.narrow) == str(b.narrow)
    return Scalar(kind, numpy=a.numpy if alike else None, narrow=narrowest(a, b))


def narrowest(a: Scalar, b: Scalar) -> np.dtype | None:
    found = [each.narrow for each in (a, b) if each.narrow is not None]
    return min(found, key=lambda dtype: (dtype.itemsize, dtype.kind == "i"), default=None)


def element_of(dtype: np.dtype, checked: bool = False) -> Scalar:
    """If `checked`, arithmetic on it keeps to the range of its type."""
    kind = {"b": BOOL, "f": REAL}.get(dtype.kind, WORD if dtype == np.uint64 else INT)
    return Scalar(kind, numpy=True, narrow=dtype if checked and kind is INT and dtype.itemsize < 8 else None)


def is_supported(dtype: np.dtype) -> bool:
    return dtype.isnative and (dtype.kind in "bi" or dtype in (float, np.uint8, np.uint16, np.uint32))


def leaves(value: Value) -> list[Scalar]:
    match value:
        case Scalar():
            return [value]
        case Array():
            return [value.address, value.writable, value.base, *value.shape, *value.strides]
        case List():
            return [value.address, value.length]
        case Object() | Text():
            return [value.address]
        case Aggregate():
            return [leaf for item in value.items for leaf in leaves(item)]
        case Union():
            return [value.tag, *(leaf for option in value.options for leaf in leaves(option))]
        case Maybe():
            return [value.assigned, *leaves(value.value)]
    return []


def rebuild(value: Value, new: Iterator[Scalar]) -> Value:
    """`value` with other leaves."""
    match value:
        case Scalar():
            return next(new)
        case Array():
            address, writable, base = next(new), next(new), next(new)
            shape, strides = (tuple(next(new) for _ in value.shape) for _ in range(2))
            return replace(value, address=address, writable=writable, base=base, shape=shape, strides=strides)
        case List():
            return List(next(new), next(new), value.type)
        case Object() | Text():
            return replace(value, address=next(new))
        case Aggregate():
            return replace(value, items=tuple(rebuild(item, new) for item in value.items))
        case Union():
            return Union(next(new), value.tags, tuple(rebuild(option, new) for option in value.options))
        case Maybe():
            return Maybe(next(new), rebuild(value.value, new))
    return value


def abstract(leaf: Scalar) -> Scalar:
    return Scalar(leaf.kind, None, None, leaf.numpy, leaf.narrow)


def pattern(value: Value) -> Value:
    """Only an array keeps its constants."""
    match value:
        case Aggregate():
            return replace(value, items=tuple(map(pattern, value.items)))
        case Union():
            return Union(Scalar(INT), value.tags, tuple(map(pattern, value.options)))
        case Maybe():
            return Maybe(Scalar(BOOL), pattern(value.value))
        case Array():
            return rebuild(
                value, (abstract(leaf) if leaf.constant is None else leaf for leaf in leaves(value))
            )
    return rebuild(value, map(abstract, leaves(value)))


def parts_of(value: Value) -> Iterator[Value]:
    """The value, and all that it holds outside memory."""
    yield value
    match value:
        case Maybe(value=inner):
            yield from parts_of(inner)
        case Aggregate(items=items) | Union(options=items) | Indexed(holds=items) | Stream(holds=items):
            for item in items:
                yield from parts_of(item)
        case Closure(defaults=items):
            for item in items:
                yield from parts_of(item)
