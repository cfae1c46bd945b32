"""Truth, arithmetic, comparisons and hashes, for values of every type."""

import enum
from collections import deque
from functools import partial, reduce

from compiler.frontend import (
    arrays,
    broadcasting,
    dicts,
    hashing,
    iterators,
    lists,
    math_calls,
    numbers,
    numpy_computing,
    objects,
    strings,
)
from compiler.frontend.prelude import folds, sequences, tables
from compiler.frontend.prelude import strings as text_prelude
from compiler.frontend.scopes import Call
from compiler.frontend.types import SERIAL
from compiler.frontend.values import (
    NONE,
    POISON,
    UNSET,
    Array,
    List,
    Object,
    Opaque,
    Range,
    Static,
    Stream,
    Tuple,
    Union,
    Value,
    describe,
    is_text,
    scalar,
)
from compiler.ir import BOOL, FALSE, FLOATS, INT, ONE, TRUE, ZERO, Scalar, Unsupported, constant

_REFLECTED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}


def length(here: Call, value: Value) -> Scalar:
    at, code, site = here
    if isinstance(value, Stream) and value.view:
        value = value.view[0]
    if method := objects.special(value, "__len__"):
        return at.integer(at.invoke(site, method, []))
    if iterators.is_sequence(value):
        return numbers.plain(iterators.indexed(here, value).count)
    if dicts.is_table(value):
        return dicts.length(at, value)
    if is_text(value):
        return (
            constant(len(str(value.thing)))
            if isinstance(value, Static)
            else strings.characters(at, value).length
        )
    return scalar(at.mistake(value))


def truth(here: Call, value: Value) -> Scalar:
    at, code, site = here
    match value:
        case Scalar():
            return numbers.plain(numbers.convert(code, value, BOOL))
        case Union():
            found = at.cases(value, partial(truth, here))
            return at.unknown() if found == POISON else scalar(found)
        case Array():
            code.require(numbers.compare(code, "eq", numbers.product(code, value.shape), ONE))
            return truth(here, arrays.element(code, value))
        case Static(thing):
            return constant(bool(thing))
        case Opaque():
            at.mistake(value)
        case _ if value == POISON:
            return at.unknown()
    if method := objects.special(value, "__bool__"):
        return truth(here, at.invoke(site, method, []))
    sized = iterators.is_sequence(value) or dicts.is_table(value) or is_text(value)
    if sized or objects.special(value, "__len__") or (isinstance(value, Stream) and value.view):
        return truth(here, length(here, value))
    return TRUE


def _sequence_class(value: Value) -> type | None:
    return value.type.cls if isinstance(value, List) else tuple if isinstance(value, Tuple) else None


def _set_operation(here: Call, name: str, a: Object, b: Object, in_place: bool) -> Value:
    at = here.at
    if name in ("and", "sub"):
        found = here.run(tables.keep if in_place else tables.selection, a, b, constant(name == "and"))
        return a if in_place else found
    if name == "or":
        made = a if in_place else dicts.new_like(here, a)
        for number, source in enumerate((a, b)[in_place:]):
            here.part(number).run(tables.store_keys, made, iterators.in_any_order(at, source))
        return made
    if name == "xor" and not in_place:
        parts = [
            _set_operation(here.part(at), "sub", *pair, False) for at, pair in enumerate(((a, b), (b, a)))
        ]
        return binary(here, "or", parts[0], parts[1], in_place=True)
    raise Unsupported("this operation on sets is not in the language; use |, & and -")


def extend(here: Call, items: Value, others: Value) -> None:
    def by(source: Value) -> Value:
        return here.run(
            sequences.extend_by_list if isinstance(source, List) else sequences.extend, items, source
        )

    here.at.cases(others, by)


