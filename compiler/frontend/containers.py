"""The constructors and methods of lists, dictionaries, sets and strings; heaps and bisection."""

import bisect
import heapq
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable
from functools import partial

from compiler.frontend import copying, dicts, iterators, lists, operators, strings
from compiler.frontend.iterators import in_any_order
from compiler.frontend.prelude import folds, sequences, sorting, tables
from compiler.frontend.prelude import strings as text_prelude
from compiler.frontend.registry import Handler, by_prelude, defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import NONE, Indexed, List, Object, Static, Tuple, Value, is_text
from compiler.ir import FALSE, TRUE, ZERO, Unsupported

_EMPTY = Tuple(())


def _changing(handler: Handler) -> Handler:
    def counted(here: Call, /, *given: Value, **named: Value) -> Value:
        here.at.effects += not here.code.trusted
        return handler(here, *given, **named) or NONE

    return counted


def _on_list(
    function: Callable[..., object], here: Call, items: Value, *given: Value, **named: Value
) -> Value:
    if not isinstance(items, List) or items.type.cls is not list:
        raise Unsupported(f"{function.__name__} takes a list here; write list() around it")
    return here.run(function, items, *given, **named)


for _name in ("append", "insert", "pop", "remove", "clear", "reverse"):
    defines((list, _name), (deque, _name))(_changing(by_prelude(getattr(sequences, _name))))
for _name in ("appendleft", "popleft"):
    defines((deque, _name))(_changing(by_prelude(getattr(sequences, _name))))
for _cls in (list, tuple, deque, range):
    defines((_cls, "index"))(by_prelude(sequences.index))
    defines((_cls, "count"))(by_prelude(folds.count))
defines((list, "extend"), (deque, "extend"))(_changing(operators.extend))
defines((list, "sort"))(_changing(by_prelude(sorting.sort)))
defines((list, "copy"), (deque, "copy"), (dict, "copy"), (set, "copy"))(copying.shallow)
defines(list)(lambda here, items=_EMPTY, /: iterators.listed(here, items))
defines(deque)(lambda here, iterable=_EMPTY: iterators.listed(here, iterable, deque))

for _name in ("heappush", "heappop", "heapify", "heapreplace", "heappushpop"):
    defines(getattr(heapq, _name))(_changing(partial(_on_list, getattr(sorting, _name))))
for _name in ("insort_left", "insort_right"):
    defines(getattr(bisect, _name))(_changing(partial(_on_list, getattr(sorting, _name))))
for _module, _name in (
    (heapq, "nsmallest"),
    (heapq, "nlargest"),
    (bisect, "bisect_left"),
    (bisect, "bisect_right"),
):
    defines(getattr(_module, _name))(by_prelude(getattr(sorting, _name)))


@defines(tuple)
def _tuple(here: Call, items: Value = _EMPTY, /) -> Value:
    if iterators.runs_itself(items):
        return iterators.listed(here, items, tuple)
    source = iterators.indexed(here, items)
    if isinstance(items, Tuple) or (source.unrolled and not source.live):
        return Tuple(tuple(iterators.unpacked(here, source, int(source.count.constant or 0))))
    return lists.collect(here, source, tuple)


def _expected(items: Value) -> Value:
    return items.count if isinstance(items, Indexed) else ZERO


def _update(here: Call, table: Object, source: Value = _EMPTY, /, **named: Value) -> Value:
    if table.type.cls is Counter:
        if named or dicts.is_dict(source):
            raise Unsupported("a Counter counts a list here; write a loop")
        return here.run(tables.tally, table, source)
    if source != _EMPTY:
        dicts.update(here, table, source)
    for name, value in named.items():
        dicts.set_item(here.part(name), table, Static(name), value)
    return NONE


def make_dict(cls: type, here: Call, source: Value = _EMPTY, /, **named: Value) -> Value:
    if cls is dict and source == _EMPTY:
        return dicts.of(here, [(Static(name), value) for name, value in named.items()])
    if cls is dict and dicts.is_dict(source) and source.type.cls is dict and not named:
        return copying.shallow(here, source)
    _update(here, made := dicts.new(here, cls, here.at.number(_expected(source))), source, **named)
    return made


