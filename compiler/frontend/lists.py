"""Making lists, and copying whole arrays."""

import ast
from dataclasses import replace

from compiler.frontend import arrays
from compiler.frontend.numbers import binary, compare, exact, extreme, select, whole
from compiler.frontend.scopes import Scopes
from compiler.frontend.sources import assigned_in
from compiler.frontend.values import Array, Frame, Site, Value, number
from compiler.ir import ONE, ZERO, Scalar, Unsupported, constant

_RAGGED = "a list's rows must be equally long; use np.zeros((n, m))"


def fill(at: Scopes, site: Site, target: Array, value: Value) -> Array:
    """`target[...] = value`, where the two do not overlap. An array is broadcast as NumPy does."""
    code = at.code
    if not target.shape:
        arrays.write(code, target, number(arrays.read(code, value) if isinstance(value, Array) else value))
        return target
    source = value
    if isinstance(source, Array) and len(source.shape) >= len(target.shape):
        if len(source.shape) > len(target.shape):
            raise Unsupported("the array on the right has more dimensions than that on the left")
        if source.shape[0] != target.shape[0] and not code.trusted:
            same, single = (compare(code, "eq", source.shape[0], each) for each in (target.shape[0], ONE))
            code.require(same if target.is_list else binary(code, "or", same, single))
            source = replace(
                source, strides=(select(code, same, source.strides[0], ZERO), *source.strides[1:])
            )

    def step(index: Scalar) -> None:
        alike = isinstance(source, Array) and len(source.shape) == len(target.shape)
        part = arrays.row(code, source, index) if alike and isinstance(source, Array) else source
        fill(at, site, arrays.row(code, target, index), part)

    at.count((*site, "fill", len(target.shape)), target.shape[0], [], step)
    return target


def assign(at: Scopes, site: Site, target: Array, value: Value) -> None:
    if not isinstance(value, Scalar | Array):
        value = collect(at, (*site, "items"), value)
    elif isinstance(value, Array) and value.sites & target.sites and not at.code.trusted:
        value = copy(at, (*site, "overlap"), value)
    elif target.is_list and isinstance(value, Scalar):
        raise Unsupported("a list's slice takes a list; write a[:] = [0] * len(a)", True)
    at.code.require(target.writable)
    fill(at, site, target, value)


def copy(at: Scopes, site: Site, source: Array) -> Array:
    if source.is_list and len(source.shape) > 1:
        raise Unsupported("a copy of a list shares its rows; use np.zeros((n, m)) and .copy()")
    at.names[held := "copied"] = source
    if source.is_list:
        target = at.arena.new_list(site, source.shape, source.element)
    else:
        target = at.arena.new(site, source.shape, source.dtype)
    del at.names[held]
    return fill(at, site, target, source)


def collect(at: Scopes, site: Site, items: Value) -> Array:
    """`list(items)`."""
    counted = at.counted(items)
    first = items.element if isinstance(items, Array) else counted.item(ZERO) if counted.unrolled else ZERO
    target = at.arena.new_list(site, (counted.count,), number(first))
    numbered = replace(counted, item=lambda index: _written(at, target, index, counted.item(index)))
    at.each(site, numbered, [], lambda _: None)
    return target


def _written(at: Scopes, target: Array, index: Scalar, value: Value) -> Value:
    arrays.write(at.code, arrays.row(at.code, target, index), number(value))
    return value


def repeat(at: Scopes, site: Site, items: Array, times: Scalar) -> Array:
    """`items * times`. Rows that are repeated stay one row, as in Python."""
    code = at.code
    times = extreme(code, "gt", whole(code, times), ZERO)._replace(numpy=False)
    if len(items.shape) > 1:
        if items.shape[0] != ONE:
            raise Unsupported(_RAGGED)
        return replace(items, shape=(times, *items.shape[1:]), strides=(ZERO, *items.strides[1:]))
    target = at.arena.new_list(site, (binary(code, "mul", items.shape[0], times),), items.element)
    if items.shape[0] == ONE:
        return fill(at, site, target, arrays.read(code, arrays.row(code, items, ZERO)))
    rows = exact(code, "mul", items.shape[0], target.strides[0]), target.strides[0]
    fill(at, site, replace(target, shape=(times, items.shape[0]), strides=rows), items)
    return target


