"""Lists in memory.

A list whose type is never resized is only its items. Any other is a header of three words: its length,
its items and their capacity. Deques, and tuples whose length is not a constant, are the same.
"""

from collections.abc import Callable, Sequence

from compiler.frontend import slices
from compiler.frontend.data_segment import width_of
from compiler.frontend.memory import WORD_BYTES
from compiler.frontend.numbers import binary, compare, exact, extreme, moved
from compiler.frontend.regions import header_home, items_home
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.values import (
    ESCAPES,
    ITEM,
    MUTATED,
    RESIZED,
    HeapType,
    Indexed,
    List,
    Loop,
    Slice,
    Value,
    scalar,
)
from compiler.ir import ADDRESS, BOOL, INT, NULL, ONE, ZERO, Scalar, constant

_LENGTH, _ITEMS, _CAPACITY = range(3)
_FIRST_CAPACITY = constant(8)


def _header(at: Scopes, items: List, word: int) -> Scalar:
    address, pattern = (
        moved(at.code, items.address, constant(word), WORD_BYTES),
        Scalar((INT, ADDRESS)[word == _ITEMS]),
    )
    return scalar(at.memory.load(address, pattern, header_home(items.type, word)))


def _set_header(at: Scopes, items: List, word: int, value: Scalar) -> None:
    address = moved(at.code, items.address, constant(word), WORD_BYTES)
    at.memory.store(address, value, Scalar(value.kind), header_home(items.type, word))


def length(at: Scopes, items: List) -> Scalar:
    return _header(at, items, _LENGTH) if items.type.has(RESIZED) else items.length


def width(at: Scopes, kind: HeapType) -> int:
    return width_of(at.types.slot(kind, ITEM))


def _step(at: Scopes, kind: HeapType) -> int:
    """Between the words of its items."""
    return 8 if kind.has(RESIZED) or kind.has(ESCAPES) else 8 * at.memory.lanes


def _cell(at: Scopes, items: List, index: Scalar) -> Scalar:
    start = _header(at, items, _ITEMS) if items.type.has(RESIZED) else items.address
    return moved(at.code, start, index, constant(width(at, items.type) * _step(at, items.type)))


def get(at: Scopes, items: List, index: Scalar) -> Value:
    """For an index that is known to be in range."""
    if (pattern := at.types.slot(items.type, ITEM)) is None:
        return at.memory.nothing()
    kind = items.type.root
    return at.memory.load(_cell(at, items, index), pattern, items_home(kind), _step(at, kind))


def put(at: Scopes, items: List, index: Scalar, value: Value) -> None:
    """Likewise. The caller says whether that mutates it."""
    pattern = at.types.hold(items.type, ITEM, value := at.storable(value))
    kind = items.type.root
    at.memory.store(_cell(at, items, index), value, pattern, items_home(kind), _step(at, kind))


def new(here: Call, count: Scalar, cls: type = list) -> List:
    """Its items are not set."""
    at, code, site = here
    kind = at.types.made_at((site, at.chosen), cls)
    if at.recursions:
        kind.mark(ESCAPES)
    if kind.has(RESIZED):

        def clear(address: Scalar) -> None:
            _set_header(at, List(address, ZERO, kind), _CAPACITY, ZERO)
            _set_header(at, List(address, ZERO, kind), _ITEMS, NULL)

        made = List(at.memory.new(kind, 3, clear), ZERO, kind)
        if count != ZERO:
            _make_room(here, made, count, keep=False)
        _set_header(at, made, _LENGTH, count)
        return made
    at.memory.limit(count, 8 * width(at, kind))
    words = exact(code, "mul", count, constant(width(at, kind)))
    if kind.has(ESCAPES):  # At least one word, since a list's identity is its address.
        return List(at.memory.allocate(extreme(code, "gt", words, ONE)), count, kind)
    size = exact(code, "mul", words, WORD_BYTES)
    return List(at.memory.reserve(site, size, 8, at.memory.live_of(kind)), count, kind)


