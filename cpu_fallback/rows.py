"""Scoring one row with a decoder that is a plain function. This is translated for the CPU and CUDA."""

import numpy as np

from compiler.intrinsics import attempt
from instances.decoder_function import DecoderFunction, Vectors, decode
from instances.genes import CHOICES, OPAQUE, PERMUTATION, Space
from instances.times import Array


def is_valid(space: Space, genes: Array) -> bool:
    wrong, values = False, np.uint64(space.values)
    if space.bounds is not None:
        for at in range(len(genes)):
            wrong |= not space.bounds[at, 0] <= genes[at] <= space.bounds[at, 1]
    elif space.kind == OPAQUE:  # Its decoder knows its rules.
        for gene in genes:
            wrong |= bool(np.uint64(gene) >= values)
    elif space.kind != CHOICES:
        once = space.kind == PERMUTATION
        found = np.zeros(space.values, np.uint8 if once else np.int32)
        for gene in genes:
            if np.uint64(gene) >= values:
                return False
            found[gene] = 1 if once else found[gene] + 1
        for value in range(space.values - len(genes) if once else 0, space.values):
            wrong |= found[value] != (1 if once else space.counts[value])
        if space.before is not None:
            places = np.zeros(space.values, np.int32)
            for at, gene in enumerate(genes):
                places[gene] = at
            for first, second in space.before.arcs:
                wrong |= places[first] > places[second]
    elif space.options is None or space.first is None:
        for at in range(len(genes)):
            first = 0 if space.first is None else space.first[at]
            wrong |= bool(np.uint64(genes[at] - first) >= np.uint64(space.counts[at]))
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


def all_valid(spaces: tuple[Space, ...], vectors: Vectors) -> bool:
    valid = True
    for space, genes in zip(spaces, vectors, strict=True):
        valid &= is_valid(space, genes)
    return valid


def score(
    row: int,
    decoder_function: DecoderFunction,
    population: Vectors,
    values: Array,
    details: Array | None,
    check: np.bool_,
    staged: bool = False,
) -> bool:
    """Whether the row may stand. Without `check`, an invalid one may, with a meaningless value.

    Our own decoders have no index checks, so their genomes are validated even then. `staged` genes are
    read once into working memory, where a GPU's threads reach them together.
    """
    vectors = tuple(rows[row].copy() if staged else rows[row] for rows in population)
    if (not check and decoder_function.kept is not None) or (
        _in_range if decoder_function.guards else all_valid
    )(decoder_function.spaces, vectors):
        if attempt(decode, decoder_function, vectors, values[row], None if details is None else details[row]):
            return True
        if all_valid(decoder_function.spaces, vectors):
            return False
    values[row] = 0
    return not check
