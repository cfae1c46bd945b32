"""The default search for re-entrant shops.

A small change early in the sequence changes nearly every later decision of the decoder, so a neighbour
resembles its parent only where the two sequences start alike, or where jobs are alike. The moves and the
choice of parents are built on that.
"""

from typing import Any

import numpy as np

from algorithms.dominance import keys
from algorithms.evolution import Evolution
from algorithms.indicators import scaled
from algorithms.randomness import below, stream, uniform
from algorithms.run import Run
from algorithms.search import Size
from algorithms.sequences import copy, move, swap
from cpu_fallback.jit import kernel
from cpu_fallback.memory import cell
from instances.schema import Record, Share, Count
from instances.times import Array


class ParetoSearch(Evolution):
    """Pareto local search from a large elite, which narrows toward the front as the budget runs out."""

    class Parameters(Record, frozen=True):
        population: Size = 256
        elite: Count = 64
        last: Count = 4
        crossover: Share = 0.0
        late: float = 1.0
        near: Share = 0.5
        alike: Share = 0.3
        pick: float = 1.0

    front = True

    def __init__(self, run: Run, parameters: Any) -> None:
        super().__init__(run, parameters)
        self._alike = np.zeros(1)

    def step(self) -> None:
        run, settings = self.run, self.parameters
        count = settings.population
        points = keys(self.instance, self.values)
        spread = points.std(axis=0)
        points = (points - points.min(axis=0)) / np.where(spread, spread, 1)
        size = min(len(points), round(settings.elite * (settings.last / settings.elite) ** run.progress))
        weights = run.rng.dirichlet(np.full(3, settings.pick), 16)
        ranked = (weights[:, None] * points).sum(axis=2).argsort(axis=1, kind="stable")
        parents = ranked[run.rng.integers(16, size=count), run.rng.integers(size, size=count)]
        children, seed = self.variation.empty(count), run.draw_seed()
        _neighbours(self.genomes[0], parents, children[0], seed, settings.late, settings.near)
        values = run.evaluate(children)
        both = np.concatenate([self.values, values])
        distinct = np.unique(both[::-1], axis=0, return_index=True)[1]
        distinct = len(both) - 1 - distinct
        from algorithms.crowding import best_first
        self.keep(distinct[best_first(self.instance, both[distinct])[: max(4 * size, 64)]], children, values)


@kernel
def _neighbours(genomes: Array, parents: Array, children: Array, seed: int, late: float, near: float) -> None:
    jobs = genomes.shape[1]
    for row in range(len(children)):
        rng, child = cell(stream(seed, row)), children[row]
        copy(genomes[parents[row]], child)
        a = max(jobs - 2 - int((jobs - 1) * uniform(rng) ** late), 0)
        reach = min(jobs - 1 - a, 4) if uniform(rng) < near else jobs - 1 - a
        b = min(a + 1 + below(rng, reach), jobs - 1)
        kind = below(rng, 4)
        if kind == 0:
            move(child, a, b)
        elif kind == 1:
            move(child, b, a)
        else:
            swap(child, a, b)
