"""Expressions: a method for each kind of node, named after it."""

import ast
from collections.abc import Callable, Sequence
from functools import partial

from compiler.frontend import builtins as builtins  # Those with `as` are imported for what they define.
from compiler.frontend import (
    calls,
    containers,
    dicts,
    iterators,
    lists,
    numbers,
    objects,
    operators,
    strings,
    subscripts,
)
from compiler.frontend import intrinsics as intrinsics
from compiler.frontend import iterator_calls as iterator_calls
from compiler.frontend import itertools_calls as itertools_calls
from compiler.frontend.inlining import Inlining
from compiler.frontend.prelude import library as library
from compiler.frontend.scopes import Call
from compiler.frontend.sources import present_if
from compiler.frontend.values import (
    NONE,
    POISON,
    Closure,
    Loop,
    Names,
    Site,
    Slice,
    Starred,
    Static,
    Tuple,
    Union,
    Value,
    options_of,
    scalar,
)
from compiler.ir import Scalar, Unsupported

OPERATORS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv"},
    **{ast.Mod: "mod", ast.Pow: "pow", ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"},
    **{ast.LShift: "lshift", ast.RShift: "rshift", ast.MatMult: "matmul"},
    **{ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"},
    **{ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert"},
}


class Expressions(Inlining):
    def _call(self, site: Site) -> Call:
        return Call(self, self.code, site)

    def truth(self, site: Site, value: Value) -> Scalar:
        return operators.truth(self._call(site), value)

    def each(self, items: Value, loop: Loop) -> None:
        iterators.each(self, items, loop)

    def invoke(self, site: Site, callee: Value, given: Sequence[Value], named: Names | None = None) -> Value:
        return calls.invoke(self._call(site), callee, given, named or {})

    def value(self, node: ast.expr) -> Value:
        try:
            return getattr(self, f"expr_{type(node).__name__}", self._unknown_expression)(node)
        except Unsupported as error:
            return self.fault(error, node)

    def test(self, node: ast.expr) -> Scalar:
        try:
            if isinstance(node, ast.BoolOp):
                return scalar(self._logic(node, node.values, self.test))
            value = self.value(node)
            return operators.truth(self.here(node), value)
        except Unsupported as error:
            self.fault(error, node)
            return self.unknown()

    def branches_on(
        self,
        test: ast.expr,
        holds: Scalar,
        then: Callable[[], Value | None],
        otherwise: Callable[[], Value | None],
    ) -> Value:
        """Each arm knows which names the test has shown not to be None."""

        def arm(truth: bool, work: Callable[[], Value | None]) -> Value | None:
            for name in present_if(test, truth):
                if isinstance(value := self.names.get(name), Union):
                    self.names[name] = self.narrowed(value, lambda each: each != NONE)
            return work()

        return self.either(holds, partial(arm, True, then), partial(arm, False, otherwise))

    def _unknown_expression(self, node: ast.expr) -> Value:
        if isinstance(node, ast.Yield | ast.YieldFrom):
            raise Unsupported("`yield` is not in the language; append to a list, and return that")
        raise Unsupported("this expression is not in the language")

    def expr_Constant(self, node: ast.Constant) -> Value:
        if isinstance(node.value, bytes | complex) or node.value is ...:
            raise Unsupported(
                "this kind of constant is not in the language; use real numbers, strings and slices"
            )
        return self.lift(node.value)

    def expr_Name(self, node: ast.Name) -> Value:
        self.note(node)
        return self.look_up(node.id)

    def _display(self, node: ast.Tuple | ast.List, cls: type) -> Value:
        items = calls.arguments(self, node.elts)
        if POISON in items:
            return POISON
        if any(isinstance(each, Starred) for each in items):
            groups = Tuple(
                tuple(each.items[0] if isinstance(each, Starred) else Tuple((each,)) for each in items)
            )
            return iterators.listed(here := self.here(node), iterators.flattened(here, groups), cls)
        return Tuple(tuple(items)) if cls is tuple else lists.of(self.here(node), items)

    def expr_Tuple(self, node: ast.Tuple) -> Value:
        return self._display(node, tuple)

    def expr_List(self, node: ast.List) -> Value:
        return self._display(node, list)

    def expr_Set(self, node: ast.Set) -> Value:
        items = (
            self._display(ast.copy_location(ast.Tuple(node.elts), node), tuple)
            if _has_star(node)
            else Tuple(tuple(map(self.value, node.elts)))
        )
        return containers.make_set(set, self.here(node), items)

    def expr_Dict(self, node: ast.Dict) -> Value:
        if None in node.keys:
            return self._merged(node)
        pairs = [
            (self.value(key), self.value(item))
            for key, item in zip(node.keys, node.values, strict=True)
            if key
        ]
        return dicts.of(self.here(node), pairs)

    def _merged(self, node: ast.Dict) -> Value:
        """A dictionary into which others are spread with **."""
        made = dicts.new(self.here(node))
        for key, item in zip(node.keys, node.values, strict=True):
            given = [self.value(each) for each in (key, item) if each]
            if key:
                subscripts.set_item(self.here(item).part("set"), made, *given)
            elif any(map(objects.is_instance, options_of(given[0]))):
                raise Unsupported("only a dictionary can be spread with **; write a loop")
            else:
                dicts.update(self.here(item).part("spread"), made, self.narrowed(given[0], dicts.is_dict))
        return made

    def expr_GeneratorExp(self, node: ast.GeneratorExp) -> Value:
        return iterators.comprehension(self, node)

    def expr_ListComp(self, node: ast.ListComp) -> Value:
        items = iterators.comprehension(self, node)
        return iterators.listed(self.here(node), items)

    def expr_SetComp(self, node: ast.SetComp) -> Value:
        items = iterators.comprehension(self, node)
        return containers.make_set(set, self.here(node), items)

    def expr_DictComp(self, node: ast.DictComp) -> Value:
        pairs = iterators.comprehension(self, node)
        return containers.make_dict(dict, self.here(node), pairs)

    def expr_Lambda(self, node: ast.Lambda | ast.FunctionDef) -> Value:
        return Closure(node, self.frames[-1], tuple(map(self.value, node.args.defaults)))

    def expr_JoinedStr(self, node: ast.JoinedStr) -> Value:
        pieces: list[strings.Piece] = []
        for part in node.values:
            if not isinstance(part, ast.FormattedValue):
                pieces.append((self.value(part), ""))
                continue
            value, spec = (
                self.value(part.value),
                self.value(part.format_spec) if part.format_spec else Static(""),
            )
            is_plain = isinstance(spec, Static) and part.conversion == -1
            pieces.append((value, str(spec.thing) if is_plain and isinstance(spec, Static) else None))
        return strings.formatted(self.here(node), pieces)

    def expr_Attribute(self, node: ast.Attribute) -> Value:
        owner = self.value(node.value)
        return calls.attribute(self.here(node), owner, node.attr)

    def expr_Slice(self, node: ast.Slice) -> Value:
        ends = tuple(self.value(each) if each else NONE for each in (node.lower, node.upper, node.step))
        return POISON if POISON in ends else Slice(ends)

    def expr_Subscript(self, node: ast.Subscript) -> Value:
        owner, index = self.value(node.value), self.value(node.slice)
        return subscripts.get_item(self.here(node), owner, index)

    def expr_BinOp(self, node: ast.BinOp) -> Value:
        name = OPERATORS[type(node.op)]
        if (
            name == "mul"
            and isinstance(node.left, ast.List)
            and len(node.left.elts) == 1
            and not _has_star(node.left)
        ):
            item, times = self.value(node.left.elts[0]), self.value(node.right)
            if isinstance(times, Scalar) and item != POISON:  # The list of one item is not needed.
                here = self.here(node)
                return lists.repeated(
                    here, iterators.indexed(here, Tuple((item,))), self.integer(times), list
                )
            return operators.binary(self.here(node), name, lists.of(self.here(node.left), [item]), times)
        if name == "pow" and isinstance(node.right, ast.UnaryOp) and isinstance(node.right.op, ast.USub):
            name = "power of minus"
        left, right = self.value(node.left), self.value(node.right)
        return operators.binary(self.here(node), name, left, right)

    def expr_UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return numbers.negation(self.code, self.test(node.operand))
        value = self.value(node.operand)
        return operators.unary(self.here(node), OPERATORS[type(node.op)], value)

    def expr_BoolOp(self, node: ast.BoolOp) -> Value:
        return self._logic(node, node.values, self.value)

    def _logic(self, node: ast.BoolOp, operands: list[ast.expr], value: Callable[[ast.expr], Value]) -> Value:
        first, both = value(operands[0]), isinstance(node.op, ast.And)
        if len(operands) == 1:
            return first

        def kept() -> Value:
            return (
                first
                if both or NONE not in options_of(first)
                else self.narrowed(first, lambda each: each != NONE)
            )

        arms = partial(self._logic, node, operands[1:], value), kept
        holds = operators.truth(self.here(operands[0]), first)
        return self.branches_on(operands[0], holds, arms[not both], arms[both])

    def expr_Compare(self, node: ast.Compare) -> Value:
        return self._chain(node, self.value(node.left), 0)

    def _chain(self, node: ast.Compare, left: Value, place: int) -> Value:
        operator, other = node.ops[place], node.comparators[place]
        listed = isinstance(operator, ast.In | ast.NotIn) and isinstance(other, ast.List | ast.Set)
        if listed and isinstance(other, ast.List | ast.Set) and not _has_star(other) and len(node.ops) == 1:
            right: Value = Tuple(tuple(map(self.value, other.elts)))
        else:
            right = self.value(other)
        here = self.here(node).part(place)
        if isinstance(operator, ast.Is | ast.IsNot):
            holds = operators.identical(here, left, right)
        elif isinstance(operator, ast.In | ast.NotIn):
            holds = operators.contains(here, right, left)
        else:
            holds = operators.compare(here, OPERATORS[type(operator)], left, right)
        if isinstance(operator, ast.IsNot | ast.NotIn):
            holds = numbers.negation(self.code, operators.truth(here, holds))
        if place + 1 == len(node.ops):
            return holds
        return self.either(
            operators.truth(here, holds), lambda: self._chain(node, right, place + 1), lambda: holds
        )

    def expr_IfExp(self, node: ast.IfExp) -> Value:
        return self.branches_on(
            node.test, self.test(node.test), lambda: self.value(node.body), lambda: self.value(node.orelse)
        )

    def expr_NamedExpr(self, node: ast.NamedExpr) -> Value:
        if self.frames[-1].node is None:  # In a comprehension it would assign a name of the function's.
            raise Unsupported(":= is not in the language within a comprehension; write a loop")
        self.bind(node.target.id, found := self.value(node.value))
        return found

    def expr_Call(self, node: ast.Call) -> Value:
        return calls.call(self, node)


def _has_star(node: ast.List | ast.Set) -> bool:
    return any(isinstance(each, ast.Starred) for each in node.elts)
