"""Finding a function's syntax tree, and making sure that it is what Python runs."""

import __future__

import ast
import copy
import dis
import inspect
import linecache
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from types import CodeType, FunctionType, ModuleType

Definition = ast.FunctionDef | ast.Lambda
TREE = "__tree__"  # A user's function carries its tree, or None, so that it can travel without its file.
IGNORED = "__ignored_when_compiled__"  # Marks a function that is only compiled where RECORDS are provided.
RECORDS = "records"
SAME_AS = "__compiled_as__"  # Marks a function that is compiled as another.
IMPORTED = "<import "
_WRITTEN = "__generated_tree__"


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


def compiled(node: Definition, like: CodeType) -> CodeType:
    """With the free names and the file of another code object."""
    outer = ast.parse(f"def outer({', '.join(like.co_freevars)}): pass")
    assert isinstance(outer.body[0], ast.FunctionDef)
    bare = copy.copy(node)
    if isinstance(bare, ast.FunctionDef):
        bare.decorator_list = []
        if bare.name not in like.co_freevars:  # Or a function that calls itself would close over its name.
            bare.name = "<function>"
    outer.body[0].body = [
        bare if isinstance(bare, ast.FunctionDef) else ast.copy_location(ast.Expr(bare), bare)
    ]
    future = like.co_flags & __future__.annotations.compiler_flag
    code = compile(outer, like.co_filename, "exec", future, dont_inherit=True)
    for _ in range(2):
        code = [each for each in code.co_consts if isinstance(each, CodeType)][-1]
    return code.replace(co_name=like.co_name, co_qualname=like.co_qualname)


def _mangled(node: Definition, code: CodeType) -> Definition:
    """Within a class, Python puts its name before attributes that start with two underscores."""
    private = re.compile(r"__.*(?<!__)")
    owner = code.co_qualname.split(".")[-2:][0].lstrip("_")
    if "." not in code.co_qualname or owner == "<locals>":
        return node
    if any(isinstance(each, ast.Attribute) and private.fullmatch(each.attr) for each in ast.walk(node)):
        for each in ast.walk(node := copy.deepcopy(node)):
            if isinstance(each, ast.Attribute) and private.fullmatch(each.attr):
                each.attr = f"_{owner}{each.attr}"
    return node


def _first_line(node: Definition) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def find_tree(function: FunctionType) -> Definition | None:
    """None if there is no source, or if its file has changed since."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if not text and "-c" in sys.orig_argv[:-1]:
        text = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    named = [node for node in _definitions(text) if getattr(node, "name", "<lambda>") == code.co_name]
    for node in sorted(named, key=lambda node: abs(node.lineno - code.co_firstlineno)):
        # pytest compiles its own version of each `assert`.
        is_tested = "@pytest_ar" in code.co_names and _first_line(node) == code.co_firstlineno
        if steps(compiled(node := _mangled(node, code), code)) == steps(code) or is_tested:
            return node
    return None


def import_name(node: ast.Import | ast.ImportFrom, alias: ast.alias) -> str:
    """That of the global in which a frozen function has what this imports."""
    origin = "." * node.level + f"{node.module or ''}:" if isinstance(node, ast.ImportFrom) else ""
    return f"{IMPORTED}{origin}{alias.name}{' as' * bool(alias.asname)}>"


def is_users(thing: FunctionType | type | ModuleType) -> bool:
    """Whether it is a frozen copy of something of the user's."""
    return TREE in vars(thing)


def tree_of(function: FunctionType) -> Definition | None:
    if is_users(function):
        return vars(function)[TREE]
    return vars(function).get(_WRITTEN) or _own_tree(function)


def is_checked(function: FunctionType) -> bool:
    """Whether it may be wrong, as a user's code may."""
    is_library = ".prelude.library." in str(function.__module__)
    return (
        is_users(function) or is_library or (_WRITTEN in vars(function) and function.__name__ != "__init__")
    )


