"""What the three particle swarms of Cui (2021) share: each phase makes one batch and scores it."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from algorithms.fjsp import neighbourhoods, operators
from algorithms.fjsp.operators import ECT, RANDOM, SPT, SSPT
from algorithms.fjsp.tables import pack
from algorithms.run import Run
from algorithms.search import Search, Size
from cpu_fallback.fjsp.units import pack_units
from instances.fjsp.model import FlexibleJobShop
from instances.limits import fits_memory
from instances.schema import Record, Share
from instances.times import Array


class Batch(NamedTuple):
    sequences: Array
    machines: Array
    values: Array
    starts: Array

    def take(self, rows: Array) -> "Batch":
        return Batch(*(array[rows] for array in self))

    def put(self, rows: Array, source: "Batch", picks: Array | slice = slice(None)) -> None:
        if len(rows):
            for array, new in zip(self, source, strict=True):
                array[rows] = new[picks]


class SwarmParameters(Record, frozen=True):
    population: Size = 60
    rule_share: Share = 0.3


class Swarm(Search):
    parameters: SwarmParameters
    instance: FlexibleJobShop

    rules: ClassVar[tuple[int, ...]] = (ECT, SPT, SSPT)
    arrays: Sequence[Array]

    def __init__(self, run: Run, parameters: SwarmParameters) -> None:
        super().__init__(run, parameters)
        fits_memory(
            parameters.population * (80 * self.instance.operations + 500),
            f"a population of {parameters.population:,}",
        )
        self._shop, self._units = pack(self.instance), pack_units(self.instance)
        self._cost = 12 * self.instance.operations
        self._graph = neighbourhoods.new_graph(self.instance)

    @property
    def swarm(self) -> Batch:
        return Batch(*self.arrays)

    def start(self) -> None:
        self.arrays = self.fresh(self.parameters.population)

    def _empty(self, count: int) -> list[Array]:
        return [np.empty((count, self.instance.operations), np.int32) for _ in range(2)]

    def scored(self, genomes: Sequence[Array]) -> Batch:
        return Batch(genomes[0], genomes[1], *self.run.decode(genomes, detailed=True))

    def fresh(self, count: int) -> Batch:
        """Random sequences, with machines at random or by one of three rules."""
        genomes, share = self._empty(count), self.parameters.rule_share
        rules = self.run.rng.choice([RANDOM, *self.rules], count, p=[1 - share, *[share / 3] * 3])
        return self.assigned(genomes, rules, shuffled=True)

    def assigned(self, genomes: Sequence[Array], rules: Array, shuffled: bool) -> Batch:
        seed, shape = self.run.draw_seed(), (4, max(self.instance.jobs, self.instance.machines))

        def make(rows: slice) -> None:
            part = (vector[rows] for vector in genomes)
            operators.assign(
                self._shop,
                self._units,
                self._units.fresh.copy() if self._units else rules[:0],
                *part,
                rules[rows],
                shuffled,
                seed,
                rows.start,
                np.empty(shape, np.int64),
            )

        return Batch(genomes[0], genomes[1], *self.run.decode(genomes, make=make, detailed=True))

    def crossed(self, first: Array, second: Array) -> Batch:
        """Two children of each pair of particles, side by side, by IPOX and MPX."""
        pairs = np.column_stack([first, second])
        seed = self.run.draw_seed()
        children = self._empty(2 * len(first))

        def task(rows: slice) -> None:
            part = (vector[2 * rows.start : 2 * rows.stop] for vector in children)
            operators.cross_twins(
                self._shop,
                *self.swarm[:2],
                pairs[rows],
                *part,
                seed,
                rows.start,
                np.empty(self.instance.jobs + self.instance.operations + 1, np.int32),
            )

        self.run.by_rows(task, len(pairs), self._cost)
        return self.scored(children)

    def neighbours(
        self, source: Batch, parents: Array, kinds: Array, starts: Array | None = None
    ) -> tuple[Array, Batch, Array]:
        """Which of `parents` have a neighbour of their kind; those neighbours; and the moves to them."""
        children, moves = self._empty(len(parents)), np.empty((len(parents), 4), np.int64)
        seed, times = self.run.draw_seed(), source.starts[parents] if starts is None else starts

        def task(rows: slice) -> None:
            graph = (
                self._graph
                if rows.stop - rows.start == len(parents)
                else neighbourhoods.new_graph(self.instance)
            )
            part = children[0][rows], children[1][rows]
            neighbourhoods.neighbours(
                self._shop,
                source[:2],
                times[rows],
                parents[rows],
                kinds[rows],
                part,
                moves[rows],
                seed,
                rows.start,
                graph,
            )

        self.run.by_rows(task, len(parents), self._cost)
        made = np.flatnonzero(moves[:, neighbourhoods.OPERATION] >= 0)
        return made, self.scored([vector[made] for vector in children]), moves[made]


def first_of_each(groups: Array, *keys: Array) -> Array:
    """For each group that occurs, the row that is least by `keys`, the first key foremost."""
    order = np.lexsort((*reversed(keys), groups))
    sorted_groups = groups[order]
    return order[sorted_groups != np.concatenate([[-1], sorted_groups[:-1]])]
