"""A hash of a user's algorithm, with all that it can reach."""

import ast
from collections.abc import Callable

from algorithms.own import draws
from compiler.frontend.sources import TREE, Definition
from compiler.interpreter.fingerprint import digests
from compiler.interpreter.freezing import Freezer, names_in
from instances.custom.binding import entry_of

_CHANGES = {"append", "extend", "add", "update", "insert", "setdefault", "clear"}


def _logs(tree: Definition) -> set[str]:
    """The names through which it changes things outside itself."""
    found = set()
    for node in ast.walk(tree):
        match node:
            case ast.Global(names) | ast.Nonlocal(names):
                found.update(names)
            case ast.Call(ast.Attribute(ast.Name(name), method)) if method in _CHANGES:
                found.add(name)
            case ast.Subscript(ast.Name(name), ctx=ast.Store()):
                found.add(name)
    return found


def identity_of(function: Callable[..., object]) -> tuple[str, Definition | None, set[str]]:
    """The hash, its tree, and the names in all its code. A log that it keeps is no part of it."""
    freezer = Freezer(entry_of(function), draws.substitute)  # Or the state of a global generator would count.
    copy = freezer.freeze(function)
    for each in freezer.functions:
        logs = _logs(tree) if (tree := vars(each)[TREE]) else set()
        logs -= {*each.__code__.co_varnames, *each.__code__.co_cellvars}
        each.__globals__.update(dict.fromkeys(logs & each.__globals__.keys()))
        for name, cell in zip(each.__code__.co_freevars, each.__closure__ or (), strict=True):
            if name in logs:
                cell.cell_contents = None
    names = {name for each in freezer.functions for name in names_in(each.__code__)[0]}
    return digests(copy, {}).whole[:16], vars(entry_of(copy)).get(TREE), names