def written(source: str, names: dict[str, object]) -> FunctionType:
    """A function of ours that is made from text, with these globals."""
    tree, scope = ast.parse(source), {"__name__": __name__, **names}
    assert isinstance(definition := tree.body[0], ast.FunctionDef)
    exec(compile(tree, "<generated>", "exec"), scope)
    assert isinstance(function := scope[definition.name], FunctionType)
    vars(function)[_WRITTEN] = definition
    return function


signature_of = lru_cache(maxsize=1024)(partial(inspect.signature, follow_wrapped=False))
_own_tree = lru_cache(maxsize=None)(find_tree)


_SCOPES = ast.FunctionDef | ast.Lambda | ast.ListComp | ast.GeneratorExp | ast.SetComp | ast.DictComp


def own_nodes(*nodes: ast.AST) -> Iterator[ast.AST]:
    """These and all within them, without the insides of inner scopes."""
    waiting = list(nodes)
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(node, _SCOPES | ast.ClassDef):
            waiting += ast.iter_child_nodes(node)


def _bindings(*nodes: ast.AST) -> Iterator[str]:
    for node in own_nodes(*nodes):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler | ast.MatchAs) and node.name:
            yield node.name
        elif isinstance(node, ast.alias):
            yield node.asname or node.name.partition(".")[0]


@lru_cache(maxsize=4096)
def assigned_in(*nodes: ast.AST) -> tuple[str, ...]:
    """The names that these statements bind."""
    return tuple(dict.fromkeys(_bindings(*nodes)))


def body_of(node: Definition) -> Sequence[ast.AST]:
    return node.body if isinstance(node.body, list) else [node.body]


@lru_cache(maxsize=4096)
def locals_of(node: Definition) -> tuple[frozenset[str], frozenset[str]]:
    """A function's own names, and those among them that an inner function assigns."""
    own = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)} | {
        *assigned_in(*body_of(node))
    }
    for each in own_nodes(*body_of(node)):
        if isinstance(each, ast.Global | ast.Nonlocal):
            own -= set(each.names)
    shared = {name for each in ast.walk(node) if isinstance(each, ast.Nonlocal) for name in each.names}
    return frozenset(own), frozenset(own & shared)


def is_settled(name: str, node: Definition) -> bool:
    """Whether a local name keeps the first value that it gets."""
    body = body_of(node)
    count = [
        *_bindings(*body),
        *(each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)),
    ].count(name)
    loops = (each for each in own_nodes(*body) if isinstance(each, ast.For | ast.While))
    return count == 1 and name not in assigned_in(*loops)


@lru_cache(maxsize=4096)
def present_if(test: ast.expr, truth: bool) -> tuple[str, ...]:
    """The names that cannot be None where a test has come out so."""
    match test:
        case _ if assigned_in(test):
            return ()
        case ast.Name(name) if truth:
            return (name,)
        case ast.Compare(ast.Name(name), [ast.Is() | ast.IsNot() as operator], [ast.Constant(None)]):
            return (name,) * (isinstance(operator, ast.IsNot) == truth)
        case ast.UnaryOp(ast.Not(), operand):
            return present_if(operand, not truth)
        case ast.BoolOp(operator, values) if isinstance(operator, ast.And) == truth:
            return tuple(name for each in values for name in present_if(each, truth))
    return ()


@lru_cache(maxsize=256)
def sums_in(loop: ast.For, function: ast.AST) -> tuple[str, ...]:
    """The names that a loop only adds to or takes from, so that nothing in it depends on them."""
    counts: Counter[str] = Counter()
    for node in own_nodes(*loop.body):
        match node:
            case ast.AugAssign(ast.Name(name), ast.Add() | ast.Sub()):
                counts[name] += 1
            case ast.Assign([ast.Name(name)], ast.BinOp(ast.Name(same), ast.Add() | ast.Sub())) if (
                same == name
            ):
                counts[name] += 2
    inner = (each for each in ast.walk(function) if isinstance(each, _SCOPES) and each is not function)
    named = Counter(
        each.id for part in (loop, *inner) for each in ast.walk(part) if isinstance(each, ast.Name)
    )
    return tuple(sorted(name for name in counts if counts[name] == named[name]))
