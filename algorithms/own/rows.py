"""One row of an operator, with the `score` that it is handed. This is translated for the CPU and CUDA."""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from algorithms.dominance import covers
from algorithms.own import paths
from algorithms.own.draws import RNG
from algorithms.randomness import stream
from algorithms.variation import Genome
from compiler.frontend.binding import Binding
from compiler.frontend.sources import RECORDS
from compiler.intrinsics import apply, as_index, attempt, dispatch, fail, ours, provide
from compiler.numba.memory import cell
from cpu_fallback.rows import all_valid, is_valid
from instances.decoder_function import DecoderFunction, decode
from instances.genes import ORDERS, Space
from instances.times import Array

# A row's tally is its evaluations times `EVALUATION`, plus these.
HAS_FINDS, CAPPED, CROWDED, EVALUATION = 1, 2, 4, 8
_FLOAT = np.dtype(float)


class Goals(NamedTuple):
    maximised: tuple[bool, ...]
    whole: bool  # Whether `score` gives an integer.
    intervals: bool
    scale: float | None


class Plan(NamedTuple):
    """All that is the same in each use of an operator."""

    function: Binding
    parameters: tuple[str, ...]
    names: tuple[str, ...]  # Of the vectors.
    spaces: tuple[Space, ...]
    decoder: DecoderFunction | None
    goals: Goals
    reading: paths.Reading
    scores: bool
    confirms: bool  # Whether only the decoder can tell if a child is valid.


class Finds(NamedTuple):
    """By row: what it has scored that nothing known dominates, by slot."""

    tallies: Array
    counts: Array
    keys: Array
    genes: Genome


def _write(given: Sequence[float], genes: Array) -> None:
    if len(given) != len(genes):
        fail()
    for at in range(len(genes)):
        genes[at] = float(given[at]) if genes.dtype == _FLOAT else as_index(given[at])


def _is_free_order(space: Space) -> bool:
    return space.kind in ORDERS and space.before is None


def _rewrite(given: Sequence[float], genes: Array, surplus: Array) -> None:
    """For an order that was valid, only the genes that differ need be counted. `surplus` is 0 by value."""
    if len(given) != len(genes):
        fail()
    unbalanced = 0
    for at in range(len(genes)):
        if (new := as_index(given[at])) != (old := genes[at]):
            if not 0 <= new < len(surplus):
                fail()
            unbalanced += int(surplus[new] == 0) - int(surplus[new] == -1)
            unbalanced += int(surplus[old] == 0) - int(surplus[old] == 1)
            surplus[new], surplus[old], genes[at] = surplus[new] + 1, surplus[old] - 1, new
    if unbalanced:
        fail()


class Score(NamedTuple):
    plan: Plan
    vectors: Genome  # The latest valid genome.
    surplus: Genome
    values: Array
    keys: Array
    tally: Array
    cap: int
    elite: Array
    finds: Finds
    row: int

    def __call__(self, genome: object) -> float | tuple[float, ...]:
        for name, space, genes, surplus in zip(
            self.plan.names, self.plan.spaces, self.vectors, self.surplus, strict=True
        ):
            if _is_free_order(space):
                _rewrite(getattr(genome, name), genes, surplus)
            else:
                _write(getattr(genome, name), genes)
        ours(_evaluate, self)
        goals = self.plan.goals
        found = tuple(shown(goals, self.keys[at], each) for at, each in enumerate(goals.maximised))
        return found if len(found) > 1 else found[0]

    def schedule(self, genome: object) -> list[paths.Operation]:
        records: list[paths.Record] = []
        provide(RECORDS, records, self, genome)
        return paths.operations(records, self.plan.reading, sequence_of(self.plan.spaces, self.vectors))

    def critical_path(self, genome: object) -> list[paths.Operation]:
        return paths.critical_path(self.schedule(genome))


def sequence_of(spaces: tuple[Space, ...], vectors: Genome) -> Array | None:
    for space, genes in zip(spaces, vectors, strict=True):
        if space.kind in ORDERS:
            return genes
    return None


