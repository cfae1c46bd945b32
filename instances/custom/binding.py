"""Checking the arguments of `Custom`, and finding the array that data can be."""

import ast
import inspect
from collections.abc import Callable, Sequence
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType

import numpy as np

from compiler.frontend.sources import TREE
from compiler.interpreter.freezing import Freezer, names_in
from instances.base import frozen
from instances.errors import InputError, located, unknown
from instances.genes import Genes
from instances.limits import within
from instances.schema import parse

_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}


def entry_of(function: object) -> FunctionType:
    """The plain function that a call reaches first."""
    while not isinstance(function, FunctionType):
        inner = getattr(function, "py_func", None) or getattr(function, "__wrapped__", None)
        if isinstance(function, MethodType | partial):
            inner = function.func if isinstance(function, partial) else function.__func__
        elif not inner and isinstance(inspect.getattr_static(function, "__call__", None), FunctionType):
            inner = None if isinstance(function, type) else type(function).__call__
        if inner is None:
            raise InputError(
                f"Custom takes a function, a method or a callable object, not {type(function).__name__}; "
                "write one with def"
            )
        function = inner
    return inspect.unwrap(function)


def returned_names(given: object) -> tuple[str | None, ...]:
    items = parse([given] if isinstance(given, str) else given, list[str | None], "objectives")
    names = [name for name in items if name is not None]
    if not names or not all(names) or len(set(names)) < len(names):
        raise InputError(f"objectives must be different names, at least one, not {items}")
    return tuple(items)


def maximised_names(given: object, objectives: Sequence[str]) -> tuple[str, ...]:
    names = parse([given] if isinstance(given, str) else given, list[str], "maximize")
    with located("maximize"):
        for name in (name for name in names if name not in objectives):
            raise unknown("objective", name, objectives)
    return tuple(name for name in objectives if name in names)


def calls(export: Callable[..., object], freezer: Freezer) -> bool:
    """Whether frozen code may call one of our exports: by itself, or by its name in the package."""
    return freezer.has_met(export) or any(_names(each, export.__name__) for each in freezer.functions)


def _names(function: FunctionType, export: str) -> bool:
    code, tree = function.__code__, vars(function)[TREE]
    if export not in names_in(code)[0]:
        return False
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    known = function.__globals__ | {name: cell.cell_contents for name, cell in cells if cell != CellType()}
    ours = {
        name for name, each in known.items() if isinstance(each, ModuleType) and each.__name__ == "gpu_eval"
    }
    if tree is None:
        return bool(ours)
    nodes = list(ast.walk(tree))
    ours |= {
        each.asname or each.name for each in nodes if isinstance(each, ast.alias) and each.name == "gpu_eval"
    }
    return any(
        (isinstance(each, ast.alias) and each.name == export)
        or (isinstance(each, ast.Attribute) and each.attr == export and getattr(each.value, "id", "") in ours)
        for each in nodes
    )


def bound(function: Callable[..., object], arguments: dict[str, object]) -> dict[str, object]:
    """In the function's order."""
    parameters = inspect.signature(function).parameters
    with located(entry_of(function).__name__):
        for key in arguments.keys() - parameters.keys():
            raise unknown("parameter", key, parameters)
        for key, parameter in parameters.items():
            by_name = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD) and key not in arguments:
                continue
            if not by_name or key in ("name", "objectives"):
                raise InputError(
                    f"the parameter {parameter} cannot be bound by name; give it a plain name of its own"
                )
            if key not in arguments and parameter.default is parameter.empty:
                raise InputError(f"the parameter {key!r} is missing; pass {key}=... with genes or data")
        if not any(isinstance(value, Genes) for value in arguments.values()):
            raise InputError("no parameter is genes; bind one to Permutation, Repetitions, Choices or Reals")
    return {key: arguments[key] for key in parameters if key in arguments}


def as_numbers(value: object) -> object:
    """A number, or a read-only array of int64, float64 or bool; None for data of any other shape."""
    first = value
    while isinstance(first, list | tuple) and first:
        first = first[0]
    if not (
        isinstance(first, int | float | range | list | tuple)
        or hasattr(first, "__array__")
        or hasattr(first, "buffer_info")
    ):
        return None
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in _TYPES or (array.dtype.kind == "u" and array.max(initial=0) >= 2**63):
        return None
    within(array.size, "operation-machine pairs", least=0)
    kind = _TYPES[array.dtype.kind] if array.size or isinstance(value, np.ndarray) else np.int64
    copy = frozen(np.array(array, kind, order="C"))
    return copy if copy.ndim else copy[()] if kind is np.bool_ else copy.item()
