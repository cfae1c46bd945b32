"""Type inference, by unification.

Each place that makes a list or an object has one heap type, and so has each group of siblings in the frozen
data. Types that meet are merged, and a slot's pattern widens to hold whatever is stored there. A function is
translated again until a whole pass changes nothing.
"""

import enum
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, islice
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import cast

import numpy as np

from compiler.frontend.hashing import table_of
from compiler.frontend.sources import is_users
from compiler.frontend.values import (
    COPIED,
    ESCAPES,
    FROZEN,
    ITEM,
    MADE,
    MUTATED,
    POISON,
    TEXT,
    UNSET,
    Aggregate,
    Array,
    Closure,
    Conflict,
    HeapType,
    Indexed,
    List,
    Maybe,
    Object,
    Opaque,
    Range,
    Site,
    Static,
    Stream,
    Text,
    Tuple,
    Union,
    Value,
    abstract,
    common,
    describe,
    element_of,
    is_supported,
    is_text,
    leaves,
    options_of,
    parts_of,
    pattern,
    rebuild,
)
from compiler.ir import ADDRESS, BOOL, EXACT, INT, LARGE, NULL, REAL, TINY, Scalar, Unsupported, constant

DICTS = (dict, defaultdict, OrderedDict, Counter)
SETS = (set, frozenset)
SERIAL, FACTORY = "serial number", "default_factory"
# Facts about a whole function.
HAS_SIZABLE, HAS_LARGE, HAS_HUGE = "integers that are not tiny", "large integers", "huge integers"
HAS_NEGATIVE = "negative integers"
WIDE_GENES = "genes are needed as int64"

_LONGEST_TUPLE, _MOST_TUPLES, _DEEPEST_TUPLE = 8, 6, 8
_POINTER = Scalar(ADDRESS)


class Roots:
    """The object through which a program finds the frozen things that it names."""

    def __init__(self) -> None:
        self.things: list[object] = []


def _category(value: Value) -> object:
    """Values of one category are joined into one, and others into a union."""
    match value:
        case Scalar():
            return Scalar
        case Array():
            return len(value.shape), value.dtype.name, value.element.kind, value.fields
        case List() | Object():
            return "heap", value.type.cls
        case Aggregate():
            return type(value), len(value.items), value.label
    return Text if is_text(value) else value


def _depth(value: Value) -> int:
    inner = value.items if isinstance(value, Aggregate) else value.options if isinstance(value, Union) else ()
    return isinstance(value, Aggregate) + max(map(_depth, inner), default=0)


def _attribute(owner: object, name: str) -> object:
    """The instance's own, without its class's."""
    if name in getattr(owner, "__dict__", ()):
        return vars(owner)[name]
    slotted = type(getattr(type(owner), name, None)).__name__ == "member_descriptor"
    return getattr(owner, name, UNSET.thing) if slotted else UNSET.thing


def _setting(parts: Sequence[object]) -> Value | None:
    """A flag or a word that all siblings share is a constant, so what it switches off need not compile."""
    first = parts[0]
    if type(first) not in (bool, str) or any(
        type(each) is not type(first) or each != first for each in parts
    ):
        return None
    return constant(first) if isinstance(first, bool) else Static(first)