def shown(goals: Goals, key: float, is_maximised: bool) -> float:
    value = int(key) if goals.whole else float(key) if goals.scale is None else float(key) / goals.scale
    return 0 - value if is_maximised else value


def _evaluate(score: Score) -> None:
    plan, values, keys = score.plan, score.values, score.keys
    for space, genes in zip(plan.spaces, score.vectors, strict=True):
        if not (_is_free_order(space) or is_valid(space, genes)):
            fail()
    if score.tally[0] // EVALUATION == score.cap:
        score.tally[0] |= CAPPED
        fail()
    assert plan.decoder is not None
    decode(plan.decoder, score.vectors, values, None)
    score.tally[0] += EVALUATION
    for at in range(len(keys)):
        if plan.goals.intervals:
            keys[at] = math.sqrt(
                (values[2 * at] * values[2 * at] + values[2 * at + 1] * values[2 * at + 1]) / 2
            )
        else:
            keys[at] = values[at]
    for rival in score.elite:
        if covers(rival, keys, len(keys)):
            return
    _keep(score)


def _keep(score: Score) -> None:
    finds, row, keys = score.finds, score.row, score.keys
    slot = count = finds.counts[row]
    for at in range(count):
        if covers(finds.keys[row, at], keys, len(keys)):
            return
        slot = at if covers(keys, finds.keys[row, at], len(keys)) else slot
    if slot == finds.keys.shape[1]:
        score.tally[0] |= CROWDED
        fail()
    score.tally[0] |= HAS_FINDS
    finds.counts[row], finds.keys[row, slot] = max(count, slot + 1), keys
    for kept, genes in zip(finds.genes, score.vectors, strict=True):
        kept[row, slot] = genes


def _refuse_as_child(returned: object, child: object) -> None:
    if isinstance(returned, (list, np.ndarray)) or (
        isinstance(returned, SimpleNamespace) and returned is not child
    ):
        fail()


def _child(score: Score, parents: tuple[Genome, ...], inputs: Genome, numbers: tuple[float, ...]) -> None:
    plan = score.plan
    child, returned = apply(
        plan.function, plan.parameters, inputs, (parents, score if plan.scores else None) + numbers
    )
    dispatch(returned, _refuse_as_child, child)
    for name, genes in zip(plan.names, score.vectors, strict=True):
        _write(getattr(child, name), genes)
    if not all_valid(plan.spaces, score.vectors):
        fail()
    if plan.confirms and plan.decoder is not None:
        decode(plan.decoder, score.vectors, score.values, None)


def operate(
    row: int,
    plan: Plan,
    packs: tuple[Genome, ...],
    children: Genome,
    inputs: Genome,
    numbers: tuple[float, ...],
    seed: int,
    first_row: int,
    cap: int,
    elite: Array,
    finds: Finds,
) -> bool:
    """A row that does not finish says why in its tally. With nothing there, the operator has failed."""
    vectors = tuple(np.empty(rows.shape[1], float if rows.dtype == _FLOAT else np.int64) for rows in children)
    count = len(plan.goals.maximised)
    values, keys = np.empty(count * (1 + plan.goals.intervals), elite.dtype), np.empty(count, elite.dtype)
    parents = tuple(tuple(rows[row] for rows in pack) for pack in packs)
    surplus = tuple(
        np.zeros(space.values if plan.scores and _is_free_order(space) else 0, np.int32)
        for space in plan.spaces
    )
    if plan.scores:
        for genes, valid in zip(vectors, parents[0], strict=True):
            genes[:] = valid
    score = Score(plan, vectors, surplus, values, keys, cell(0), cap, elite, finds, row)
    finds.counts[row] = 0
    sound = attempt(
        provide, RNG, cell(stream(seed, first_row + row)), _child, score, parents, inputs, numbers
    )
    finds.tallies[row] = score.tally[0]
    for rows, genes in zip(children, vectors, strict=True):
        rows[row] = genes
    return sound
