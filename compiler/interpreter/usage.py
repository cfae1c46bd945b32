"""What a function's source says of whether each parameter is a list or an array.

It follows a parameter through names, attributes, slices and calls, which it matches by name alone. That is
only evidence, and trials have the last word; but it also sees the paths that no trial takes.
"""

import ast
import dataclasses
import enum
from collections import defaultdict
from collections.abc import Iterable, Mapping
from types import FunctionType
from typing import NamedTuple

import numpy as np

from compiler.frontend.sources import TREE, Definition
from compiler.ir import Location, location_of

_MOST_ROUNDS = 8


class Use(enum.Enum):
    JOINED = "joined with a written list"
    LIST = "only a list allows this"
    ARRAY = "only an array allows this"
    AMBIGUOUS = "both allow this, with different meanings"
    INSPECTED = "its type is asked for"
    WRITTEN = "it is changed in place"


class _Trace(NamedTuple):
    """An expression may be this part of a parameter."""

    parameter: str
    rank: int
    way: str = "itself"  # Or "slice", "copy", "slice of a copy" or "row of a copy".


Traces = frozenset[_Trace]
Uses = dict[str, dict[Use, Location | None]]
_NONE: Traces = frozenset()
_SLICED = {"itself": "slice", "copy": "slice of a copy"}


