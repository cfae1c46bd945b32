"""Expressions."""

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from types import ModuleType

from compiler.frontend import arrays, builtins, calls, lists, numbers, prelude
from compiler.frontend import intrinsics as intrinsics  # Imported for what it defines.
from compiler.frontend.scopes import Scopes
from compiler.frontend.values import (
    NONE,
    Array,
    Closure,
    Counted,
    Group,
    Method,
    Site,
    Static,
    Value,
    describe,
    number,
)
from compiler.ir import (
    BOOL,
    FLOATS,
    NUMBER,
    ONE,
    REAL,
    ZERO,
    Scalar,
    Unsupported,
    constant,
)

OPERATORS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv"},
    **{ast.Mod: "mod", ast.Pow: "pow", ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"},
    **{ast.LShift: "lshift", ast.RShift: "rshift", ast.MatMult: "matmul"},
    **{ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"},
}


class Expressions(Scopes):
    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(thing):
                return self.lift(thing)
            case ast.Name(name):
                return self.look_up(name)
            case ast.Tuple(items):
                return Group(tuple(self.values(items)))
            case ast.List() | ast.ListComp():
                return lists.build(self, node)
            case ast.GeneratorExp() | ast.Lambda():
                return Closure(node, self.frames[-1])
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript():
                return self._subscript(node)
            case ast.BinOp(left, operator, right):
                return self.operate(node, OPERATORS[type(operator)], self.value(left), self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return numbers.negation(self.code, self.test(operand))
            case ast.UnaryOp(operator, operand):
                return self._unary(operator, number(self.value(operand)))
            case ast.BoolOp(operator, operands):
                return self._logic(isinstance(operator, ast.And), operands, self.value)
            case ast.Compare(left, operators, comparators):
                return self._chain(node, self.value(left), list(zip(operators, comparators, strict=True)))
            case ast.IfExp(test, body, orelse):
                return self.either(self.test(test), lambda: self.value(body), lambda: self.value(orelse))
            case ast.NamedExpr(ast.Name(name), source) if name in self.frames[-1].own:
                found = self.value(source)
                self.names[name] = found
                return found
            case ast.Call():
                return calls.call(self, node)
        self.note(node)
        raise Unsupported(
            "this is not in the language, which has numbers, tuples, and arrays and lists of a fixed size"
        )

    def values(self, nodes: list[ast.expr]) -> list[Value]:
        found: list[Value] = []
        for node in nodes:
            value = self.value(node.value if isinstance(node, ast.Starred) else node)
            if isinstance(node, ast.Starred) and not isinstance(value, Group):
                raise Unsupported("only a tuple can be spread with *")
            found += value.items if isinstance(node, ast.Starred) and isinstance(value, Group) else [value]
        return found

    def test(self, node: ast.expr) -> Scalar:
        if isinstance(node, ast.BoolOp):
            return number(self._logic(isinstance(node.op, ast.And), node.values, self.test))
        return self.truth(self.value(node))

    def truth(self, value: Value) -> Scalar:
        if isinstance(value, Group) or value == NONE:
            return constant(isinstance(value, Group) and bool(value.items))
        if isinstance(value, Array) and value.is_list:
            value = value.shape[0]
        return numbers.convert(self.code, number(value), BOOL)

    def _logic(self, both: bool, operands: list[ast.expr], value: Callable[[ast.expr], Value]) -> Value:
        first = value(operands[0])
        if len(operands) == 1:
            return first
        arms = (lambda: self._logic(both, operands[1:], value)), (lambda: first)
        return self.either(self.truth(first), arms[not both], arms[both])

    def _chain(self, node: ast.Compare, left: Value, rest: list[tuple[ast.cmpop, ast.expr]]) -> Value:
        operator, right = rest[0][0], self.value(rest[0][1])
        holds = self._compare(self.site(node, len(rest)), operator, left, right)
        return (
            holds
            if len(rest) == 1
            else self.either(holds, lambda: self._chain(node, right, rest[1:]), lambda: holds)
        )

    def _compare(self, site: Site, operator: ast.cmpop, a: Value, b: Value) -> Scalar:
        code = self.code
        if isinstance(operator, ast.Is | ast.IsNot):
            if NONE not in (a, b):
                raise Unsupported("`is` only compares with None; write ==")
            return constant((a == b) == isinstance(operator, ast.Is))
        if isinstance(operator, ast.In | ast.NotIn):
            found = number(self.inline(prelude.position, site, [b, number(a)], {}))
            return numbers.compare(code, "ge" if isinstance(operator, ast.In) else "lt", found, ZERO)
        name = OPERATORS[type(operator)]
        if isinstance(a, Static) and isinstance(b, Static) and name in ("eq", "ne"):
            return constant((a.thing == b.thing) == (name == "eq"))
        if isinstance(a, Group) and isinstance(b, Group) and len(a.items) == len(b.items):
            holds = constant(name in ("eq", "le", "ge"))
            for x, y in zip(
                a.items[::-1], b.items[::-1], strict=True
            ):  # The first pair that differs decides.
                same = self._compare(site, ast.Eq(), x, y)
                holds = numbers.select(code, same, holds, self._compare(site, operator, x, y))
            return holds._replace(numpy=False)
        return numbers.compare(code, name, number(a), number(b))

    def _unary(self, operator: ast.unaryop, value: Scalar) -> Scalar:
        if value.kind is BOOL and value.numpy is not False:
            if not value.numpy or not isinstance(operator, ast.Invert):
                raise Unsupported("NumPy and Python differ here on a truth value; write `not` or int()", True)
            return numbers.negation(self.code, value)._replace(numpy=True)
        if isinstance(operator, ast.Invert):
            return numbers.binary(self.code, "xor", value, constant(-1))
        return (
            numbers.minus(self.code, value)
            if isinstance(operator, ast.USub)
            else numbers.binary(self.code, "mul", value, ONE)
        )

    def operate(self, node: ast.expr | ast.stmt, name: str, a: Value, b: Value) -> Value:
        self.note(node)
        if isinstance(a, Group) and isinstance(b, Group) and name == "add":
            return Group(a.items + b.items)
        for items, times in ((a, b), (b, a)):
            if name == "mul" and isinstance(items, Array) and items.is_list and isinstance(node, ast.BinOp):
                return lists.repeat(self, self.site(node), items, number(times))
        if name == "matmul":
            raise Unsupported("@ is not in the language; write the sum as a loop")
        if name == "pow":
            return self.power(self.site(node), number(a), number(b))
        return numbers.binary(self.code, name, number(a), number(b))

    def power(self, site: Site, base: Scalar, exponent: Scalar) -> Scalar:
        code, times = self.code, exponent.constant
        numpy = base.numpy or exponent.numpy
        if (
            base.constant
            and times is not None
            and abs(times) < 1100
            and (base.constant > 0 or times % 1 == 0)
        ):
            return constant(base.constant**times, numpy)
        whole = base.kind not in FLOATS and exponent.kind not in FLOATS
        code.saw_large |= whole and times != 2
        if exponent.kind not in FLOATS and times is not None and 0 <= times <= (4 if whole else 2):
            return reduce(lambda a, b: numbers.binary(code, "mul", a, b), [base] * int(times), ONE)._replace(
                numpy=numpy
            )
        if whole and (numpy or times is None or times > 0):
            return number(self.inline(prelude.power, site, [base, exponent], {}))
        found = numbers.finite_unless(code, numbers.call(code, "pow", base, exponent), base, exponent)
        return found._replace(
            kind=REAL if whole or REAL in (base.kind, exponent.kind) else NUMBER, numpy=numpy
        )

    def _attribute(self, owner: Value, name: str) -> Value:
        match owner:
            case Static(thing) if hasattr(thing, name) and (
                isinstance(thing, ModuleType | type) or not callable(getattr(thing, name))
            ):
                return self.lift(getattr(thing, name))
            case Group(items, fields) if name in fields:
                return items[fields.index(name)]
            case Array(fields=fields) if name in fields:
                return arrays.read(self.code, arrays.row(self.code, owner, constant(fields.index(name))))
            case Array(is_list=False) if name in ("shape", "size", "ndim", "dtype", "T"):
                if name == "size":
                    return arrays.product(self.code, owner.shape)
                turned = replace(owner, shape=owner.shape[::-1], strides=owner.strides[::-1])
                known: dict[str, Value] = {
                    "shape": Group(owner.shape),
                    "ndim": constant(len(owner.shape)),
                    "T": turned,
                }
                return known.get(name, Static(builtins.users_type(self, owner)))
            case Array():
                return Method(owner, name)
        raise Unsupported(f"`.{name}` of {describe(owner)} is not in the language; use arrays and loops")

    def indices(self, node: ast.expr) -> list[Scalar | arrays.Slice]:
        found: list[Scalar | arrays.Slice] = []
        for part in node.elts if isinstance(node, ast.Tuple) else [node]:
            if isinstance(part, ast.Slice):
                start, stop, step = (
                    number(self.value(each)) if each else None for each in (part.lower, part.upper, part.step)
                )
                found.append(arrays.Slice(start, stop, step or ONE))
            else:
                value = self.value(part)
                found += map(number, value.items if isinstance(value, Group) else [value])
        return found

    def _subscript(self, node: ast.Subscript) -> Value:
        owner, indices = self.value(node.value), self.indices(node.slice)
        self.note(node)
        if isinstance(owner, Group) and len(indices) == 1:
            return self._item(owner, indices[0])
        if not isinstance(owner, Array):
            raise Unsupported(f"{describe(owner)} cannot be indexed here; use an array or a list of numbers")
        if owner.is_list and isinstance(at := indices[0], Scalar) and at.kind is BOOL:
            indices[0] = numbers.whole(self.code, at)
        found = arrays.view(self, owner, indices)
        if owner.is_list and isinstance(indices[0], arrays.Slice):  # A list's slice is a copy.
            return lists.copy(self, self.site(node), found)
        return arrays.read(self.code, found)

    def _item(self, group: Group, at: Scalar | arrays.Slice) -> Value:
        items = group.items
        if isinstance(at, arrays.Slice):
            if any(each and each.constant is None for each in at):
                raise Unsupported("a tuple's slice must have constant ends; use a list")
            return Group(items[slice(*(int(each.constant or 0) if each else None for each in at))])
        if at.constant is not None:
            return items[int(at.constant)] if -len(items) <= at.constant < len(items) else self.code.fail()

        def pick(index: int) -> Value:
            if index == len(items):
                self.code.fail()
            sides = (
                numbers.compare(self.code, "eq", at, constant(each)) for each in (index, index - len(items))
            )
            return self.either(
                numbers.binary(self.code, "or", *sides), lambda: items[index], lambda: pick(index + 1)
            )

        return pick(0)

    def counted(self, value: Value) -> Counted:
        match value:
            case Counted():
                return value
            case Group(items):
                return Counted(
                    constant(len(items)), lambda at: items[int(at.constant or 0)], items, unrolled=True
                )
            case Array():
                return Counted(
                    value.shape[0],
                    lambda at: arrays.read(self.code, arrays.row(self.code, value, at)),
                    (value,),
                )
        raise Unsupported(f"{describe(value)} cannot be looped over here; use a range or an array")

    def store(self, node: ast.AST, target: Array, value: Value) -> None:
        if not target.shape:
            arrays.write(self.code, target, number(value))
        else:
            lists.assign(self, self.site(node), target, value)
