"""Reading, setting and deleting items and slices, for values of every type."""

from collections import deque
from functools import partial

from compiler.frontend import (
    arrays,
    broadcasting,
    dicts,
    iterators,
    lists,
    numbers,
    objects,
    slices,
    strings,
)
from compiler.frontend.prelude import sequences, tables
from compiler.frontend.scopes import Call
from compiler.frontend.values import (
    MUTATED,
    NONE,
    POISON,
    UNSET,
    Array,
    Indexed,
    List,
    Range,
    Slice,
    Static,
    Tuple,
    Union,
    Value,
    describe,
    is_text,
    scalar,
)
from compiler.ir import ONE, Scalar, Unsupported


def _tuple_slice(here: Call, items: Tuple, index: Slice) -> Value:
    ends = [
        None if each == NONE else each.constant if isinstance(each, Scalar) else None for each in index.items
    ]
    if (
        all(isinstance(end, int) or each == NONE for end, each in zip(ends, index.items, strict=True))
        and ends[2] != 0
    ):
        return Tuple(items.items[slice(*(None if end is None else int(end) for end in ends))])
    return lists.sliced(here, lists.of(here.part("whole"), items.items, tuple), index)


def get_item(here: Call, owner: Value, index: Value) -> Value:
    at, code, site = here
    if POISON in (owner, index) or isinstance(owner, Union):
        return POISON if index == POISON else at.cases(owner, lambda each: get_item(here, each, index))
    if isinstance(owner, Array):
        return at.cases(index, partial(broadcasting.get_item, here, owner))
    if dicts.is_dict(owner):
        return dicts.get_item(here, owner, index)
    if method := objects.special(owner, "__getitem__"):
        return at.invoke(site, method, [index])
    if is_text(owner):
        if isinstance(index, Slice):
            return strings.part(here, owner, lambda codes: lists.sliced(here.part("codes"), codes, index))
    elif not iterators.is_sequence(owner):
        if isinstance(owner, Static) and owner != NONE:
            raise Unsupported(
                f"{describe(owner)} cannot be indexed in the language; use a list or a dictionary"
            )
        return at.mistake(owner)
    if isinstance(index, Slice):
        if isinstance(owner, Tuple):
            return _tuple_slice(here, owner, index)
        if isinstance(owner, List):
            return code.fail() if owner.type.cls is deque else lists.sliced(here, owner, index)
        whole = iterators.indexed(here, owner)
        start, count, step = slices.resolve(at, index, whole.count)
        assert isinstance(owner, Range)
        return Range((whole.item(start), count, numbers.exact(code, "mul", scalar(owner.items[2]), step)))
    if isinstance(owner, Tuple) and isinstance(index, Scalar) and isinstance(index.constant, int):
        return (
            owner.items[index.constant]
            if -len(owner.items) <= index.constant < len(owner.items)
            else code.fail()
        )
    source: Indexed = iterators.indexed(here, owner)
    place = _position(here, index, source.count)
    return lists.get(at, owner, place) if isinstance(owner, List) else source.item(place)


def _position(here: Call, index: Value, size: Scalar) -> Scalar:
    if isinstance(index, Array):
        here.code.fail()
    return slices.position(here.at, index, size, not here.code.trusted or arrays.CHECKS_OURS)


def set_item(here: Call, owner: Value, index: Value, value: Value) -> None:
    at, code, site = here
    at.effects += not code.trusted
    if POISON in (owner, index, value):
        return
    if isinstance(owner, Union):
        at.cases(owner, lambda each: set_item(here, each, index, value))
    elif isinstance(owner, Array):
        at.cases(index, lambda each: broadcasting.set_item(here, owner, each, value))
    elif dicts.is_dict(owner):
        dicts.set_item(here, owner, index, value)
    elif method := objects.special(owner, "__setitem__"):
        at.invoke(site, method, [index, value])
    elif not isinstance(owner, List) or (owner.type.cls is tuple and not code.trusted):
        at.mistake(owner)
    elif isinstance(index, Slice):
        others = iterators.listed(here, value)
        start, count, step = slices.resolve(at, index, lists.length(at, owner))
        if step == ONE:
            here.run(sequences.assign_slice, owner, start, count, others)
        else:
            here.run(sequences.assign_stepped, owner, start, count, step, others)
    else:
        owner.type.mark(MUTATED)
        lists.put(at, owner, _position(here, index, lists.length(at, owner)), value)


def delete_item(here: Call, owner: Value, index: Value) -> None:
    at = here.at
    at.effects += 1
    if dicts.is_dict(owner):
        here.run(
            tables.pop, dicts.hashed(owner), index, NONE if owner.type.cls.__name__ == "Counter" else UNSET
        )
    elif method := objects.special(owner, "__delitem__"):
        at.invoke(here.site, method, [index])
    elif not isinstance(owner, List) or owner.type.cls is tuple:
        at.mistake(owner)
    elif isinstance(index, Slice):
        here.run(sequences.delete_slice, owner, *slices.resolve(at, index, lists.length(at, owner)))
    else:
        here.run(sequences.pop, owner, index)
