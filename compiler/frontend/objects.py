"""Instances of users' classes. Each attribute that the code names has a slot."""

import dataclasses
import enum
from collections.abc import Sequence
from functools import cached_property, lru_cache
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import TypeGuard, cast

from compiler.frontend.dicts import is_table
from compiler.frontend.registry import defines
from compiler.frontend.scopes import Call, Construction, Scopes
from compiler.frontend.sources import is_users, tree_of, written
from compiler.frontend.types import SERIAL, is_plain_class
from compiler.frontend.values import (
    MUTATED,
    UNSET,
    Aggregate,
    Method,
    Names,
    Object,
    Static,
    Tuple,
    Value,
    options_of,
)
from compiler.ir import INT, Unsupported, constant

_ORDERS = {"__eq__": "==", "__lt__": "<", "__le__": "<=", "__gt__": ">", "__ge__": ">="}
# What `functools.total_ordering` derives, given `__lt__`.
_FROM_LESS = {"__le__": "self < other or self == other", "__gt__": "not self < other and self != other"}
_FROM_LESS["__ge__"] = "not self < other"


class Super(Aggregate):
    """An instance. Its attributes are looked for after the class that is the label."""


def is_instance(value: Value) -> TypeGuard[Object]:
    return isinstance(value, Object) and not is_table(value)


def class_of(value: Value) -> type | None:
    """Of an instance of a user's class, which may be a named tuple."""
    if is_instance(value):
        return value.type.cls
    return value.label if isinstance(value, Tuple) and isinstance(value.label, type) else None


@lru_cache(maxsize=256)
def _generated(cls: type, name: str) -> FunctionType | None:
    """A method that a decorator wrote, and which therefore has no source."""
    if name in _FROM_LESS and getattr(vars(cls)[name], "__module__", "") == "functools":
        is_based = is_users(getattr(cls, "__lt__", cls)) if isinstance(cls.__lt__, FunctionType) else False  # type: ignore[operator]
        return written(f"def derived(self, other): return {_FROM_LESS[name]}", {}) if is_based else None
    if not dataclasses.is_dataclass(cls):
        return None
    fields = dataclasses.fields(cls)
    ours, theirs = (
        "(" + "".join(f"{who}.{f.name}, " for f in fields if f.compare) + ")" for who in ("self", "other")
    )
    if name in _ORDERS:
        test = f"type(other) is type(self) and {ours} {_ORDERS[name]} {theirs}"
        return written(f"def compare(self, other): return {test}", {})
    if name == "__hash__":
        return written(f"def __hash__(self): return hash({ours})", {})
    if name != "__init__" or any(
        isinstance(f.type, dataclasses.InitVar) for f in cls.__dataclass_fields__.values()
    ):
        return None
    names: dict[str, object] = {"_unset": UNSET.thing}
    parameters: tuple[list[str], list[str]] = [], []
    lines = []
    for each in fields:
        made = each.default_factory is not dataclasses.MISSING
        names[usual := f"_usual_{each.name}"] = each.default_factory if made else each.default
        if each.init:
            default = "=_unset" if made else f"={usual}" * (each.default is not dataclasses.MISSING)
            parameters[bool(each.kw_only)].append(each.name + default)
            lines.append(
                f"self.{each.name} = " + f"{usual}() if {each.name} is _unset else " * made + each.name
            )
        elif made or each.default is not dataclasses.MISSING:
            lines.append(f"self.{each.name} = {usual}" + "()" * made)
    lines.append("self.__post_init__()" if hasattr(cls, "__post_init__") else "pass")
    listed = ", ".join(["self", *parameters[0], *["*"] * bool(parameters[1]), *parameters[1]])
    return written(f"def __init__({listed}): {'; '.join(lines)}", names)


def member(cls: type, name: str, after: type | None = None) -> object:
    """What the user's classes among its bases define, or UNSET."""
    bases = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__
    for base in bases:
        if (
            (is_users(base) or hasattr(base, "_fields"))  # Our own named tuples may have methods too.
            and name in vars(base)
            and not isinstance(found := vars(base)[name], MemberDescriptorType)
        ):
            if isinstance(found, FunctionType) and not (is_users(found) and tree_of(found)):
                return _generated(base, name) or found
            return found
    return UNSET.thing


def special(value: Value, name: str) -> Method | None:
    """A method such as `__add__`, if its class has one."""
    found = (cls := class_of(value)) and member(cls, name)
    return Method((value,), found) if isinstance(found, FunctionType) else None


def _bound(here: Call, found: object, owner: Value | None, cls: type) -> Value:
    """A member of a class, as `owner` or the class itself gives it."""
    at = here.at
    match found:
        case staticmethod():
            return at.lift(found.__func__)
        case classmethod():
            return Method((Static(cls),), found.__func__)
        case property() if owner:
            return at.inline(found.fget, here.site, [owner], {})
        case cached_property():
            raise Unsupported("cached_property is not in the language; use property, or set it in __init__")
        case _ if owner and (isinstance(found, FunctionType) or hasattr(found, "cache_info")):
            return Method((owner,), found if isinstance(found, FunctionType) else found.__wrapped__)  # type: ignore[attr-defined]
        case _ if hasattr(found, "__get__") and not isinstance(found, FunctionType):
            raise Unsupported(f"a {type(found).__name__} is not in the language; use a method or a property")
    return UNSET if found is UNSET.thing else at.lift(found)


def _own(at: Scopes, owner: Object, name: str) -> Value:
    for each in at.constructions:
        if each.made.type.root is owner.type.root and name not in each.assigned:
            at.types.hold(owner.type, name, UNSET)
    return at.memory.get(owner, name)


