"""The registry of problems. Each layer has a module for each name here."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from instances.base import Instance
from instances.errors import unknown
from instances.layout import Layout
from instances.schedule import Schedule
from instances.schema import Record

PROBLEMS = ("flowshop", "fjsp", "reentrant", "mopj")


@dataclass(frozen=True)
class Problem:
    """What a problem's package in this layer provides, as `PROBLEM`."""

    instance: type[Instance]
    builtins: Mapping[str, Callable[[], Instance]]
    sizes: type[Record]
    generate: Callable[[Any, int], Instance]
    check: Callable[[Any, Schedule], list[str]]
    layouts: tuple[Layout, ...] = ()
    # For each option of `load`, the constructor's arguments that it changes.
    options: Mapping[str, Callable[[Any], dict[str, Any]]] = field(default_factory=dict)


def module(pattern: str, name: str) -> ModuleType:
    """The problem's module in some layer, such as "cpu_fallback.{}.plain"."""
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return importlib.import_module(pattern.format(name))


def problem(name: str) -> Problem:
    return module("instances.{}", name).PROBLEM
