"""Reading a plan, and validating all of it before anything runs."""

import fnmatch
import glob
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Literal, TypeVar

import msgspec
import numpy as np

from algorithms.search import Algorithm
from gpu_eval.experiments.arrays import orthogonal
from gpu_eval.experiments.design import Budget, Design, Entry, Run, group_of
from gpu_eval.experiments.task import Task, packed, packed_function
from gpu_eval.files.loading import builtins, generate, load
from gpu_eval.problems import searches
from gpu_eval.scoring.engine import Threads
from gpu_eval.searching.algorithms import find_algorithm, is_rival, loaded
from instances.base import Instance
from instances.errors import InputError, located, unknown
from instances.limits import within
from instances.reading import text
from instances.schema import Count, Document, Natural, Number, Record, parse

DEFAULT = "default"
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


class _Source(Record, frozen=True):
    source: str
    label: str = "{}"
    format: str | None = None
    encoding: str | None = None
    columns: str | list[str] | dict[str, str] | None = None
    setup_on: str | None = None
    no_resources: bool = False
    maintenance: str | None = None
    objectives: list[str] | str | None = None
    flow: str | None = None
    data: str | None = None
    group: str | None = None


class _Generated(Record, frozen=True):
    generate: str
    sizes: Document = {}
    seed: int | list[int] = 1
    group: str | None = None


class _Given(Record, frozen=True):
    source: object
    label: str = "{}"
    group: str | None = None