def attribute(here: Call, owner: Value, name: str) -> Value:
    """UNSET where there is none."""
    at = here.at
    if isinstance(owner, Super):
        cls = class_of(instance := owner.items[0]) or here.code.fail()
        found = member(cls, name, cast(type, owner.label))
        return (
            Static(nothing)
            if found is UNSET.thing and name == "__init__"
            else _bound(here, found, instance, cls)
        )
    if isinstance(owner, Static):
        thing = owner.thing
        if isinstance(thing, type) and is_users(thing):
            return _bound(here, member(thing, name), None, thing)
        if isinstance(thing, enum.Enum) and name not in ("name", "value"):
            raise Unsupported("a member of an Enum only has its name and its value in the language")
        if isinstance(thing, ModuleType | type | enum.Enum) or not is_users_function(thing):
            return at.lift(getattr(thing, name)) if hasattr(thing, name) else UNSET
        raise Unsupported("a function's attributes are not in the language; use a class")
    cls = class_of(owner) or here.code.fail()
    if name == "__class__":
        return Static(cls)
    if (
        name.startswith("__")
        and member(cls, name) is UNSET.thing
        and hasattr(cls, name)
        or name == "__dict__"
    ):
        raise Unsupported(f"`{name}` is not in the language; name the attributes one by one")
    found = member(cls, name)
    if not isinstance(owner, Object) or isinstance(found, property):
        return _bound(here, found, owner, cls)
    kind = owner.type.root
    overridden = name in kind.slots or any(
        name in getattr(each, "__dict__", ()) for each in kind.members.values()
    )
    if hasattr(found, "__get__") and not overridden:
        return _bound(here, found, owner, cls)
    own = _own(at, owner, name)
    if found is UNSET.thing or UNSET not in options_of(own):
        return own
    return at.cases(own, lambda each: _bound(here, found, owner, cls) if each == UNSET else each)


def is_users_function(thing: object) -> bool:
    return isinstance(thing, FunctionType) and is_users(thing)


def nothing() -> None:
    """The `__init__` of `object`."""


def set_attribute(here: Call, owner: Object, name: str, value: Value) -> None:
    at, cls = here.at, owner.type.cls
    if isinstance(found := member(cls, name), property):
        at.inline(found.fset or here.code.fail(), here.site, [owner, value], {})
        return
    is_frozen = getattr(getattr(cls, "__dataclass_params__", None), "frozen", False)
    if (is_frozen and not here.code.trusted) or not (
        cls.__dictoffset__ or hasattr(cls, name) or is_table(owner)
    ):
        here.code.fail()
    at.memory.put(owner, name, at.storable(value))
    making = next((each for each in at.constructions if each.made.address == owner.address), None)
    if making is None:
        owner.type.mark(MUTATED)
    elif making.branches == at.branches and not any(at.returns[making.returns :]):
        making.assigned.add(name)


def blank(here: Call, cls: type) -> Object:
    at, code, site = here
    made = at.memory.new_object(at.types.made_at((site, at.chosen), cls))
    if SERIAL in made.type.root.slots:
        distance = code.emit("distance", INT, made.address, at.memory.origin)
        at.memory.put(made, SERIAL, code.emit("rshift", INT, distance, constant(3)))
    return made


def instantiate(here: Call, cls: type, given: Sequence[Value], named: Names) -> Value:
    """An attribute that `__init__` does not set on every path is marked as missing first."""
    if not is_plain_class(cls):
        raise Unsupported(
            f"{cls.__name__} inherits from a library, or overrides how attributes work; use a plain class"
        )
    at, made = here.at, blank(here, cls)
    for name, pattern in list(made.type.root.slots.items()):
        if pattern and UNSET in options_of(pattern):
            at.memory.put(made, name, UNSET)
    making = Construction(made, at.branches, len(at.returns), {SERIAL})
    at.constructions.append(making)
    try:
        if not is_users(cls):  # A namespace.
            for name, value in named.items():
                set_attribute(here, made, name, value)
        elif initialise := special(made, "__init__"):
            at.invoke((*here.site, "__init__"), initialise, given, named)
        elif given or named:
            here.code.fail()
    finally:
        at.constructions.pop()
    for name in [name for name in made.type.root.slots if name not in making.assigned]:
        at.types.hold(made.type, name, UNSET)
    return made


def named_tuple(here: Call, cls: type, given: Sequence[Value], named: Names) -> Value:
    fields, usual = getattr(cls, "_fields", ()), getattr(cls, "_field_defaults", {})
    rest = fields[len(given) :]
    if len(given) > len(fields) or not named.keys() <= set(rest) <= named.keys() | usual.keys():
        here.code.fail()
    return Tuple((*given, *(named.get(name) or here.at.lift(usual[name]) for name in rest)), cls)


@defines((tuple, "_replace"))
def _replaced_tuple(here: Call, old: Tuple, /, **changes: Value) -> Value:
    return named_tuple(
        here, cast(type, old.label), [], dict(zip(old.fields, old.items, strict=True)) | changes
    )


@defines(dataclasses.replace)
def _replaced(here: Call, old: Value, /, **changes: Value) -> Value:
    if not ((cls := class_of(old)) and dataclasses.is_dataclass(cls)):
        return here.at.mistake(old)
    kept = {
        each.name: here.at.narrowed(attribute(here.part(each.name), old, each.name), lambda x: x != UNSET)
        for each in dataclasses.fields(cls)
        if each.init and each.name not in changes
    }
    return instantiate(here, cls, [], kept | changes)