@defines(defaultdict)
def _defaultdict(here: Call, factory: Value, source: Value = _EMPTY, /) -> Value:
    _update(here, made := dicts.new(here, defaultdict, factory=factory), source)
    return made


@defines(dict.fromkeys)
def _fromkeys(here: Call, keys: Value, value: Value = NONE, /) -> Value:
    here.run(tables.store_keys, made := dicts.new(here), keys, value)
    return made


def make_set(cls: type, here: Call, items: Value = _EMPTY, /) -> Object:
    made = dicts.new(here, cls)
    here.run(tables.store_keys, made, in_any_order(here.at, items))
    return made


def _on_table(function: Callable[..., object]) -> Handler:
    return _changing(lambda here, table, *given: here.run(function, dicts.hashed(table), *given))


for _type in (dict, OrderedDict, Counter):
    defines(_type)(partial(make_dict, _type))
for _name in ("keys", "values", "items"):
    defines((dict, _name))(lambda here, table, /, *, _which=_name: dicts.view(here.at, table, _which))
for _name in ("setdefault", "pop", "popitem", "clear"):
    defines((dict, _name))(_on_table(getattr(tables, _name)))
defines((dict, "get"))(dicts.get)
defines((dict, "update"))(_changing(_update))

defines(set)(partial(make_set, set))
defines(frozenset)(partial(make_set, frozenset))
defines((set, "add"))(_on_table(tables.store))
defines((set, "discard"))(_on_table(tables.discard))
defines((set, "remove"))(_on_table(tables.pop))
defines((set, "clear"))(_on_table(tables.clear))
defines((set, "isdisjoint"))(
    lambda here, a, b, /: here.run(tables.is_disjoint, dicts.hashed(a), make_set(set, here, b))
)


def _with_set(name: str, in_place: bool, here: Call, a: Value, b: Value, /) -> Value:
    b = b if dicts.is_set(b) else make_set(set, here.part("other"), b)
    if name in ("le", "ge"):
        return operators.compare(here, name, a, b)
    found = operators.binary(here, name, a, b, in_place)
    return NONE if in_place else found


for _name, _operator in {"union": "or", "intersection": "and", "difference": "sub"}.items():
    defines((set, _name))(partial(_with_set, _operator, False))
    defines((set, f"{_name}_update".removeprefix("union_")))(partial(_with_set, _operator, True))
for _name, _operator in {"issubset": "le", "issuperset": "ge", "symmetric_difference": "xor"}.items():
    defines((set, _name))(partial(_with_set, _operator, False))


def _searching(function: Callable[..., object], here: Call, text: Value, sep: Value) -> Value:
    if not is_text(sep):
        raise Unsupported(f"{function.__name__} takes one string here")
    return here.run(function, text, sep)


for _name in ("startswith", "endswith", "find", "split"):
    defines((str, _name))(partial(_searching, getattr(text_prelude, _name)))


def _edited(function: Callable[..., object], here: Call, *texts: Value, **named: Value) -> Value:
    if not all(map(is_text, texts)):
        return strings.unreadable(here, "an argument of this method")
    return strings.lazily(here, lambda buffer: here.run(function, buffer, *texts, **named))


def _stripped(left: Value, right: Value, here: Call, text: Value, chars: Value = NONE, /) -> Value:
    chars = Static(text_prelude.SPACES) if chars == NONE else chars
    return _edited(text_prelude.add_stripped, here, text, chars, left=left, right=right)


for _name, _sides in {"strip": (TRUE, TRUE), "lstrip": (TRUE, FALSE), "rstrip": (FALSE, TRUE)}.items():
    defines((str, _name))(partial(_stripped, *_sides))
defines((str, "replace"))(partial(_edited, text_prelude.add_replaced))
for _name in ("upper", "lower", "zfill", "ljust", "rjust", "center", "title"):
    defines((str, _name))(lambda here, *_, _method=_name: strings.unreadable(here, f"`.{_method}`"))
defines((str, "format"))(lambda here, text, /, *given, **named: strings.by_format(here, text, given, named))


@defines((str, "join"))
def _join(here: Call, separator: Value, items: Value, /) -> Value:
    texts = iterators.listed(here.part("texts"), items)
    return strings.lazily(here, lambda buffer: here.run(text_prelude.add_joined, buffer, separator, texts))