class _Choice(Record, frozen=True):
    name: object
    label: str | None = None
    design: Literal["grid", "orthogonal"] = "grid"
    parameters: Document = {}
    budget: Document = {}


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
            key: _listed(each, entries[key]) if key in entries else _plain(each)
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
    grouped = _labelled("instances", given.instances, lambda item: _instances(item, folder))
    instances = {label: instance for label, (instance, _) in grouped.items()}
    functions: dict[str, object] = {}
    find = partial(_algorithm, functions, folder)
    algorithms = _labelled(
        "algorithms",
        given.algorithms,
        lambda item: _entries(item, budget, list(instances.values()), find),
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


def _plain(value: object) -> object:
    """What Python users write for a list or a number, as TOML would give it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else value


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


def _instances(item: object, folder: Path) -> Iterator[tuple[str, tuple[Instance, str | None]]]:
    """Each label, with its instance and any group."""
    item = _plain(item if isinstance(item, Mapping) else {"source": item})
    if isinstance(item, dict) and isinstance(source := item.get("source"), Instance):
        given = parse(item, _Given)
        yield given.label.replace("{}", source.name), (source, given.group)
        return
    if isinstance(item, dict) and isinstance(item.get("source"), os.PathLike):
        item["source"] = os.fspath(item["source"])
    if isinstance(item, dict) and "generate" in item:
        wanted = parse(item, _Generated)
        for sizes in _grid(wanted.sizes | {"seed": wanted.seed}):
            yield (
                " ".join([wanted.generate, *(f"{key}={value}" for key, value in sizes.items())]),
                (generate(wanted.generate, **sizes), wanted.group),
            )
        return
    entry = msgspec.structs.asdict(parse(item, _Source))
    source, label = entry.pop("source"), entry.pop("label")
    data, group = entry.pop("data"), entry.pop("group")
    for each, path in product(_sources(source, folder), _paths(data, folder) if data else [None]):
        instance = load(each, data=path, **entry)
        yield label.replace("{}", instance.name), (instance, group)


def _grid(given: Document) -> Iterator[Document]:
    """Each combination of the values that are lists."""
    lists = [value if isinstance(value, list) else [value] for value in given.values()]
    within(math.prod(map(len, lists)), "runs")
    return (dict(zip(given, values, strict=True)) for values in product(*lists))


def _array(given: Document) -> Iterator[Document]:
    """As few of those as an orthogonal array has."""
    factors = {key: each for key, each in given.items() if isinstance(each, list) and len(each) > 1}
    if not factors:
        raise InputError("an orthogonal design needs factors; give some parameters a list of levels")
    for fixed in _grid(given | dict.fromkeys(factors)):
        for row in orthogonal([len(each) for each in factors.values()]):
            yield fixed | {key: levels[at] for (key, levels), at in zip(factors.items(), row, strict=True)}


def _sources(source: str, folder: Path) -> Sequence[str | Path]:
    """A built-in name, a range or a pattern of them, or a path or a pattern of paths."""
    names = list(builtins())
    if source in names:
        return [source]
    if (ends := re.fullmatch(r"([\w-]+)\.\.([\w-]+)", source)) and not (folder / source).exists():
        for end in ends.groups():
            if end not in names:
                raise unknown("built-in instance", end, names)
        if not (chosen := names[names.index(ends[1]) : names.index(ends[2]) + 1]):
            raise InputError(f"the range {source} is empty; write the earlier name first")
        return chosen
    try:
        return _paths(source, folder)
    except InputError:
        if matches := fnmatch.filter(names, source):
            return matches
        raise


def _paths(pattern: str, folder: Path) -> list[Path]:
    """A pattern finds no plan, and no file to run unless it asks for those."""
    if not re.search(r"[*?\[]", pattern) or (folder / pattern).exists():
        return [folder / pattern]
    paths = [folder / match for match in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]  # noqa: PTH207
    skipped = (".toml",) if pattern.endswith(".py") else (".toml", ".py")
    if not (
        matches := [
            path
            for path in paths
            if path.is_file() and path.suffix not in skipped and ".py:" not in path.name
        ]
    ):
        raise InputError(f"nothing matches {pattern} in {folder.resolve()}")
    return matches


def _entries(
    item: object,
    budget: Budget,
    instances: list[Instance],
    find: Callable[[Instance, object], tuple[str, str, Algorithm]],
) -> Iterator[tuple[str, Entry]]:
    item = parse(_plain(item), Document) if isinstance(item, Mapping) else {"name": item}
    # Parameters may also stand beside the name.
    known = {
        key
        for each in instances * ("name" in item)
        for key in find(each, item["name"])[2].search.Parameters.__struct_fields__
    }
    for key in item.keys() - known - set(_Choice.__struct_fields__):
        raise unknown("key", key, [*_Choice.__struct_fields__, *sorted(known)])
    choice = parse({key: value for key, value in item.items() if key not in known}, _Choice)
    given = choice.parameters | {key: value for key, value in item.items() if key in known}
    for parameters in (_array if choice.design == "orthogonal" else _grid)(given):
        for instance in instances:
            known_as, name, algorithm = find(instance, choice.name)
            algorithm.parameters(parameters)
        varied = [
            f"{key}={value}"
            for key, value in parameters.items()
            if (isinstance(given[key], list) and len(given[key]) > 1) or not choice.label
        ]
        own_budget = parse(choice.budget, Budget, "budget") if choice.budget else budget
        label = choice.label or (name if algorithm.code else known_as)
        yield " ".join([label, *varied]), Entry(known_as, parameters, own_budget, algorithm.code)


def _algorithm(
    functions: dict[str, object], folder: Path, instance: Instance, given: object
) -> tuple[str, str, Algorithm]:
    """Its name in the plan, its own, and itself. A user's file is only run once."""
    if not isinstance(given, str):
        if not callable(given) and not is_rival(given):
            raise InputError(
                f"an algorithm is a name, a function or one of pymoo's, not {type(given).__name__}"
            )
        name, algorithm = find_algorithm(instance, given)
        functions[f"{name} {algorithm.code}"] = given
        return name, name, algorithm
    if given not in functions:
        functions[given] = loaded(None if given == DEFAULT else given, folder)
    name, algorithm = find_algorithm(instance, functions[given])
    if not algorithm.code and (refusal := searches(instance.problem).refusal(instance, name)):
        raise InputError(refusal)
    return given, name, algorithm
