"""Reading a plan, and validating all of it before anything runs."""

import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from gpu_eval.experiments.design import Budget, Design, Run, group_of
from gpu_eval.experiments.levels import plain
from gpu_eval.experiments.plan_algorithms import DEFAULT, algorithm_of, entries_of
from gpu_eval.experiments.plan_instances import instances_of
from gpu_eval.experiments.task import Task, packed, packed_function
from gpu_eval.scoring.engine import Threads
from instances.base import Instance
from instances.errors import InputError, located, unknown
from instances.limits import within
from instances.reading import text
from instances.schema import Count, Natural, Number, parse

Labelled = TypeVar("Labelled")


class _File(Budget, frozen=True, kw_only=True):
    instances: list[object]
    algorithms: list[object]
    seeds: Count | list[Natural] = 1
    format: Literal[1] = 1
    title: str | None = None
    budget: dict[str, object] = {}
    backend: Literal["auto", "cuda", "numba", "numpy"] = "auto"
    threads: Threads | None = None
    published: dict[str, dict[str, dict[str, Number]]] = {}
    baseline: str | None = None


@dataclass(frozen=True)
class Plan:
    design: Design
    instances: dict[str, Instance]
    backend: str
    threads: int | None
    functions: dict[str, bytes]  # Users' algorithms, by their names in the plan; objects, with their code.

    @cached_property
    def _documents(self) -> dict[str, bytes]:
        return {label: packed(instance.renamed(label)) for label, instance in self.instances.items()}

    def task(self, run: Run) -> Task:
        entry = self.design.algorithms[run.algorithm]
        budget = msgspec.to_builtins(entry.budget)
        if milliseconds := budget.pop("ms_per_cell", None):
            budget["time_limit"] = min(
                milliseconds * self.instances[run.instance].cells / 1000, budget.get("time_limit", math.inf)
            )
        name = None if entry.name == DEFAULT else entry.name
        function = self.functions.get(f"{entry.name} {entry.code}") or self.functions.get(entry.name)
        arguments = {
            "algorithm": function or name,
            "parameters": entry.parameters,
            "backend": self.backend,
            "threads": self.threads,
        }
        return Task(run, self._documents[run.instance], arguments | budget)


def read_plan(path: Path) -> Plan:
    with located(path):
        try:
            document = tomllib.loads(text.decode(text.read_bytes(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"bad TOML: {error}") from None
        return plan_from(document, path.parent, path.stem)


def _listed(items: object, key: str) -> object:
    """In Python, entries may be given by label."""
    if not isinstance(items, Mapping):
        return items
    return [
        {**(item if isinstance(item, Mapping) else {key: item}), "label": label}
        for label, item in items.items()
    ]


def plan_from(document: Mapping[str, object], folder: Path, title: str) -> Plan:
    """Its paths are relative to the folder."""
    entries = {"instances": "source", "algorithms": "name"}
    given = parse(
        {
            key: _listed(each, entries[key]) if key in entries else plain(each)
            for key, each in document.items()
        },
        _File,
    )
    if not (given.instances and given.algorithms and given.seeds):
        raise InputError("instances, algorithms and seeds must each have at least one entry")
    seeds = list(range(1, within(given.seeds, "runs") + 1)) if isinstance(given.seeds, int) else given.seeds
    if len(set(seeds)) < len(seeds):
        raise InputError("seeds: one appears twice; keep one")
    inline = {key: value for key in Budget.__struct_fields__ if (value := getattr(given, key)) is not None}
    if twice := inline.keys() & given.budget.keys():
        raise InputError(f"{twice.pop()} is given both at the top and under budget; keep one")
    budget = parse(inline | given.budget, Budget, "budget")
    grouped = _labelled("instances", given.instances, lambda item: instances_of(item, folder))
    instances = {label: instance for label, (instance, _) in grouped.items()}
    functions: dict[str, object] = {}
    find = partial(algorithm_of, functions, folder)
    algorithms = _labelled(
        "algorithms",
        given.algorithms,
        lambda item: entries_of(item, budget, list(instances.values()), find),
    )
    within(len(instances) * len(algorithms) * len(seeds), "runs")
    for measure, columns in given.published.items():
        for column, values in columns.items():
            for label in values.keys() - instances.keys():
                raise InputError(f"published.{measure}.{column}: {unknown('instance', label, instances)}")
    if given.baseline not in (None, *algorithms):
        raise unknown("baseline", given.baseline, algorithms)
    fingerprints = {label: instance.fingerprint for label, instance in instances.items()}
    design = Design(
        title=given.title or title,
        instances=fingerprints,
        algorithms=algorithms,
        seeds=seeds,
        published=given.published,
        baseline=given.baseline,
        groups={label: group or group_of(instance) for label, (instance, group) in grouped.items()},
    )
    pickles = {
        name: packed_function(each) for name, each in functions.items() if not isinstance(each, str | None)
    }
    return Plan(design, instances, given.backend, given.threads, pickles)


def _labelled(
    key: str, items: list[object], expand: Callable[[object], Iterator[tuple[str, Labelled]]]
) -> dict[str, Labelled]:
    found = {}
    for index, item in enumerate(items):
        with located(f"{key}[{index}]"):
            for label, value in expand(item):
                if label in found:
                    raise InputError(f"the label {label!r} is taken; give this entry its own label")
                found[label] = value
    return found
