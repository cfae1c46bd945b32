"""Statements: a method for each kind of node, named after it."""

import ast
import importlib
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from compiler.frontend import calls, iterators, lists, numbers, operators, subscripts
from compiler.frontend.expressions import OPERATORS, Expressions
from compiler.frontend.sources import Definition, assigned_in, import_name
from compiler.frontend.values import NONE, POISON, Label, Loop, Slice, Static, Union, Value
from compiler.ir import Unreachable, Unsupported, constant

_ADVICE = {
    ast.Try: "`try` is not in the language; test for the case with `if`",
    ast.With: "`with` is not in the language; keep files and locks outside the decoder",
    ast.Match: "`match` is not in the language; write `if` and `elif`",
    ast.ClassDef: "a class cannot be defined here; move it to the top of the file",
}


class Translator(Expressions):
    _jumps: tuple[tuple[Label, Label], ...] = ()  # Where `break` and `continue` go.

    def body(self, node: Definition) -> None:
        outer, self._jumps = self._jumps, ()
        try:
            if isinstance(node, ast.Lambda):
                self.leave(self.returns[-1], self.value(node.body))
            else:
                self._block(node.body)
        finally:
            self._jumps = outer

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for node in statements:
            self.note(node)
            try:
                getattr(self, f"stmt_{type(node).__name__}", self._unknown_statement)(node)
            except Unsupported as error:
                self.fault(error, node)
                self._poison(node)

    def _poison(self, node: ast.AST) -> None:
        self.names.update(dict.fromkeys(self.frames[-1].own.intersection(assigned_in(node)), POISON))

    def _unknown_statement(self, node: ast.stmt) -> None:
        self.fault(Unsupported(_ADVICE.get(type(node), "this statement is not in the language")), node)
        parts = [*getattr(node, "items", ()), *getattr(node, "handlers", ()), *getattr(node, "cases", ())]
        for part in [node] if isinstance(node, ast.ClassDef) else parts:
            self._poison(part)
        for owner in [node, *parts] * (not isinstance(node, ast.ClassDef)):  # Its blocks may have faults too.
            for name in ("body", "orelse", "finalbody"):
                self.either(self.unknown(), partial(self._block, getattr(owner, name, [])))

    def stmt_Pass(self, node: ast.Pass | ast.Global | ast.Nonlocal) -> None:
        pass

    stmt_Global = stmt_Nonlocal = stmt_Pass  # `locals_of` has taken note of them.

    def stmt_Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):
            self.value(node.value)

    def stmt_Assign(self, node: ast.Assign) -> None:
        value = self.value(node.value)
        for target in node.targets:
            self.assign(target, value)

    def stmt_AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self.assign(node.target, self.value(node.value))

    def stmt_AugAssign(self, node: ast.AugAssign) -> None:
        def changed(old: Value) -> Value:
            other = self.value(node.value)
            return operators.binary(self.here(node), OPERATORS[type(node.op)], old, other, in_place=True)

        match target := node.target:
            case ast.Name(name):
                self.bind(name, changed(self.look_up(name)))
            case ast.Attribute(value, name):
                owner = self.value(value)
                new = changed(calls.attribute(self.here(target), owner, name))
                calls.set_attribute(self.here(target).part("set"), owner, name, new)
            case ast.Subscript():
                owner, index = self.value(target.value), self.value(target.slice)
                new = changed(subscripts.get_item(self.here(target), owner, index))
                subscripts.set_item(self.here(target).part("set"), owner, index, new)

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.bind(name, value)
            case ast.Attribute():
                owner = self.value(target.value)
                calls.set_attribute(self.here(target), owner, target.attr, value)
            case ast.Subscript():
                owner, index = self.value(target.value), self.value(target.slice)
                subscripts.set_item(self.here(target), owner, index, value)
            case ast.Tuple(parts) | ast.List(parts):
                for part, item in zip(parts, self._unpack(target, parts, value), strict=True):
                    self.assign(part.value if isinstance(part, ast.Starred) else part, item)

    def _unpack(self, target: ast.expr, parts: list[ast.expr], value: Value) -> Sequence[Value]:
        here = self.here(target)
        star = next((place for place, part in enumerate(parts) if isinstance(part, ast.Starred)), None)
        if star is None or value == POISON:
            return iterators.unpacked(here, value, len(parts))
        items, after = iterators.listed(here, value), len(parts) - star - 1
        self.code.require(
            numbers.compare(self.code, "ge", lists.length(self, items), constant(len(parts) - 1))
        )
        rest = Slice((constant(star), constant(-after) if after else NONE, NONE))
        indices: list[Value] = [*map(constant, range(star)), rest, *map(constant, range(-after, 0))]
        return [subscripts.get_item(here.part("rest"), items, index) for index in indices]

    def stmt_Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Name) and target.id in self.frames[-1].own - self.frames[-1].boxed:
                self.look_up(target.id)
                del self.names[target.id]
            elif isinstance(target, ast.Subscript):
                owner, index, here = self.value(target.value), self.value(target.slice), self.here(target)
                self.cases(owner, lambda each: subscripts.delete_item(here, each, index))  # noqa: B023
            else:
                raise Unsupported("only a local name, an item or a slice can be deleted; set it to None")

    def stmt_If(self, node: ast.If) -> None:
        self.branches_on(
            node.test, self.test(node.test), lambda: self._block(node.body), lambda: self._block(node.orelse)
        )

    def stmt_Break(self, node: ast.Break) -> None:
        self.leave(self._jumps[-1][0])

    def stmt_Continue(self, node: ast.Continue) -> None:
        self.leave(self._jumps[-1][1])

    def stmt_Return(self, node: ast.Return) -> None:
        self.leave(self.returns[-1], self.storable(self.value(node.value)) if node.value else NONE)

    def stmt_Assert(self, node: ast.Assert) -> None:
        if not self.code.trusted:
            self.code.require(self.test(node.test))

    def stmt_Raise(self, node: ast.Raise) -> None:
        self.code.fail()

    def stmt_FunctionDef(self, node: ast.FunctionDef) -> None:
        if node.decorator_list:
            raise Unsupported("an inner function cannot have a decorator; move it to the top of the file")
        self.bind(node.name, self.expr_Lambda(node))

    def stmt_Import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            module = (node.module or "") if isinstance(node, ast.ImportFrom) else alias.name
            if (hidden := import_name(node, alias)) in self.frames[-1].function.__globals__:
                self.bind(alias.asname or alias.name.partition(".")[0], self.look_up(hidden))
                continue
            if module.partition(".")[0] not in (*sys.stdlib_module_names, "numpy", "gpu_eval"):
                raise Unsupported("this library is not in the language; pass what it gives as data")
            found = importlib.import_module(module)
            if isinstance(node, ast.ImportFrom):
                self.bind(
                    alias.asname or alias.name, calls.attribute(self.here(node), Static(found), alias.name)
                )
            else:
                first = module.partition(".")[0]
                self.bind(alias.asname or first, Static(found if alias.asname else sys.modules[first]))

    stmt_ImportFrom = stmt_Import

    def _repeated(
        self, node: ast.For | ast.While, outer: tuple[tuple[Label, Label], ...], broken: Label
    ) -> None:
        """One turn of a loop's body."""
        following: Label = []
        self._jumps = (*outer, (broken, following))
        try:
            with suppress(Unreachable):
                self._block(node.body)
                self.leave(following)
        finally:
            self._jumps = outer
        self.arrive(following)

    def _exits(self, broken: Label) -> tuple[Label, ...]:
        return broken, self.returns[-1], *(label for pair in self._jumps for label in pair)

    def stmt_For(self, node: ast.For) -> None:
        broken: Label = []
        outer = self._jumps

        def visit(item: Value) -> None:
            self.assign(node.target, item)
            self._repeated(node, outer, broken)

        loop = Loop(self.site(node), visit, assigned_in(node.target, *node.body), self._exits(broken))
        with suppress(Unreachable):
            items = self.value(node.iter)
            self.note(node)
            try:
                is_counted = not (isinstance(items, Union) or iterators.runs_itself(items))
                self.each(items, self.main_loop(node, loop) if self.main_loop and is_counted else loop)
            except Unsupported as error:
                self.each(self.fault(error, node), loop)
            self._block(node.orelse)
            self.leave(broken)
        self.arrive(broken)

    def stmt_While(self, node: ast.While) -> None:
        broken: Label = []
        done: Label = []
        outer, assigned = self._jumps, assigned_in(node.test, *node.body)

        def step() -> None:
            self.exit_unless(self.test(node.test), done)
            self._repeated(node, outer, broken)

        with suppress(Unreachable):
            self.loop(
                self.site(node), assigned, step, done, *self._exits(broken), open_ended=not self.code.trusted
            )
            self.arrive(done)
            self._block(node.orelse)
            self.leave(broken)
        self.arrive(broken)
