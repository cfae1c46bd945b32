"""The settings that lists of values in a plan stand for."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from gpu_eval.experiments.arrays import orthogonal
from instances.errors import InputError
from instances.limits import within
from instances.schema import Document


def plain(value: object) -> object:
    """What Python users write for a list or a number, as TOML would give it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    return list(map(plain, value)) if isinstance(value, list | tuple | range) else value


def grid(given: Document) -> Iterator[Document]:
    """Each combination of the values that are lists."""
    lists = [value if isinstance(value, list) else [value] for value in given.values()]
    within(math.prod(map(len, lists)), "runs")
    return (dict(zip(given, values, strict=True)) for values in product(*lists))


def array(given: Document) -> Iterator[Document]:
    """As few combinations as an orthogonal array has."""
    factors = {key: each for key, each in given.items() if isinstance(each, list) and len(each) > 1}
    if not factors:
        raise InputError("an orthogonal design needs factors; give some parameters a list of levels")
    for fixed in grid(given | dict.fromkeys(factors)):
        for row in orthogonal([len(given[key]) for key in factors]):
            yield fixed | {key: given[key][at] for key, at in zip(factors, row, strict=True)}
