"""What a name can stand for while a function is translated, and how two paths' values are joined."""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from types import FunctionType
from typing import TypeAlias

import numpy as np

from compiler.ir import BOOL, FLOATS, INT, NUMBER, REAL, WORD, Kind, Scalar, Unsupported

Site: TypeAlias = tuple[object, ...]  # A node, and the calls through which it was reached.


@dataclass(frozen=True)
class Array:
    """An array or a rectangular list, or a view of one."""

    address: Scalar
    shape: tuple[Scalar, ...]
    strides: tuple[Scalar, ...]  # In bytes.
    writable: Scalar
    base: Scalar  # Where its memory starts, if it is a working array.
    dtype: np.dtype
    element: Scalar  # What indexing gives.
    sites: frozenset[Site] = frozenset()  # Where it may have been made; () stands for the arguments.
    is_list: bool = False
    unchanging: bool = False
    raw: bool = False  # Indexed flat, past its shape.
    fields: tuple[str, ...] = ()  # Names of its elements, if it is seen as a struct.


@dataclass(frozen=True)
class Group:
    items: tuple["Value", ...]
    fields: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Static:
    """A module, a function, a type, text or None."""

    thing: object

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Static) and other.thing is self.thing

    def __hash__(self) -> int:
        return id(self.thing)


@dataclass(frozen=True)
class Maybe:
    """A name that only some paths have assigned."""

    assigned: Scalar
    value: "Value"


@dataclass(frozen=True)
class Conflict:
    """A name that holds things of different types. That is only an error if it is read."""

    cause: str = field(compare=False)


@dataclass(frozen=True, eq=False)
class Counted:
    """A range, or anything else to loop over whose length is known when the loop starts."""

    count: Scalar
    item: Callable[[Scalar], "Value"]
    holds: tuple["Value", ...] = ()
    unrolled: bool = False  # Whether its items may differ in type.
    lasting: bool = True  # Whether it can be looped over twice.


@dataclass(eq=False)
class Frame:
    function: FunctionType
    own: frozenset[str]  # Its local names.
    path: Site
    names: dict[str, "Value"] = field(default_factory=dict)
    parent: "Frame | None" = None


@dataclass(frozen=True)
class Closure:
    """An inner function, a lambda or a generator expression."""

    node: ast.FunctionDef | ast.Lambda | ast.GeneratorExp | ast.ListComp
    frame: Frame


@dataclass(frozen=True)
class Method:
    array: Array
    name: str


Value: TypeAlias = Scalar | Array | Group | Static | Maybe | Conflict | Counted | Closure | Method
NONE = Static(None)


class Widened(Exception):  # noqa: N818
    """Lists turn out to hold another kind of number, so translation starts again."""

    def __init__(self, sites: frozenset[Site], element: Scalar) -> None:
        self.sites, self.element = sites, element


def describe(value: Value) -> str:
    match value:
        case Scalar():
            return value.kind.value
        case Array(is_list=True):
            return f"a {len(value.shape)}-dimensional list"
        case Array():
            return f"a {len(value.shape)}-dimensional array of {value.dtype}"
        case Group():
            return f"a tuple of {len(value.items)}"
        case Static(thing=None):
            return "None"
        case Static():
            return getattr(value.thing, "__name__", None) or f"a {type(value.thing).__name__}"
    return "an iterator or a function"


def number(value: Value) -> Scalar:
    if not isinstance(value, Scalar):
        hint = "; loop over its elements" if isinstance(value, Array) else ""
        raise Unsupported(f"a number is needed here, not {describe(value)}{hint}")
    return value


def common(a: Scalar, b: Scalar) -> Scalar:
    """What stands for either."""
    kinds = {a.kind, b.kind}
    kind: Kind = (
        a.kind if len(kinds) == 1 else NUMBER if kinds & set(FLOATS) else WORD if WORD in kinds else INT
    )
    return Scalar(kind, numpy=a.numpy if a.numpy == b.numpy else None)


def element_of(dtype: np.dtype) -> Scalar:
    kind = {"b": BOOL, "f": REAL}.get(dtype.kind, WORD if dtype == np.uint64 else INT)
    return Scalar(kind, numpy=True)


def leaves(value: Value) -> list[Scalar]:
    match value:
        case Scalar():
            return [value]
        case Array():
            return [value.address, value.writable, value.base, *value.shape, *value.strides]
        case Group():
            return [leaf for item in value.items for leaf in leaves(item)]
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
        case Group():
            return Group(tuple(rebuild(item, new) for item in value.items), value.fields)
        case Maybe():
            return Maybe(next(new), rebuild(value.value, new))
    return value


def pattern(value: Value) -> Value:
    """The type of a value: its leaves stand for any of their kind, but for an array's constants."""
    match value:
        case Group():
            return Group(tuple(map(pattern, value.items)), value.fields)
        case Maybe():
            return Maybe(Scalar(BOOL), pattern(value.value))
    kept = isinstance(value, Array)
    return rebuild(
        value,
        (
            leaf if kept and leaf.constant is not None else Scalar(leaf.kind, numpy=leaf.numpy)
            for leaf in leaves(value)
        ),
    )


def join(a: Value | None, b: Value | None) -> Value | None:
    """Of two patterns; None is that of a name that is not assigned."""
    if a == b:
        return a
    if isinstance(a, Conflict) or isinstance(b, Conflict):
        return a if isinstance(a, Conflict) else b
    if a is None or b is None or isinstance(a, Maybe) or isinstance(b, Maybe):
        inner = [each.value if isinstance(each, Maybe) else each for each in (a, b) if each is not None]
        joined = join(inner[0], inner[-1])
        return Maybe(Scalar(BOOL), joined) if isinstance(joined, Scalar | Array | Group) else joined
    if isinstance(a, Scalar) and isinstance(b, Scalar):
        return common(a, b)
    if isinstance(a, Group) and isinstance(b, Group) and len(a.items) == len(b.items):
        items = tuple(join(*pair) or NONE for pair in zip(a.items, b.items, strict=True))
        return next((item for item in items if isinstance(item, Conflict)), Group(items, a.fields))
    if (
        isinstance(a, Array)
        and isinstance(b, Array)
        and (len(a.shape), a.is_list) == (len(b.shape), b.is_list)
    ):
        sites = a.sites | b.sites
        if a.is_list and a.element != b.element and () not in sites:
            raise Widened(sites, common(a.element, b.element))
        if (a.dtype, a.element) == (b.dtype, b.element):
            both = (x if x == y else common(x, y) for x, y in zip(leaves(a), leaves(b), strict=True))
            return rebuild(replace(a, sites=sites, unchanging=a.unchanging and b.unchanging), both)
    return Conflict(f"{describe(a)} on one path and {describe(b)} on another")


def arrays_in(value: Value) -> Iterator[Array]:
    match value:
        case Array():
            yield value
        case Maybe(value=inner) | Method(array=inner):
            yield from arrays_in(inner)
        case Group(items=items) | Counted(holds=items):
            for item in items:
                yield from arrays_in(item)
