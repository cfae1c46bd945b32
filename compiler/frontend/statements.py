"""Statements and loops."""

import ast
from collections.abc import Callable
from contextlib import suppress

from compiler.frontend import arrays
from compiler.frontend.control_flow import Label
from compiler.frontend.expressions import OPERATORS, Expressions
from compiler.frontend.numbers import compare
from compiler.frontend.sources import Definition, assigned_in
from compiler.frontend.values import NONE, Array, Closure, Frame, Group, Site, Value, describe
from compiler.ir import Unreachable, Unsupported, constant

_ADVICE = {
    ast.Try: "test for the case with `if`",
    ast.Import: "import at the top of the file",
    ast.ImportFrom: "import at the top of the file",
    ast.Global: "pass the value as data",
    ast.Nonlocal: "return the value",
}


class Translator(Expressions):
    _loops: tuple[tuple[Label, Label], ...] = ()  # Where `break` and `continue` go.

    def body(self, node: Definition) -> None:
        if isinstance(node, ast.Lambda):
            self.leave(self.returns[-1], self.value(node.body))
        else:
            self._block(node.body)

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self.note(statement)
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, source):
                value = self.value(source)
                for target in targets:
                    self.assign(target, value)
            case ast.AnnAssign(target=target, value=ast.expr() as source):
                self.assign(target, self.value(source))
            case ast.AugAssign(ast.Name(name), operator, source):
                value = self.operate(node, OPERATORS[type(operator)], self.look_up(name), self.value(source))
                self.names[name] = value
            case ast.AugAssign(ast.Subscript() | ast.Attribute() as target, operator, source):
                cell = self._cell(target)
                self.store(
                    node,
                    cell,
                    self.operate(
                        node, OPERATORS[type(operator)], arrays.read(self.code, cell), self.value(source)
                    ),
                )
            case ast.Expr(value):
                self.value(value)
            case ast.If(test, body, orelse):
                self.either(self.test(test), lambda: self._block(body), lambda: self._block(orelse))
            case ast.For() | ast.While():
                self._loop(node)
            case ast.Break() | ast.Continue():
                self.leave(self._loops[-1][isinstance(node, ast.Continue)])
            case ast.Return(result):
                self.leave(self.returns[-1], self.value(result) if result else NONE)
            case ast.Assert(test):
                if not self.code.trusted:
                    self.code.require(self.test(test))
            case ast.Raise():
                self.code.fail()
            case ast.FunctionDef(name=name, decorator_list=[]):
                self.names[name] = Closure(node, self.frames[-1])
            case ast.Pass() | ast.AnnAssign():
                pass
            case _:
                raise Unsupported(
                    f"this statement is not in the language; "
                    f"{_ADVICE.get(type(node), 'use loops, `if` and arrays')}"
                )

    def _cell(self, target: ast.Subscript | ast.Attribute) -> Array:
        if not isinstance(array := self.value(target.value), Array):
            raise Unsupported(f"only an array or a list can be written to, not {describe(array)}")
        if isinstance(target, ast.Attribute):
            if target.attr not in array.fields:
                raise Unsupported("only a name, an element or a slice can be assigned to")
            return arrays.row(self.code, array, constant(array.fields.index(target.attr)))
        indices = self.indices(target.slice)
        if array.is_list and len(array.shape) > 1:
            raise Unsupported("a list's row cannot be replaced; copy into it, as in a[i][:] = row")
        return arrays.view(self, array, indices)

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.names[name] = value
            case ast.Subscript() | ast.Attribute():
                self.store(target, self._cell(target), value)
            case ast.Tuple(parts) | ast.List(parts):
                if not isinstance(value, Group):
                    items = self.counted(value)
                    self.code.require(compare(self.code, "eq", items.count, constant(len(parts))))
                    value = Group(tuple(items.item(constant(at)) for at in range(len(parts))))
                if len(value.items) != len(parts):
                    raise Unsupported(f"{len(value.items)} values cannot go into {len(parts)} names")
                for part, item in zip(parts, value.items, strict=True):
                    self.assign(part, item)
            case _:
                raise Unsupported("only a name, an element or a slice can be assigned to")

    def _loop(self, node: ast.For | ast.While) -> None:
        broken: Label = []
        outer = self._loops
        exits = broken, self.returns[-1], *(label for pair in outer for label in pair)

        def body() -> None:
            self._loops = (*outer, (broken, []))
            following = self._loops[-1][1]
            try:
                with suppress(Unreachable):
                    self._block(node.body)
                    self.leave(following)
            finally:
                self._loops = outer
            self.arrive(following)

        def visit(item: Value) -> None:
            assert isinstance(node, ast.For)
            self.assign(node.target, item)
            body()

        def step() -> None:
            assert isinstance(node, ast.While)
            self.exit_unless(self.test(node.test), done)
            body()

        done: Label = []
        with suppress(Unreachable):
            if isinstance(node, ast.For):
                self.each(
                    self.site(node), self.value(node.iter), assigned_in(node.target, *node.body), visit, exits
                )
            else:
                self.loop(self.site(node), assigned_in(node.test, *node.body), step, done, *exits)
                self.arrive(done)
            self._block(node.orelse)
            self.leave(broken)
        self.arrive(broken)

    def each(
        self,
        site: Site,
        items: Value,
        assigned: list[str],
        visit: Callable[[Value], None],
        exits: tuple[Label, ...] = (),
    ) -> None:
        if isinstance(items, Closure) and isinstance(node := items.node, ast.GeneratorExp | ast.ListComp):
            own = frozenset(assigned_in(*(clause.target for clause in node.generators)))
            scope = Frame(items.frame.function, own, (*site, "generator"), parent=items.frame)
            self._generate(site, node, 0, scope, assigned, visit, exits)
            return
        counted, frame = self.counted(items), self.frames[-1]
        if counted.unrolled:
            path = frame.path
            try:
                for at in range(int(counted.count.constant or 0)):
                    frame.path = (*path, at)
                    visit(counted.item(constant(at)))
            finally:
                frame.path = path
            return
        self.names[held := f"items {hash(site)}"] = Group(
            counted.holds
        )  # Their memory must not be used again.
        self.count(site, counted.count, assigned, lambda at: visit(counted.item(at)), *exits)
        del self.names[held]

    def _generate(
        self,
        site: Site,
        node: ast.GeneratorExp | ast.ListComp,
        depth: int,
        scope: Frame,
        assigned: list[str],
        visit: Callable[[Value], None],
        exits: tuple[Label, ...],
    ) -> None:
        """Its expressions are translated in their own `scope`, and `visit` in that of the loop."""
        scope.path = (*self.frames[-1].path, *site, "generator")
        with self.inside(scope):
            found = self.value(node.generators[depth].iter if depth < len(node.generators) else node.elt)
        if depth == len(node.generators):
            visit(found)
            return

        def take(item: Value) -> None:
            clause = node.generators[depth]
            with self.inside(scope):
                self.assign(clause.target, item)
                wanted = (
                    self.test(ast.copy_location(ast.BoolOp(ast.And(), clause.ifs), node))
                    if clause.ifs
                    else constant(True)
                )
            self.either(
                wanted,
                lambda: self._generate(site, node, depth + 1, scope, assigned, visit, exits),
                lambda: None,
            )

        self.each((*site, depth), found, assigned, take, exits)