def build(at: Scopes, node: ast.List | ast.ListComp) -> Array:
    at.note(node)
    if isinstance(node, ast.List) and not node.elts:
        raise Unsupported(
            "a list cannot grow on a GPU; make it at its full size, as [0] * n, and keep a count"
        )
    target = (
        at.arena.new_list(at.site(node), _shape(at, node, []), Scalar(ZERO.kind))
        if _depth(node) > 1
        else None
    )
    if target is None and isinstance(node, ast.List):
        return collect(at, at.site(node), at.value(ast.copy_location(ast.Tuple(node.elts), node)))
    target = target or at.arena.new_list(at.site(node), _shape(at, node, []), Scalar(ZERO.kind))
    _write(at, node, target)
    return target


def _rows_of(node: ast.expr) -> list[ast.expr]:
    """The expressions for a list's items; none if `node` is not written as a list."""
    match node:
        case ast.List(items):
            return items
        case ast.ListComp(item):
            return [item]
        case ast.BinOp(ast.List(items), ast.Mult()) | ast.BinOp(op=ast.Mult(), right=ast.List(items)):
            return items
    return []


def _depth(node: ast.expr) -> int:
    return 1 + _depth(rows[0]) if (rows := _rows_of(node)) else 0


def _shape(at: Scopes, node: ast.expr, unknown: list[str]) -> tuple[Scalar, ...]:
    """`unknown` are the names of the loops around `node`, which have not begun."""

    def known(size: ast.expr) -> Value:
        if any(isinstance(each, ast.Name) and each.id in unknown for each in ast.walk(size)):
            raise Unsupported(_RAGGED)
        return at.value(size)

    if not (rows := _rows_of(node)):
        return ()
    length = constant(len(rows))
    if isinstance(node, ast.ListComp):
        if len(node.generators) > 1 or node.generators[0].ifs:
            raise Unsupported(
                "this list's length is not known beforehand; make it at its full size and fill it"
            )
        length = at.counted(known(node.generators[0].iter)).count
        unknown = unknown + assigned_in(node.generators[0].target)
    elif isinstance(node, ast.BinOp):
        if _depth(node) > 1:
            raise Unsupported("these rows would all be one row; write [[0] * m for _ in range(n)]")
        times = whole(at.code, number(known(node.right if isinstance(node.left, ast.List) else node.left)))
        length = binary(at.code, "mul", length, extreme(at.code, "gt", times, ZERO))._replace(numpy=False)
    return length, *_shape(at, rows[0], unknown)


def _write(at: Scopes, node: ast.expr, target: Array) -> None:
    code, frame = at.code, at.frames[-1]
    if _depth(node) != len(target.shape):
        raise Unsupported(_RAGGED)
    if isinstance(node, ast.ListComp):
        clause, items = node.generators[0], at.counted(at.value(node.generators[0].iter))

        def item(index: Scalar) -> Value:
            own, path = frozenset(assigned_in(clause.target)), (*at.site(node), index.constant)
            with at.inside(Frame(frame.function, own, path, {"list": target}, frame)):
                at.assign(clause.target, items.item(index))
                _write(at, node.elt, arrays.row(code, target, index))
            return index

        code.require(compare(code, "eq", items.count, target.shape[0]))
        at.each(at.site(node), replace(items, item=item), [], lambda _: None)
    elif isinstance(node, ast.List):
        code.require(compare(code, "eq", constant(len(node.elts)), target.shape[0]))
        for index, part in enumerate(node.elts):
            _write(at, part, arrays.row(code, target, constant(index)))
    else:
        value = at.value(node)
        if not target.shape and isinstance(value, Array):
            raise Unsupported("a list of arrays is not in the language; use np.zeros((n, m))")
        fill(at, at.site(node), target, value)