def binary(here: Call, name: str, a: Value, b: Value, in_place: bool = False) -> Value:
    at, code, site = here
    if isinstance(a, Scalar) and isinstance(b, Scalar):
        return math_calls.arithmetic(here, name, a, b)
    if POISON in (a, b) or isinstance(a, Union) or isinstance(b, Union):
        return at.cases(a, lambda x: at.cases(b, lambda y: binary(here, name, x, y, in_place)))
    plain = name[:3] if name.startswith("pow") else name
    for owner, prefix, other in ((a, "i", b), (a, "", b), (b, "r", a))[not in_place :]:
        if method := objects.special(owner, f"__{prefix}{plain}__"):
            return at.invoke(site, method, [other])
    cls = _sequence_class(a)
    at.effects += in_place and not code.trusted
    if in_place and name == "add" and cls in (list, deque) and not isinstance(b, Array):
        extend(here, a, b)
        return a
    if isinstance(a, Array) or isinstance(b, Array):
        return _of_arrays(here, name, a, b, in_place and isinstance(a, Array))
    if name == "add" and cls and cls is _sequence_class(b):
        if isinstance(a, Tuple) and isinstance(b, Tuple):
            return Tuple(a.items + b.items)
        return lists.joined(here, iterators.indexed(here, a), iterators.indexed(here, b), cls)
    if name == "mul" and (isinstance(a, Scalar) or isinstance(b, Scalar)):
        items, times = (b, a) if isinstance(a, Scalar) else (a, b)
        if isinstance(items, Tuple) and (count := at.integer(times).constant) is not None and count <= 4:
            return Tuple(items.items * int(count))
        if (repeated := _sequence_class(items)) and not (in_place and cls is list):
            return lists.repeated(here, iterators.indexed(here, items), at.integer(times), repeated)
        if is_text(items):
            return strings.unreadable(here, "repeating a string")
    if name == "add" and is_text(a) and is_text(b):
        return strings.formatted(here, [(a, ""), (b, "")])
    if name == "mod" and is_text(a):
        return strings.by_percent(here, a, b)
    if dicts.is_set(a) and dicts.is_set(b):
        return _set_operation(here, name, a, b, in_place and a.type.cls is set)
    if name == "or" and dicts.is_dict(a) and dicts.is_dict(b) and a.type.cls is b.type.cls is dict:
        merged = a if in_place else dicts.new(here)
        for number, source in enumerate((a, b)[in_place:]):
            dicts.update(here.part(number), merged, source)
        return merged
    of_tables = all(map(dicts.is_table, (a, b))) or (in_place and name == "or" and dicts.is_dict(a))
    if (in_place and cls is list) or of_tables or any(isinstance(each, Stream) for each in (a, b)):
        raise Unsupported(f"this operator on {describe(a)} is not in the language; write a loop")
    return at.mistake(a, b)


def _of_arrays(here: Call, name: str, a: Value, b: Value, in_place: bool) -> Value:
    if name == "matmul":
        found = numpy_computing.dot(here, broadcasting.as_array(here.part("first"), a), b)
    else:
        found = broadcasting.elementwise(here, partial(math_calls.arithmetic, here, name), a, b)
    if not (in_place and isinstance(a, Array) and isinstance(found, Array)):
        return found
    if found.element.kind is not a.element.kind and a.element.kind not in FLOATS:
        if found.element.kind.name == "NUMBER":
            raise Unsupported(
                "this adds what may be a float to an array of integers; give the array dtype=float"
            )
        here.code.fail()
    broadcasting.assign(here.part("in place"), a, found)
    return a


def unary(here: Call, name: str, value: Value) -> Value:
    def of(option: Value) -> Value:
        if method := objects.special(option, f"__{name}__"):
            return here.at.invoke(here.site, method, [])
        function = (
            partial(math_calls.absolute, here) if name == "abs" else partial(math_calls.unary, here, name)
        )
        if isinstance(option, Array):
            return broadcasting.elementwise(here, function, option)
        return function(here.at.number(option))

    return here.at.cases(value, of)


def _holds(here: Call, name: str, a: Value, b: Value) -> Scalar:
    return truth(here, compare(here, name, a, b))


