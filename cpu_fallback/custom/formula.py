"""Calling such a function from translated code, and checking the genomes that it is given."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpu_fallback.toolkit.language.marks import (
    apply,
    attempt,
    checked_store,
    external,
    fail,
    rank_of,
    read_only,
)
from instances.genes import CHOICES, PERMUTATION, Space
from instances.times import Array

Vectors = tuple[Array, ...]


class Formula(NamedTuple):
    """A function, and all but the genes that it is called with."""

    function: Callable[..., object] | None
    names: tuple[str, ...]  # Its parameters: those of the vectors, of the data, and of any detail.
    data: tuple[object, ...]
    spaces: tuple[Space, ...]
    is_users: bool = False  # Our own cannot fail.
    large: bool = False  # Whether its data has integers so large that a sum could overflow.
    widens: bool = False  # Whether it needs its genes as int64, and not only their values.
    address: np.int64 | None = None  # In place of the function: machine code, for the CPU alone.
    genes: int = 0  # For that, the length of all vectors together.
    guards: bool = False  # Whether it takes any genes that are in range, and fails on an invalid genome.


def outcome(formula: Formula, vectors: Vectors, detail: tuple[Array | None, ...]) -> object:
    genes = tuple(read_only(_wide(each) if formula.widens else each) for each in vectors)
    return apply(formula.function, formula.names, genes + formula.data + detail, formula.large)


def _wide(genes: Array) -> Array:
    wide = np.empty(len(genes), np.int64)
    wide[:] = genes
    return wide


def decode(formula: Formula, vectors: Vectors, values: Array, detail: Array | None) -> None:
    """Write a valid genome's objectives. A check fails if the function would raise, or gives NaN."""
    if formula.address is not None:
        joined, start = np.empty(formula.genes, np.int64), 0
        for genes in vectors:
            joined[start : start + len(genes)] = genes
            start += len(genes)
        external(formula.address, joined, *formula.data, values)
    else:
        takes_detail = len(formula.names) > len(vectors) + len(formula.data)
        found = outcome(formula, vectors, (detail,) if takes_detail else ())
        if rank_of(found) and len(found) != len(values):  # type: ignore[arg-type]
            fail()
        for at, value in enumerate(found if rank_of(found) else (found,)):  # type: ignore[arg-type,var-annotated]
            checked_store(values, at, value)
    for value in values:
        if not value > -math.inf:
            fail()


def _is_valid(space: Space, genes: Array) -> bool:
    wrong, values = False, np.uint64(space.values)
    if space.kind != CHOICES:
        once = space.kind == PERMUTATION
        found = np.zeros(space.values, np.uint8 if once else np.int32)
        for gene in genes:
            if np.uint64(gene) >= values:
                return False
            found[gene] = 1 if once else found[gene] + 1
        for value in range(space.values):
            wrong |= found[value] != (1 if once else space.counts[value])
    elif space.options is None or space.first is None:
        for at in range(len(genes)):
            wrong |= bool(np.uint64(genes[at]) >= np.uint64(space.counts[at]))
    else:
        for at in range(len(genes)):
            allowed = False
            for option in space.options[space.first[at] : space.first[at + 1]]:
                allowed |= option == genes[at]
            wrong |= not allowed
    return not wrong


def _in_range(spaces: tuple[Space, ...], vectors: Vectors) -> bool:
    signs = 0
    for space, genes in zip(spaces, vectors, strict=True):
        for gene in genes:
            signs |= gene | (space.values - 1 - gene)
    return signs >= 0


def _all_valid(spaces: tuple[Space, ...], vectors: Vectors) -> bool:
    valid = True
    for space, genes in zip(spaces, vectors, strict=True):
        valid &= _is_valid(space, genes)
    return valid


def score(
    row: int, formula: Formula, population: Vectors, values: Array, details: Array | None, check: np.bool_
) -> bool:
    """Whether the row may stand. Without `check`, an invalid one may, with a meaningless value.

    Our own decoders have no index checks, so their genomes are validated even then.
    """
    vectors = tuple(rows[row] for rows in population)
    if (not check and formula.is_users) or (_in_range if formula.guards else _all_valid)(
        formula.spaces, vectors
    ):
        if attempt(decode, formula, vectors, values[row], None if details is None else details[row]):
            return True
        if _all_valid(formula.spaces, vectors):
            return False
    values[row] = 0
    return not check
