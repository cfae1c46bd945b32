"""The algorithms that an entry of a plan names."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Literal

from algorithms.search import Algorithm
from gpu_eval.experiments.design import Budget, Entry
from gpu_eval.experiments.levels import array, grid, plain
from gpu_eval.problems import searches
from gpu_eval.searching.algorithms import find_algorithm, is_rival, loaded
from instances.base import Instance
from instances.errors import InputError, unknown
from instances.schema import Document, Record, parse

DEFAULT = "default"


class _Choice(Record, frozen=True):
    name: object
    label: str | None = None
    design: Literal["grid", "orthogonal"] = "grid"
    parameters: Document = {}
    budget: Document = {}


def entries_of(
    item: object,
    budget: Budget,
    instances: list[Instance],
    find: Callable[[Instance, object], tuple[str, str, Algorithm]],
) -> Iterator[tuple[str, Entry]]:
    item = parse(plain(item), Document) if isinstance(item, Mapping) else {"name": item}
    # Parameters may also stand beside the name.
    known = {
        key
        for each in instances * ("name" in item)
        for key in find(each, item["name"])[2].search.Parameters.__struct_fields__
    }
    for key in item.keys() - known - set(_Choice.__struct_fields__):
        raise unknown("key", key, [*_Choice.__struct_fields__, *sorted(known)])
    choice = parse({key: value for key, value in item.items() if key not in known}, _Choice)
    given: Document = choice.parameters | {key: value for key, value in item.items() if key in known}
    for parameters in (array if choice.design == "orthogonal" else grid)(given):
        for instance in instances:
            known_as, name, algorithm = find(instance, choice.name)
            algorithm.parameters(parameters)
        varied = [
            f"{key}={value}"
            for key, value in parameters.items()
            if (isinstance(levels := given[key], list) and len(levels) > 1) or not choice.label
        ]
        own_budget = parse(choice.budget, Budget, "budget") if choice.budget else budget
        label = choice.label or (name if algorithm.code else known_as)
        yield " ".join([label, *varied]), Entry(known_as, parameters, own_budget, algorithm.code)


def algorithm_of(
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