def _compare_tuples(here: Call, name: str, a: tuple[Value, ...], b: tuple[Value, ...]) -> Value:
    """The first pair that differs decides."""
    code = here.code
    if not a or not b or (name == "eq" and len(a) != len(b)):
        return numbers.compare(code, name, constant(len(a)), constant(len(b)))
    here = here.part(len(a))
    same, rest = _holds(here, "eq", a[0], b[0]), partial(_compare_tuples, here, name, a[1:], b[1:])
    decided = (lambda: FALSE) if name == "eq" else partial(_holds, here, name, a[0], b[0])
    if all(isinstance(each, Scalar) for each in a + b):
        return numbers.select(code, same, scalar(rest()), decided())
    return here.at.either(same, rest, decided)


def _compare_lists(here: Call, name: str, a: Value, b: Value) -> Value:
    at, code, _ = here
    if name == "eq":
        return here.run(sequences.equal, a, b)
    place = scalar(here.run(sequences.first_difference, a, b))
    first, second = iterators.indexed(here, a), iterators.indexed(here, b)
    return at.either(
        numbers.compare(code, "lt", place, numbers.extreme(code, "lt", first.count, second.count)),
        lambda: _holds(here, name, first.item(place), second.item(place)),
        lambda: numbers.compare(code, name, first.count, second.count),
    )


def compare(here: Call, name: str, a: Value, b: Value) -> Value:
    at, code, site = here
    if isinstance(a, Scalar) and isinstance(b, Scalar):
        return numbers.compare(code, name, a, b)
    if POISON in (a, b) or isinstance(a, Union) or isinstance(b, Union):
        return at.cases(a, lambda x: at.cases(b, lambda y: compare(here, name, x, y)))
    for owner, own_name, other in ((a, name, b), (b, _REFLECTED[name], a)):
        if method := objects.special(owner, f"__{own_name}__"):
            return at.invoke(site, method, [other])
    if isinstance(a, Array) or isinstance(b, Array):
        if not all(isinstance(each, Scalar) or iterators.is_sequence(each) for each in (a, b)):
            raise Unsupported("an array is compared with numbers only; for None, write `is`")
        return _of_arrays(here, name, a, b, False)
    if name == "ne":
        return numbers.negation(code, _holds(here, "eq", a, b))
    if isinstance(a, Static) and isinstance(b, Static) and name == "eq":
        return constant(bool(a.thing == b.thing))
    if is_text(a) and is_text(b):
        if name == "eq":
            return strings.equal(here, a, b)
        return _compare_lists(here, name, strings.characters(at, a), strings.characters(at, b))
    if isinstance(a, Tuple) and isinstance(b, Tuple):
        return _compare_tuples(here, name, a.items, b.items)
    if _sequence_class(a) and _sequence_class(a) is _sequence_class(b):
        return _compare_lists(here, name, a, b)
    if dicts.is_table(a) and dicts.is_table(b) and dicts.is_set(a) == dicts.is_set(b):
        return _compare_tables(here, name, dicts.hashed(a), dicts.hashed(b))
    unknown = any(isinstance(each, Range | Stream | Opaque) for each in (a, b))
    if unknown:
        raise Unsupported(f"{describe(a)} and {describe(b)} cannot be compared in the language; use lists")
    if name != "eq" or any(
        isinstance(x, Scalar) and x.numpy and _sequence_class(y) for x, y in ((a, b), (b, a))
    ):
        code.fail()
    return identical(here, a, b) if isinstance(a, Object) else FALSE


def _compare_tables(here: Call, name: str, a: Object, b: Object) -> Value:
    if a.type.cls.__name__ in ("Counter", "OrderedDict"):
        raise Unsupported(f"{describe(a)} cannot be compared in the language; use a dict")
    if name == "eq":
        return here.run(tables.equal, a, b)
    if not dicts.is_set(a):
        here.code.fail()
    by_size = numbers.compare(here.code, name, dicts.length(here.at, a), dicts.length(here.at, b))
    pair = (a, b) if name in ("lt", "le") else (b, a)
    return here.at.either(by_size, lambda: here.run(tables.is_subset, *pair), lambda: FALSE)


