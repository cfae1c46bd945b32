"""Tiny instances of multiple orders per job, and their optima by enumeration."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np

import gpu_eval as ge


def tiny_instance(seed: int) -> Any:
    """Seven orders, often tightly packed."""
    model = ge.generate("mopj", seed=seed, families=2 + seed % 2, orders=7, carriers=7).model()
    model["capacity"] = 9 + seed % 7
    fewest = int(ge.MultiOrderShop(**model).fewest.sum())
    return ge.MultiOrderShop(**model | {"carriers": max(min(fewest + seed % 3, 6), fewest)})


def _partitions(count: int, blocks: int, start: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    if len(start) < count:
        for block in range(min(max(start, default=-1) + 2, blocks)):
            yield from _partitions(count, blocks, (*start, block))
    elif max(start) == blocks - 1:
        yield start


def optimum(shop: Any) -> int:
    sequences, evaluator = np.array(list(permutations(range(shop.carriers)))), ge.Evaluator(shop, "numpy")
    valid = (
        each
        for each in _partitions(shop.orders, shop.carriers)
        if not shop.fault(sequences[0], np.array(each))
    )
    return min(
        int(evaluator.evaluate(sequences, [each] * len(sequences))["total_completion"].min())
        for each in valid
    )
