"""Finding an algorithm: one of ours by its name, a user's function or its file, or one of pymoo's."""

from collections.abc import Callable
from pathlib import Path

from algorithms.search import Algorithm
from gpu_eval.problems import searches
from instances.base import Instance
from instances.custom.readers import named_in, split_model
from instances.errors import InputError, located

Given = str | Callable[..., object] | object | None
PYMOO = "pymoo:"


def loaded(given: Given, folder: Path = Path()) -> Given:
    """The function that "file.py:name" means. Anything else stays as it is."""
    if not isinstance(given, str) or not (model := split_model(given)):
        return given
    with located(given):
        if given.endswith((".py", ":")):
            raise InputError(f"name the function too, as in {model[0]}:{model[0].stem}")
        return named_in(folder / model[0], model[1])


def is_rival(given: Given) -> bool:
    return any(cls.__module__.startswith("pymoo.") for cls in type(given).__mro__)


def find_algorithm(instance: Instance, given: Given) -> tuple[str, Algorithm]:
    """With none, the strongest for the instance."""
    given = loaded(given)
    if is_rival(given) or (isinstance(given, str) and given.startswith(PYMOO)):
        from gpu_eval.searching.rivals import rival

        return rival(instance, given)
    if given is None or isinstance(given, str):
        return searches(instance.problem).find(instance, given)
    from algorithms.own.search import own_algorithm

    algorithm = own_algorithm(given)  # type: ignore[arg-type]
    return algorithm.search.__name__, algorithm
