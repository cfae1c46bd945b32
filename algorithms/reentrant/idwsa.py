"""The improved discrete whale swarm algorithm of Dong and Ye (2021)."""

import numpy as np

from algorithms.dominance import keys
from algorithms.evolution import Evolution, joined
from algorithms.reentrant.whales import find_guides, make_children
from algorithms.search import Size
from instances.limits import fits_memory
from instances.reentrant.model import ReentrantShop
from instances.schema import Record


class Idwsa(Evolution):
    """IDWSA: each whale moves toward the nearest that dominates it, or else tries a neighbour."""

    instance: ReentrantShop

    class Parameters(Record, frozen=True):
        population: Size = 50

    parameters: Parameters
    front = True
    saved = (*Evolution.saved, "orders")

    def start(self) -> None:
        count = self.parameters.population
        fits_memory(20 * count * self.instance.cells, f"a population of {count:,}")
        self.genomes = self.variation.empty(count)
        self.values, self.orders = self.randomize(self.genomes, detailed=True)

    def step(self) -> None:
        run, count = self.run, len(self.values)
        points, orders = keys(self.instance, self.values), self.orders.reshape(count, -1)
        guides, seed = np.empty(count, np.int64), run.draw_seed()
        run.by_rows(
            lambda rows: find_guides(points, orders, guides[rows], seed, rows.start),
            count,
            count * (5 + orders.shape[1] / 30),
        )

        pairs = np.column_stack([np.arange(count), guides])
        parents = np.concatenate([pairs, pairs[guides >= 0, ::-1]])
        children, seed = self.variation.empty(len(parents)), run.draw_seed()

        def make(rows: slice) -> None:
            scratch = np.empty((3, self.instance.jobs), np.int32)
            make_children(self.genomes[0], parents[rows], children[0][rows], seed, rows.start, scratch)

        values, new_orders = run.decode(children, make=make, detailed=True)
        survivors = self.ranked(values)[:count]
        self.keep(survivors, children, values)
        self.orders = joined(self.orders, new_orders, survivors)