def _make_room(here: Call, items: List, count: Scalar, keep: bool) -> None:
    at, code, _ = here
    capacity, words = _header(at, items, _CAPACITY), width(at, items.type)

    def grow() -> None:
        at.memory.limit(count, 8 * words)
        doubled = extreme(code, "gt", exact(code, "add", capacity, capacity), _FIRST_CAPACITY)
        larger = extreme(code, "gt", count, doubled)
        start = at.memory.allocate(exact(code, "mul", larger, constant(words)))
        if keep and words:
            size = exact(code, "mul", length(at, items), constant(8 * words))
            code.do("copy", start, _header(at, items, _ITEMS), size)
        _set_header(at, items, _ITEMS, start)
        _set_header(at, items, _CAPACITY, larger)

    at.either(compare(code, "le", count, capacity), lambda: None, grow, likely=True)


def _mark_resized(items: List) -> None:
    items.type.mark(RESIZED)
    items.type.mark(MUTATED)


def resize(here: Call, items: List, count: Scalar, may_grow: bool = True) -> None:
    _mark_resized(items)
    if may_grow:
        _make_room(here, items, count, keep=True)
    _set_header(here.at, items, _LENGTH, count)


def drop_first(at: Scopes, items: List) -> None:
    """Of a list that has one, in constant time."""
    _mark_resized(items)
    _set_header(at, items, _ITEMS, _cell(at, items, ONE))
    for word in (_LENGTH, _CAPACITY):
        _set_header(at, items, word, exact(at.code, "sub", _header(at, items, word), ONE))


def indexed(at: Scopes, items: List) -> Indexed:
    if not items.type.has(RESIZED):
        return Indexed(items.length, lambda index: get(at, items, index), (items,))

    def item(index: Scalar) -> Value:
        if not at.code.trusted or at.code.guarded:  # It may have shrunk since it was counted.
            at.code.require(at.code.emit("below", BOOL, index, length(at, items)))
        return get(at, items, index)

    return Indexed(length(at, items), item, (items,), live=lambda: length(at, items))


def of(here: Call, values: Sequence[Value], cls: type = list) -> List:
    made = new(here, constant(len(values)), cls)
    for index, value in enumerate(values):
        put(here.at, made, constant(index), value)
    return made


def generate(here: Call, count: Scalar, item: Callable[[Scalar], Value], cls: type = list) -> List:
    made = new(here, count, cls)
    here.at.count((*here.site, "fill"), count, lambda index: put(here.at, made, index, item(index)))
    return made


def collect(here: Call, source: Indexed, cls: type = list) -> List:
    at, code, site = here
    count = source.live() if source.live else source.count
    made = new(here, count, cls)

    def stored(index: Scalar) -> Value:
        if source.live and not source.unrolled:
            code.require(compare(code, "eq", source.live(), count), "this list changes while it is copied")
        put(at, made, index, source.item(index))
        return index

    at.each(
        Indexed(source.count, stored, source.holds, source.unrolled, source.live), Loop(site, lambda _: None)
    )
    return made


def joined(here: Call, first: Indexed, second: Indexed, cls: type) -> List:
    at, code, site = here
    made = new(here, exact(code, "add", first.count, second.count), cls)

    def add(source: Indexed, start: Scalar) -> None:
        def stored(index: Scalar) -> Value:
            put(at, made, exact(code, "add", start, index), source.item(index))
            return index

        at.each(
            Indexed(source.count, stored, (), source.unrolled), Loop((*site, start == ZERO), lambda _: None)
        )

    add(first, ZERO)
    add(second, first.count)
    return made


def repeated(here: Call, source: Indexed, times: Scalar, cls: type) -> List:
    """`source * times`. Its items are shared, as in Python."""
    at, code, _ = here
    times = extreme(code, "gt", times, ZERO)
    if source.count == ONE:
        item = source.item(ZERO)
        return generate(here, times, lambda _: item, cls)
    at.memory.limit(times)
    listed = collect(here.part("once"), source)
    return generate(
        here,
        exact(code, "mul", source.count, times),
        lambda index: get(at, listed, binary(code, "mod", index, source.count)),
        cls,
    )


def sliced(here: Call, items: List, given: Slice) -> List:
    at, code, _ = here
    start, count, step = slices.resolve(at, given, length(at, items))
    return generate(
        here,
        count,
        lambda index: get(at, items, exact(code, "add", start, exact(code, "mul", index, step))),
        items.type.cls,
    )
