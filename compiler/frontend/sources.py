"""Finding a function's syntax tree, and making sure that it is what Python runs."""

import ast
import copy
import dis
import inspect
import linecache
import sys
from functools import lru_cache, partial
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.Lambda
TREE = "__tree__"  # A user's function carries its tree, or None, so that it can travel without its file.


def steps(code: CodeType) -> list[tuple[str, object]]:
    """What code does, without what depends on the lines around it."""
    found: list[tuple[str, object]] = []
    for step in dis.get_instructions(code):
        if step.opname not in ("PUSH_NULL", "EXTENDED_ARG", "NOP"):
            given = steps(step.argval) if isinstance(step.argval, CodeType) else repr(step.argval)
            found.append(
                (step.opname.replace("_METHOD", "_ATTR"), None if step.opcode in dis.hasjrel else given)
            )
    return found


@lru_cache(maxsize=32)
def _definitions(text: str) -> list[Definition]:
    try:
        return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Definition)]
    except (SyntaxError, ValueError):
        return []


def _compiled(node: Definition, free: tuple[str, ...]) -> CodeType:
    outer = ast.parse(f"def outer({', '.join(free)}): pass")
    assert isinstance(outer.body[0], ast.FunctionDef)
    bare = copy.copy(node)
    if isinstance(bare, ast.FunctionDef):
        bare.decorator_list = []
    outer.body[0].body = [
        bare if isinstance(bare, ast.FunctionDef) else ast.copy_location(ast.Expr(bare), bare)
    ]
    code = compile(outer, "", "exec", dont_inherit=True)
    for _ in range(2):
        code = [each for each in code.co_consts if isinstance(each, CodeType)][-1]
    return code


def find_tree(function: FunctionType) -> Definition | None:
    """None if there is no source, or if its file has changed since."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if not text and "-c" in sys.orig_argv[:-1]:
        text = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    named = [node for node in _definitions(text) if getattr(node, "name", "<lambda>") == code.co_name]
    for node in sorted(named, key=lambda node: abs(node.lineno - code.co_firstlineno)):
        if steps(_compiled(node, code.co_freevars)) == steps(code):
            return node
    return None


def is_users(function: FunctionType) -> bool:
    return TREE in vars(function)


def tree_of(function: FunctionType) -> Definition | None:
    return vars(function)[TREE] if is_users(function) else _own_tree(function)


signature_of = lru_cache(maxsize=1024)(partial(inspect.signature, follow_wrapped=False))
_own_tree = lru_cache(maxsize=None)(find_tree)


@lru_cache(maxsize=4096)
def assigned_in(*nodes: ast.AST) -> list[str]:
    """The names that these statements bind, apart from those of inner scopes."""
    found: dict[str, None] = {}
    waiting = list(nodes)
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            found[node.id] = None
        elif isinstance(node, ast.FunctionDef):
            found[node.name] = None
        elif not isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
            waiting += ast.iter_child_nodes(node)
    return list(found)