class Types:
    def __init__(self) -> None:
        self.changes = 0
        self._all: list[HeapType] = []
        self._made: dict[Hashable, HeapType] = {}
        self._of_member: dict[int, HeapType] = {}
        self._tags: dict[object, int] = {}
        self._facts: set[Hashable] = set()
        self._tables: dict[int, dict[str, object]] = {}
        self._serials: dict[int, int] = {}
        self._root_numbers: dict[Hashable, int] = {}
        self.roots = Roots()
        self.roots_type = self._frozen(Roots, [self.roots])
        self.characters = self._new(str)  # Those of a string, seen as a list.
        self.characters.slots[ITEM] = Scalar(INT)
        self.characters.flags |= {MADE, ESCAPES, TEXT}

    def _changed(self) -> None:
        self.changes += 1

    def _new(self, cls: type) -> HeapType:
        self._all.append(made := HeapType(cls, len(self._all), self._changed))
        return made

    def knows(self, fact: Hashable) -> bool:
        return fact in self._facts

    def learn(self, fact: Hashable) -> None:
        if fact not in self._facts:
            self._facts.add(fact)
            self._changed()

    def made_at(self, site: Site, cls: type) -> HeapType:
        if (site, cls) not in self._made:
            self._made[site, cls] = made = self._new(cls)
            made.flags.add(MADE)
        return self._made[site, cls].root

    def tag_of(self, value: Value) -> int:
        return self._tags.setdefault(_category(value), len(self._tags))

    def slot(self, owner: HeapType, key: Hashable) -> Value | None:
        """The pattern of what may be there."""
        if key not in owner.root.slots:
            owner.root.slots[key] = None
            self._changed()
        while (done := (root := owner.root).absorbed.get(key, 0)) < len(root.members):
            members = list(islice(root.members.values(), done, None))
            parts = list(chain.from_iterable(self.parts(each, key) for each in members))
            found = (key != ITEM and root.cls is not Roots and _setting(parts)) or self.pattern_of(parts)
            root.absorbed[key] = done + len(members)
            self._widen(root, key, found)
        return owner.root.slots[key]

    def hold(self, owner: HeapType, key: Hashable, value: Value) -> Value:
        """Widen a slot so that `value` can be stored there, and return its pattern."""
        self.slot(owner, key)
        self._widen(owner, key, self._stored(value))
        return cast(Value, owner.root.slots[key])

    def _widen(self, owner: HeapType, key: Hashable, new: Value | None) -> None:
        while new is not None:
            old = owner.root.slots.get(key)
            joined = new if old is None else self.join(old, new)
            if owner.root.slots.get(key) is old:  # Or joining has merged its owner, and it starts again.
                if joined != old:
                    owner.root.slots[key] = joined
                    self._changed()
                return

    def _stored(self, value: Value) -> Value:
        match value:
            case Indexed() | Stream() | Closure() | Conflict() | Maybe():
                raise Unsupported(f"{describe(value)} cannot be stored; make a list of it, or call it")
            case Aggregate():
                return replace(value, items=tuple(map(self._stored, value.items)))
            case Union():
                return Union(Scalar(INT), value.tags, tuple(map(self._stored, value.options)))
            case List() | Object():
                value.type.mark(ESCAPES)
            case Array():
                if value.widened:
                    self.learn(WIDE_GENES)
                    value = replace(value, dtype=value.python_dtype, widened=False, strides=(constant(8),))
                for site in value.sites:
                    self.learn((ESCAPES, site))
                strides = (*map(abstract, value.strides[:-1]), *value.strides[-1:])
                shape = tuple(Scalar(INT) for _ in value.shape)
                value = replace(value, base=NULL, shape=shape, strides=strides)
            case _ if value == POISON:
                describe(value)
        return pattern(value)

    def unify(self, a: HeapType, b: HeapType) -> HeapType:
        kept, gone = sorted((a.root, b.root), key=lambda each: each.number)
        if kept is not gone:
            self._changed()
            gone.merged = kept
            kept.flags |= gone.flags
            kept.members |= gone.members
            for key, other in gone.slots.items():
                kept.root.slots.setdefault(key, None)
                self._widen(kept, key, other)
        return kept.root

    def join(self, a: Value, b: Value) -> Value:
        """The pattern that covers two others."""
        if a == b:
            return a
        for absorbing in (POISON, Conflict("")):
            if absorbing in (a, b):
                return a if a == absorbing else b
        if isinstance(a, Maybe) or isinstance(b, Maybe):
            return maybe(self.join(*(each.value if isinstance(each, Maybe) else each for each in (a, b))))
        if any(isinstance(part, Indexed | Stream | Closure) for each in (a, b) for part in parts_of(each)):
            return Conflict(f"{describe(a)} on one path and {describe(b)} on another")
        joined = {self.tag_of(each): each for each in options_of(a)}
        for each in options_of(b):
            tag = self.tag_of(each)
            joined[tag] = self._join_alike(joined[tag], each) if tag in joined else each
        options = [joined[tag] for tag in sorted(joined)]
        if POISON in options:
            return POISON
        arrays = [each for each in options if isinstance(each, Array)]
        if len(arrays) > 1 and any(each.widened for each in arrays):
            self.learn(WIDE_GENES)
        tuples = [each for each in options if isinstance(each, Tuple)]
        if len(tuples) > _MOST_TUPLES or any(_depth(each) > _DEEPEST_TUPLE for each in tuples):
            raise Unsupported("a tuple grows here; use a list")
        return options[0] if len(options) == 1 else Union(Scalar(INT), tuple(sorted(joined)), tuple(options))

    def _join_alike(self, a: Value, b: Value) -> Value:
        match a, b:
            case _ if a == b:
                return a
            case Scalar(), Scalar():
                return common(a, b)
            case Aggregate(), Aggregate():
                items = tuple(map(self.join, a.items, b.items))
                return POISON if POISON in items else replace(a, items=items)
            case (List() | Object()) as first, (List() | Object()) as second:
                return replace(first, type=self.unify(first.type, second.type))
            case Array(), Array():
                if a.widened != b.widened:
                    self.learn(WIDE_GENES)
                both = (x if x == y else common(x, y) for x, y in zip(leaves(a), leaves(b), strict=True))
                return rebuild(
                    replace(a, sites=a.sites | b.sites, unchanging=a.unchanging and b.unchanging), both
                )
        return Text(_POINTER, frozenset().union(*(each.sites for each in (a, b) if isinstance(each, Text))))

    def root_of(self, thing: object) -> int:
        """The slot of `roots` that holds a frozen thing."""
        key = thing if isinstance(thing, str) else id(thing)
        if key not in self._root_numbers:
            self._root_numbers[key] = len(self.roots.things)
            self.roots.things.append(thing)
        return self._root_numbers[key]

    def parts(self, member: object, key: Hashable) -> Iterable[object]:
        """What a frozen object has in a slot."""
        if isinstance(member, Roots):
            return [member.things[cast(int, key)]]
        if isinstance(member, list | tuple | deque):
            return member
        if isinstance(member, dict) and isinstance(key, tuple):
            return [member.get(key[0], UNSET.thing)]
        if isinstance(member, defaultdict) and key == FACTORY:
            return [member.default_factory]
        if isinstance(member, dict | set | frozenset):
            if id(member) not in self._tables:
                self._tables[id(member)] = table_of(member, self._serial)
            return [self._tables[id(member)][str(key)]]
        return [self._serial(member) if key == SERIAL else _attribute(member, str(key))]

    def _serial(self, thing: object) -> int:
        return self._serials.setdefault(id(thing), len(self._serials))

    def pattern_of(self, things: Sequence[object]) -> Value | None:
        """That which covers frozen siblings. What they hold in memory is only typed when it is asked for."""
        classes = dict.fromkeys(map(type, things))
        groups = [things if len(classes) == 1 else [t for t in things if type(t) is cls] for cls in classes]
        found = list(map(self._pattern_of_class, classes, groups))
        return reduce(self.join, found) if found else None

    def note_integers(self, least: int, greatest: int) -> None:
        for limit, fact in ((TINY, HAS_SIZABLE), (LARGE, HAS_LARGE), (EXACT, HAS_HUGE)):
            if max(-least, greatest) >= limit:
                self.learn(fact)
        if least < 0:
            self.learn(HAS_NEGATIVE)

    def _pattern_of_class(self, cls: type, things: Sequence[object]) -> Value:
        if issubclass(cls, int | np.integer) and cls is not bool:
            integers = cast(Sequence[int], things)
            least, greatest = int(min(integers)), int(max(integers))
            if least < -(2**63) or greatest >= 2**63 or cls is np.uint64:
                return Opaque(cls)
            self.note_integers(least, greatest)
        if issubclass(cls, np.number | np.bool_):
            return element_of(np.dtype(cls), True) if is_supported(np.dtype(cls)) else Opaque(cls)
        if cls in (bool, int, float) or issubclass(cls, enum.IntEnum):
            return Scalar(BOOL if cls is bool else REAL if cls is float else INT)
        if cls in (str, np.str_):
            return Text(_POINTER)
        if cls is range:
            for each in cast(Sequence[range], things):
                self.note_integers(min(each.start, each.stop), max(each.start, each.stop))
            return Range((Scalar(INT),) * 3)
        if cls is np.ndarray:
            return self._pattern_of_arrays(cast(Sequence[np.ndarray], things))
        if issubclass(cls, tuple):
            return self._pattern_of_tuples(cls, cast(Sequence[tuple[object, ...]], things))
        if cls is list or (cls is deque and all(cast(deque, each).maxlen is None for each in things)):
            return List(_POINTER, Scalar(INT), self._frozen(cls, things))
        if cls in DICTS + SETS or is_plain_class(cls):
            return Object(_POINTER, self._frozen(cls, things))
        if is_static(things[0]):
            distinct: list[Value] = [*dict.fromkeys(map(Static, things))]
            return reduce(self.join, distinct)
        return Opaque(cls)

    def _pattern_of_tuples(self, cls: type, things: Sequence[tuple[object, ...]]) -> Value:
        lengths = set(map(len, things))
        if hasattr(cls, "_fields") or (cls is tuple and len(lengths) == 1 and max(lengths) <= _LONGEST_TUPLE):
            items = tuple(cast(Value, self.pattern_of(column)) for column in zip(*things, strict=True))
            return Tuple(items, None if cls is tuple else cls)
        return List(_POINTER, Scalar(INT), self._frozen(tuple, things)) if cls is tuple else Opaque(cls)

    def _pattern_of_arrays(self, arrays: Sequence[np.ndarray]) -> Value:
        found: list[Value] = []
        for rank, dtype in dict.fromkeys((each.ndim, each.dtype) for each in arrays):
            if not rank or not is_supported(dtype):
                found.append(Opaque(np.ndarray))
                continue
            alike = [each for each in arrays if (each.ndim, each.dtype) == (rank, dtype)]
            for each in alike * (dtype.kind in "iu"):
                self.note_integers(int(each.min(initial=0)), int(each.max(initial=0)))
            shape, sites = (Scalar(INT),) * rank, frozenset([self._frozen(np.ndarray, alike)])
            strides = (*shape[1:], constant(dtype.itemsize))
            found.append(
                Array(_POINTER, shape, strides, Scalar(BOOL), NULL, dtype, element_of(dtype, True), sites)
            )
        return reduce(self.join, found)

    def _frozen(self, cls: type, things: Sequence[object]) -> HeapType:
        """An object that is reached in two ways has one type."""
        ids = list(map(id, things))
        known = dict.fromkeys(self._of_member[each] for each in ids if each in self._of_member)
        found = reduce(self.unify, known).root if known else self._new(cls)
        found.flags |= {FROZEN, ESCAPES}
        found.members.update(zip(ids, things, strict=True))
        self._of_member.update(dict.fromkeys(ids, found))
        return found

    def settle(self) -> None:
        """At the end of a pass: cover all members, and find those of which each call needs a copy."""
        before = -1
        while before != self.changes:
            before = self.changes
            for each in [each for each in self._all if not each.merged and each.has(FROZEN)]:
                held = [found for key in list(each.slots) if (found := self.slot(each, key))]
                if each.has(MUTATED) or any(inner.has(COPIED) for inner in _heap_types(held)):
                    each.mark(COPIED)