def _is_written_list(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return isinstance(node.op, ast.Mult) and (_is_written_list(node.left) or _is_written_list(node.right))
    return isinstance(node, ast.List | ast.ListComp)


class _Tracer(ast.NodeVisitor):
    """Its visits of expressions return their traces."""

    def __init__(self, functions: Iterable[FunctionType], classes: Iterable[type]) -> None:
        self.uses: Uses = defaultdict(dict)
        self.files = {tree: each.__code__.co_filename for each in functions if (tree := vars(each)[TREE])}
        self._by_name: dict[str, list[Definition]] = defaultdict(list)
        for node in (node for tree in self.files for node in ast.walk(tree)):
            if isinstance(node, ast.FunctionDef):
                self._by_name[node.name].append(node)
        self._fields: dict[str, list[str]] = {}
        for cls in classes:
            self._by_name[cls.__name__] += filter(None, [getattr(vars(cls).get("__init__"), TREE, None)])
            if dataclasses.is_dataclass(cls):
                self._fields[cls.__name__] = [each.name for each in dataclasses.fields(cls)]
        # By a function and a parameter's name, or "return"; or by None and an attribute's name.
        self.flows: dict[tuple[ast.AST | None, str], Traces] = defaultdict(frozenset)
        self._names: dict[str, Traces] = {}
        self._lists: set[str] = set()  # Names that hold written lists.
        self._function: ast.AST | None = None
        self._file, self._nesting = "", 0

    def trace(self, tree: Definition) -> None:
        self._file, self._names, self._lists = self.files[tree], {}, set()
        self.visit(tree)

    def _use(self, traces: Traces, use: Use, node: ast.expr | ast.stmt) -> None:
        for each in traces:
            self.uses[each.parameter].setdefault(use, location_of((self._file, node)))

    def _of(self, node: ast.AST) -> Traces:
        return self.visit(node) or _NONE

    def visit_FunctionDef(self, node: Definition) -> None:
        outer = self._function, self._names, self._nesting
        parameters = (each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg))
        self._function, self._nesting = node, 0
        self._names = self._names | {name: self.flows[node, name] for name in parameters}
        for statement in node.body if isinstance(node.body, list) else [ast.Return(node.body)]:
            self.visit(statement)
        self._function, self._names, self._nesting = outer

    visit_Lambda = visit_FunctionDef

    def visit_Return(self, node: ast.Return) -> None:
        self.flows[self._function, "return"] |= self._of(node.value) if node.value else _NONE

    def _assign(self, target: ast.expr, traces: Traces) -> None:
        if isinstance(target, ast.Name):
            self._names[target.id] = traces | (self._names.get(target.id, _NONE) if self._nesting else _NONE)
        elif isinstance(target, ast.Attribute):
            self.flows[None, target.attr] |= traces
        elif isinstance(target, ast.Subscript):
            self.visit(target)
            for each in self._of(target.value):
                use = {"itself": Use.WRITTEN, "slice": Use.LIST, "copy": None}.get(each.way, Use.AMBIGUOUS)
                self._use(frozenset([each] if use else []), use or Use.LIST, target)
        elif isinstance(target, ast.Tuple | ast.List):
            for part in target.elts:
                self._assign(part, _rows(traces))

    def visit_Assign(self, node: ast.Assign | ast.AnnAssign | ast.NamedExpr) -> None:
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            pairs = [(target, node.value)]
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = list(zip(target.elts, node.value.elts, strict=False))
            for part, value, traces in [(part, value, self._of(value)) for part, value in pairs if value]:
                self._assign(part, traces)
                if isinstance(part, ast.Name):
                    (self._lists.add if self._is_list(value) else self._lists.discard)(part.id)

    visit_AnnAssign = visit_NamedExpr = visit_Assign

    def _is_list(self, node: ast.expr) -> bool:
        named = isinstance(node, ast.Name) and node.id in self._lists
        made = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("list", "sorted")
        return _is_written_list(node) or named or made

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        self._operate(node, node.target, node.op, node.value)
        if isinstance(node.target, ast.Subscript):
            self._assign(node.target, _NONE)

    def visit_BinOp(self, node: ast.BinOp) -> Traces:
        return self._operate(node, node.left, node.op, node.right)

    def _operate(
        self, node: ast.expr | ast.stmt, left: ast.expr, operator: ast.operator, right: ast.expr
    ) -> Traces:
        traces, is_sum = self._of(left) | self._of(right), isinstance(operator, ast.Add)
        if is_sum and (_is_written_list(left) or _is_written_list(right)):
            self._use(traces, Use.JOINED, node)
        elif isinstance(operator, ast.Mod) and isinstance(left, ast.Constant) and isinstance(left.value, str):
            return _NONE
        elif is_sum and (self._is_list(left) or self._is_list(right)):
            self._use(traces, Use.JOINED, node)
        else:
            self._use(traces, Use.AMBIGUOUS if is_sum or isinstance(operator, ast.Mult) else Use.ARRAY, node)
        return frozenset(each._replace(way="copy") for each in traces)

    def visit_Compare(self, node: ast.Compare) -> None:
        sides = [node.left, *node.comparators]
        traces = frozenset().union(*map(self._of, sides))
        if not isinstance(node.ops[0], ast.In | ast.NotIn | ast.Is | ast.IsNot):
            self._use(traces, Use.LIST if any(map(_is_written_list, sides)) else Use.AMBIGUOUS, node)

    def _test(self, node: ast.expr) -> None:
        if isinstance(node, ast.BoolOp):
            for each in node.values:
                self._test(each)
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            self._test(node.operand)
        else:
            self._use(self._of(node), Use.LIST, node)

    def _nested(self, *blocks: list[ast.stmt]) -> None:
        self._nesting += 1
        for statement in (statement for block in blocks for statement in block):
            self.visit(statement)
        self._nesting -= 1

    def visit_If(self, node: ast.If | ast.While) -> None:
        self._test(node.test)
        self._nested(node.body, node.orelse)

    visit_While = visit_If

    def visit_IfExp(self, node: ast.IfExp) -> Traces:
        self._test(node.test)
        return self._of(node.body) | self._of(node.orelse)

    def _iterate(self, target: ast.expr, items: ast.expr) -> None:
        name = getattr(getattr(items, "func", None), "id", "")
        if isinstance(items, ast.Call) and isinstance(target, ast.Tuple) and name in ("enumerate", "zip"):
            for part, source in zip(target.elts[name == "enumerate" :], items.args, strict=False):
                self._iterate(part, source)
        else:
            nesting, self._nesting = self._nesting, 0
            self._assign(target, _rows(self._of(items)))
            self._nesting = nesting

    def visit_For(self, node: ast.For) -> None:
        self._iterate(node.target, node.iter)
        self._nested(node.body, node.orelse)

    def visit_ListComp(self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp) -> None:
        outer = dict(self._names)
        for clause in node.generators:
            self._iterate(clause.target, clause.iter)
            for test in clause.ifs:
                self._test(test)
        for part in (node.key, node.value) if isinstance(node, ast.DictComp) else (node.elt,):
            self.visit(part)
        self._names = outer

    visit_SetComp = visit_GeneratorExp = visit_DictComp = visit_ListComp

    def visit_Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Subscript):
                self._use(self._of(target.value), Use.LIST, node)

    def visit_Name(self, node: ast.Name) -> Traces:
        return self._names.get(node.id, _NONE)

    def visit_Attribute(self, node: ast.Attribute) -> Traces:
        traces, arrays_have = self._of(node.value), hasattr(np.ndarray, node.attr)
        if not (arrays_have and hasattr(list, node.attr)):
            self._use(traces, Use.ARRAY if arrays_have else Use.LIST, node)
        elif node.attr == "sort":
            self._use(frozenset(each for each in traces if each.way in ("itself", "slice")), Use.LIST, node)
        return self.flows[None, node.attr]

    def visit_Subscript(self, node: ast.Subscript) -> Traces:
        traces = self._of(node.value)
        if self._of(node.slice) or isinstance(node.slice, ast.Tuple | ast.List | ast.Compare):
            self._use(traces, Use.ARRAY, node)
            return _NONE
        if isinstance(node.slice, ast.Slice):
            return frozenset(each._replace(way=_SLICED.get(each.way, each.way)) for each in traces)
        return _rows(traces)

    def visit_Call(self, node: ast.Call) -> Traces:
        name = getattr(node.func, "attr", getattr(node.func, "id", ""))
        owner = self._of(node.func.value) if isinstance(node.func, ast.Attribute) else _NONE
        self.visit(node.func)
        given, named = (
            list(map(self._of, node.args)),
            {each.arg: self._of(each.value) for each in node.keywords},
        )
        if name in ("copy", "deepcopy"):
            return frozenset(
                each._replace(way="copy", rank=each.rank if name == "copy" else 1)
                for each in owner.union(*given)
            )
        if name in ("isinstance", "type", "str", "repr", "hasattr") and given:
            self._use(given[0], Use.INSPECTED, node)
        if name.startswith(("heap", "insort")) and given:
            self._use(given[0], Use.LIST, node)
        for field, traces in [*zip(self._fields.get(name, ()), given, strict=False), *named.items()] * (
            name in self._fields
        ):
            self.flows[None, str(field)] |= traces
        found = _NONE
        for tree in self._by_name.get(name, ()):
            parameters = [each.arg for each in tree.args.args]
            parameters = parameters[parameters[:1] in (["self"], ["cls"]) :]
            for parameter, traces in [*zip(parameters, given, strict=False), *named.items()]:
                self.flows[tree, str(parameter)] |= traces
            found |= self.flows[tree, "return"]
        return found


def _rows(traces: Traces) -> Traces:
    ways = {"slice": "itself", "copy": "row of a copy"}
    return frozenset(
        _Trace(each.parameter, each.rank - 1, ways.get(each.way, each.way))
        for each in traces
        if each.rank > 1
    )


def uses_of(
    entry: Definition | None,
    ranks: Mapping[str, int],
    functions: Iterable[FunctionType],
    classes: Iterable[type],
) -> Uses:
    """Of the parameters that have `ranks`, with the first place of each use."""
    tracer = _Tracer(functions, classes)
    for name, rank in ranks.items():
        tracer.flows[entry, name] = frozenset([_Trace(name, rank)])
    for _ in range(_MOST_ROUNDS if entry else 0):
        before = sum(map(len, tracer.flows.values()))
        for tree in tracer.files:
            tracer.trace(tree)
        if sum(map(len, tracer.flows.values())) == before:
            break
    return tracer.uses
