"""Scoring a row that is expected to be valid. Any other fails, and is left to `rows.score`.

It is written for the passes: the genes get bounds that can be proven, and no loop ends early.
"""

from typing import NamedTuple

import numpy as np

from compiler.intrinsics import fail
from cpu_fallback.rows import is_valid
from instances.decoder_function import DecoderFunction, Vectors, decode
from instances.genes import ORDERS, Space
from instances.times import Array

_MOST_WORDS = 8  # With more, it is quicker to mark each gene in an array.


class Tally(NamedTuple):
    """How often each value must occur, as digits in 64-bit words.

    Each gene adds one to its digit. A carry would lower the sum of all digits, which is the number of genes,
    so the words can only come out right if every count is right.
    """

    bits: int
    digits: int  # In a word.
    words: Array  # By word: its first value, and what it must come to.


class Rule(NamedTuple):
    """What is known of a valid vector, beside its `Space`."""

    least: int
    tally: Tally | None


def rule_of(space: Space, tallies: bool) -> Rule:
    if space.kind in ORDERS:
        return Rule(int(space.counts.nonzero()[0][0]), _tally_of(space) if tallies else None)
    return Rule(0 if space.first is None or space.options is not None else int(space.first.min()), None)


def _tally_of(space: Space) -> Tally | None:
    if space.before is not None:
        return None
    counts = space.counts.tolist()
    digits = 64 // (bits := max(counts).bit_length())
    words = [
        (first, sum(count << bits * at for at, count in enumerate(counts[first : first + digits])))
        for first in range(0, len(counts), digits)
    ]
    return Tally(bits, digits, np.array(words, np.uint64)) if len(words) <= _MOST_WORDS else None


def _tallies(tally: Tally, genes: Array) -> bool:
    right, digits, bits = True, np.uint64(tally.digits), np.uint64(tally.bits)
    for first, wanted in tally.words:
        total = np.uint64(0)
        for gene in genes:
            digit = np.uint64(gene) - first
            total += np.uint64(1) << digit * bits if digit < digits else np.uint64(0)
        right &= total == wanted
    return right


def _staged(space: Space, rule: Rule, genes: Array) -> Array:
    """Forced into range."""
    staged = np.empty(len(genes), genes.dtype)
    for at, gene in enumerate(genes):
        staged[at] = gene if space.bounds is not None else max(min(gene, space.values - 1), rule.least)
    return staged


def _is_valid(space: Space, rule: Rule, genes: Array, staged: Array, guards: bool) -> bool:
    if rule.tally is not None:
        return _tallies(rule.tally, genes)
    is_same = True
    for at, gene in enumerate(genes):
        is_same &= gene == staged[at]
    return is_same & (guards or is_valid(space, staged))


def score_valid(
    row: int,
    decoder_function: DecoderFunction,
    rules: tuple[Rule, ...],
    population: Vectors,
    values: Array,
    check: np.bool_,
) -> None:
    spaces = decoder_function.spaces
    given = tuple(rows[row].copy() for rows in population)  # Lanes would transpose them for each reading.
    vectors = tuple(
        _staged(space, rule, genes) for space, rule, genes in zip(spaces, rules, given, strict=True)
    )
    if check or decoder_function.kept is None:
        for space, rule, genes, staged in zip(spaces, rules, given, vectors, strict=True):
            if not _is_valid(space, rule, genes, staged, decoder_function.guards):
                fail()
    decode(decoder_function, vectors, values[row], None)
