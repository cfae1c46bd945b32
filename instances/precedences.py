"""Permutations in which each item follows its predecessors."""

from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.schema import parse
from instances.times import Array

Predecessors = Sequence[Collection[int]] | Mapping[int, Collection[int]]


class Precedences(NamedTuple):
    order: Array  # One that keeps them.
    arcs: Array  # Pairs of a predecessor and its item, by the items in that order.


def precedences(given: Predecessors, items: range) -> Precedences:
    if not isinstance(given, Mapping):
        if not isinstance(given, Collection) or len(given) != len(items):
            raise InputError(f"before must have a list of predecessors for each of the {len(items)} items")
        given = dict(zip(items, given, strict=True))
    graph: dict[int, list[int]] = {item: [] for item in items}
    for item, others in given.items():
        listed = parse(
            list(others) if isinstance(others, set | frozenset) else others, list[int], f"before[{item}]"
        )
        for each in (each for each in (item, *listed) if each not in graph):
            raise InputError(f"before[{item}]: {each!r} is outside {items[0]}..{items[-1]}")
        graph[item] = sorted(set(listed))
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        raise InputError(f"before has a circle: {' before '.join(map(str, error.args[1]))}") from None
    arcs = [(other, item) for item in order for other in graph[item]]
    return Precedences(np.array(order, np.int32), np.array(arcs, np.int32).reshape(-1, 2))


def _places(before: Precedences, rows: Array) -> Array:
    """By item and row."""
    places = np.zeros((before.order.max() + 1, len(rows)), np.int32)
    np.put_along_axis(places, rows.T.astype(np.intp), np.arange(rows.shape[1], dtype=np.int32)[:, None], 0)
    return places


def broken(before: Precedences, rows: Array) -> Array:
    """By row and arc."""
    places = _places(before, rows)
    return (places[before.arcs[:, 0]] > places[before.arcs[:, 1]]).T


def delayed(before: Precedences, rows: Array) -> Array:
    """An item that comes too early waits for its last predecessor."""
    places = _places(before, rows)
    for first, second in before.arcs:
        np.maximum(places[first], places[second], out=places[second])
    return np.ascontiguousarray(before.order[places[before.order].argsort(axis=0, kind="stable")].T)