def identical(here: Call, a: Value, b: Value) -> Value:
    at, code, _ = here
    if POISON in (a, b) or isinstance(a, Union) or isinstance(b, Union):
        return at.cases(a, lambda x: at.cases(b, lambda y: identical(here, x, y)))
    if is_text(a) != is_text(b) or (type(a) is not type(b) and not is_text(a)):
        if not any(isinstance(each, Opaque) for each in (a, b)) or NONE in (a, b) or UNSET in (a, b):
            return FALSE
    elif isinstance(a, Static) and not is_text(a):
        return constant(a == b)
    elif isinstance(a, List | Object) and isinstance(b, List | Object) and a.type.cls is not tuple:
        return code.emit("eq", BOOL, a.address, b.address)
    elif (
        isinstance(a, Scalar)
        and isinstance(b, Scalar)
        and all(x.kind is BOOL and x.numpy is False for x in (a, b))
    ):
        return numbers.compare(code, "eq", a, b)
    raise Unsupported("`is` compares objects, lists and None; write == for numbers, strings and tuples")


def contains(here: Call, items: Value, wanted: Value) -> Value:
    at, code, site = here
    if POISON in (items, wanted) or isinstance(items, Union):
        return POISON if wanted == POISON else at.cases(items, lambda each: contains(here, each, wanted))
    if method := objects.special(items, "__contains__"):
        return truth(here, at.invoke(site, method, [wanted]))
    if isinstance(items, Stream) and items.view and items.view[1] == "keys":
        items = items.view[0]
    if dicts.is_table(items):
        return dicts.contains(here, items, wanted)
    if is_text(items):
        return numbers.compare(code, "ge", scalar(here.run(text_prelude.find, items, wanted)), ZERO)
    if isinstance(items, Array):
        items, wanted = broadcasting.flat(here, items), at.number(wanted)
    if (
        isinstance(items, Range)
        and items.items[2] == ONE
        and isinstance(wanted, Scalar)
        and wanted.kind is INT
    ):
        return code.emit(
            "below", BOOL, code.emit("sub", INT, wanted, scalar(items.items[0])), scalar(items.items[1])
        )
    return here.run(folds.contains, items, wanted)


def combined(here: Call, seed: Value, part: Value) -> Scalar:
    """As `hashing.combined`."""
    emit, start = here.code.emit, scalar(seed)
    mixed = emit("xor", INT, start, emit("rshift", INT, start, constant(29)))
    return emit("add", INT, emit("mul", INT, mixed, constant(hashing.MULTIPLIER)), scalar(part))


def hash_of(here: Call, key: Value) -> Value:
    """As `hashing.hash_of`."""
    at, code, site = here
    if method := objects.special(key, "__hash__"):
        return at.integer(at.invoke(site, method, []))
    match key:
        case Union():
            return at.cases(key, partial(hash_of, here))
        case Scalar() if key.kind in FLOATS:
            small = numbers.compare(code, "lt", numbers.call(code, "fabs", key), constant(2.0**62))
            return code.emit("convert", INT, numbers.select(code, small, key, constant(0.0)))
        case Scalar():
            return numbers.plain(numbers.convert(code, key, INT))
        case Static(thing) if thing is None or isinstance(thing, str | enum.Enum):
            return constant(hashing.hash_of(thing, id))
        case _ if is_text(key):
            return strings.hashed(at, key)
        case Tuple(items):
            parts = [hash_of(here.part(number), item) for number, item in enumerate(items)]
            return reduce(partial(combined, here), parts, ONE)
        case List() if key.type.cls is tuple:
            return here.run(sequences.hashed, key)
        case Object() if objects.is_instance(key) and key.type.cls.__hash__ is object.__hash__:
            return at.memory.get(key, SERIAL)
        case List() | Array():
            code.fail()
    raise Unsupported(f"{describe(key)} cannot be a key in the language; use numbers, strings or tuples")
