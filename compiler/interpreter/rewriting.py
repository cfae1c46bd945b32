"""The two changes to a user's code that make what it does depend on nothing outside the frozen copy."""

import ast
import copy
from collections.abc import Callable
from contextlib import suppress
from types import CodeType, FunctionType

from compiler.frontend.sources import Definition, compiled, import_name


def _assignment(name: str, source: str) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], ast.Name(source, ast.Load()))


class _Rewriter(ast.NodeTransformer):
    def __init__(self, function: FunctionType, is_users_package: Callable[[str], bool]) -> None:
        self._globals, self._is_users_package = function.__globals__, is_users_package
        self.imported: dict[str, object] = {}
        self.changed = False

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if getattr(node.func, "attr", "") == "argsort" and len(node.args) < 3:
            others = [each for each in node.keywords if each.arg not in ("kind", "stable")]
            node.keywords, self.changed = [*others, ast.keyword("kind", ast.Constant("stable"))], True
        return self.generic_visit(node)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> list[ast.stmt]:
        return [ast.copy_location(self._import(node, alias), node) for alias in node.names]

    visit_ImportFrom = visit_Import

    def _import(self, node: ast.Import | ast.ImportFrom, alias: ast.alias) -> ast.stmt:
        (single := copy.copy(node)).names = [alias]
        package = (getattr(node, "module", None) or alias.name).partition(".")[0]
        if (hidden := import_name(node, alias)) in self._globals:  # It has been frozen before.
            self.changed = True
            return _assignment(alias.asname or alias.name.partition(".")[0], hidden)
        if getattr(node, "level", 0) or self._is_users_package(package):
            with suppress(Exception):  # It is left to fail in its place, if that is ever reached.
                bound: dict[str, object] = {}
                exec(compile(ast.Module([single], []), "<import>", "exec"), self._globals, bound)
                name, self.imported[hidden] = bound.popitem()
                self.changed = True
                return _assignment(name, hidden)
        return single


def rewritten(
    function: FunctionType, tree: Definition, is_users_package: Callable[[str], bool]
) -> tuple[CodeType, dict[str, object]]:
    """Its code with stable sorts, and with new globals in place of imports of the user's own modules."""
    rewriter, code = _Rewriter(function, is_users_package), function.__code__
    if any(isinstance(each, ast.alias) or getattr(each, "attr", "") == "argsort" for each in ast.walk(tree)):
        tree = rewriter.visit(copy.deepcopy(tree))
    return compiled(ast.fix_missing_locations(tree), code) if rewriter.changed else code, rewriter.imported