def _heap_types(patterns: list[Value]) -> Iterable[HeapType]:
    for part in chain.from_iterable(map(parts_of, patterns)):
        if isinstance(part, List | Object):
            yield part.type
        elif isinstance(part, Array):
            yield from (site for site in part.sites if isinstance(site, HeapType))


def maybe(value: Value) -> Value:
    """The pattern of a name that may also be unassigned."""
    if isinstance(value, Indexed | Stream | Closure):
        return Conflict(f"{describe(value)} that only some paths make")
    return value if isinstance(value, Maybe | Conflict) or value == POISON else Maybe(Scalar(BOOL), value)


def is_static(thing: object) -> bool:
    """Whether it is known by its identity alone."""
    if isinstance(thing, enum.Enum):
        return not isinstance(thing, int | str | float)
    named = FunctionType | BuiltinFunctionType | ModuleType | type | np.ufunc | np.dtype
    return thing is None or type(thing) is object or isinstance(thing, named)


def is_plain_class(cls: type) -> bool:
    """Whether its instances are nothing but their attributes."""
    if cls.__name__ in ("SimpleNamespace", "Namespace") and not is_users(cls):
        return cls.__module__ in ("types", "argparse")
    hooks = ("__new__", "__getattr__", "__getattribute__", "__del__")
    ours = [base for base in cls.__mro__ if is_users(base)]
    others = {base.__name__ for base in cls.__mro__ if not is_users(base)}
    return (
        others <= {"object", "ABC", "Generic", "Protocol"}
        and bool(ours)
        and not any(name in vars(base) for base in ours for name in hooks)
        and not any("__setattr__" in vars(base) and "__dataclass_fields__" not in vars(base) for base in ours)
    )
