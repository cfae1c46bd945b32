"""The hybrid invasive weed optimisation of Zhou and Wang (2017).

A weed is the number of carriers for each family. H1 groups the orders, and differential evolution finds
the sequence by which the weed is judged.
"""

import math
from typing import ClassVar, Literal

import numpy as np

from algorithms.mopj.differential import Rates, Vectors, keep_better, make_trials
from algorithms.mopj.h1 import group
from algorithms.run import Run
from algorithms.search import Search, Size
from instances.errors import InputError
from instances.limits import fits_memory
from instances.mopj.model import MultiOrderShop
from instances.schema import Count, Natural, Record, Share
from instances.times import Array


class De(Search):
    """Differential evolution of the sequence, for one random allocation of carriers to families."""

    instance: MultiOrderShop

    class Parameters(Record, frozen=True):
        population: Size = 20  # μ
        generations: Count = 300  # Gm, over which the scale factor falls.
        scale: Share = 0.6  # F0
        crossover: Share = 0.5  # CR

    parameters: Parameters
    theorem: ClassVar[bool] = False
    learning: ClassVar[bool] = False
    saved: tuple[str, ...] = ("vectors", "families", "carriers")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        self._groupings: dict[tuple[int, int], Array] = {}
        self._most = np.diff(self.instance.first_order)

    def start(self) -> None:
        self._sow(self._random_weeds(1))

    def step(self) -> None:
        self._generation(self.run.iterations % self.parameters.generations + 1)

    @property
    def together(self) -> int:
        """The vectors that share a history."""
        return 1

    def _random_weeds(self, count: int) -> Array:
        fewest = self.instance.fewest
        spare = self.instance.carriers - fewest.sum()
        return fewest + self.run.rng.multivariate_hypergeometric(self._most - fewest, spare, count)

    def _poll(self) -> None:
        """Grouping many orders takes long, so time may be up before there is a solution. Then any will do."""
        if not len(self.run.archive) and self.run.overdue:
            self.run.evaluate(self.instance.random_population(1, self.run.rng))
        self.run.poll()

    def _grouping(self, weed: Array) -> Array:
        parts = []
        for key in enumerate(weed.tolist()):
            if key not in self._groupings:
                self._poll()
                self._groupings[key] = group(self.instance, *key)
            parts.append(self._groupings[key])
        return np.concatenate(parts) + (weed.cumsum() - weed).repeat(self._most)

    def _sow(self, weeds: Array) -> None:
        """Give each weed its first inner population."""
        shop, size = self.instance, self.parameters.population
        fits_memory(len(weeds) * size * (4 * shop.orders + 64 * shop.carriers), f"a population of {size:,}")
        self.families = np.array([np.arange(shop.families).repeat(weed) for weed in weeds], np.int32)
        self.carriers = np.array([self._grouping(weed) for weed in weeds], np.int32).repeat(size, axis=0)
        keys = self.run.rng.random((len(weeds) * size, shop.carriers))
        if self.theorem:
            keys = np.take_along_axis(keys, np.lexsort((keys, self.families.repeat(size, axis=0))), axis=1)
        sequences = keys.argsort(axis=1, kind="stable").astype(np.int32)
        values = self.run.evaluate([sequences, self.carriers])[:, 0].copy()
        places = sequences.argsort(axis=1).astype(np.int32)
        self.vectors = Vectors(keys, sequences, values, places, np.zeros_like(places), np.zeros_like(places))

    def _generation(self, number: int) -> None:
        """One generation of the inner populations of all weeds, scored as one batch."""
        run, settings, vectors = self.run, self.parameters, Vectors(*self.vectors)
        scale = settings.scale * 2 ** math.exp(1 - settings.generations / (settings.generations + 1 - number))
        rates, seed = Rates(scale, float(settings.crossover), self.theorem, self.learning), run.draw_seed()
        keys, sequences = np.empty_like(vectors.keys), np.empty_like(vectors.sequences)
        bests = vectors.values.reshape(len(self.families), -1).argmin(axis=1)
        run.by_rows(
            lambda rows: make_trials(
                vectors, self.families, bests, rates, keys, sequences, seed, rows.start, rows.stop
            ),
            len(keys),
            keys.shape[1] * (60 + keys.shape[1] // 10),
        )
        keep_better(vectors, keys, sequences, run.evaluate([sequences, self.carriers])[:, 0], self.together)


class HiwoDe(De):
    """HIWO-DE: weeds search the allocation of carriers, and differential evolution the sequence of each."""

    class Parameters(De.Parameters, frozen=True):
        weeds: Count = 10  # λ
        fewest_seeds: Natural = 1
        most_seeds: Count = 6
        least_range: Count = 1
        most_range: Count = 5
        one_allocation: bool = False  # A control: as much sequencing, but all for one random allocation.

        def __post_init__(self) -> None:
            if self.fewest_seeds > self.most_seeds or self.least_range > self.most_range:
                raise InputError("fewest_seeds and least_range may not exceed most_seeds and most_range")

    parameters: Parameters
    saved = ("weeds", "fitness")

    def start(self) -> None:
        settings = self.parameters
        fits_memory(
            settings.weeds * settings.most_seeds * 16 * self.instance.orders,
            f"a field of {settings.weeds:,} weeds",
        )
        self.weeds = self._random_weeds(settings.weeds)
        if settings.one_allocation:
            self.weeds[1:] = self.weeds[0]
        self.fitness = self._judge(self.weeds)

    def step(self) -> None:
        settings, best, spread = self.parameters, self.fitness.min(), np.ptp(self.fitness)
        counts = settings.most_seeds - (settings.most_seeds - settings.fewest_seeds) * (
            self.fitness - best
        ).astype(float) / max(spread, 1)
        seeds = np.array([self._mutated(weed) for weed in self.weeds.repeat(counts.astype(int), axis=0)])
        weeds, fitness = np.concatenate([self.weeds, seeds]), np.append(self.fitness, self._judge(seeds))
        order = fitness.argsort(kind="stable")
        distinct = order[np.sort(np.unique(weeds[order], axis=0, return_index=True)[1])]
        survivors = (order if settings.one_allocation else distinct)[: settings.weeds]
        self.weeds, self.fitness = weeds[survivors], fitness[survivors]

    def _judge(self, weeds: Array) -> Array:
        self._sow(weeds)
        for number in range(1, self.parameters.generations + 1):
            self._generation(number)
        return self.vectors.values.reshape(len(weeds), -1).min(axis=1)

    def _mutated(self, weed: Array) -> Array:
        """One family gives another a carrier, or a number of them whose limit falls as the run goes on."""
        rng, settings, seed = self.run.rng, self.parameters, weed.copy()
        limit = (settings.most_range - settings.least_range) * (1 - self.run.progress) + settings.least_range
        amount = 1 if rng.random() < 0.5 else rng.integers(1, int(limit) + 1)
        spare, room = weed - self.instance.fewest, self._most - weed
        for giver in rng.permutation(np.flatnonzero(spare * (not settings.one_allocation))):
            takers = np.flatnonzero(room * (np.arange(len(weed)) != giver))
            if takers.size:
                taker = rng.choice(takers)
                seed[[giver, taker]] += min(amount, spare[giver], room[taker]) * np.array([-1, 1])
                break
        return seed


class HiwoDet(HiwoDe):
    """HIWO-DET: the same, with each family's carriers kept in the order of Theorem 2."""

    theorem = True


class HiwoDetl(HiwoDet):
    """HIWO-DETL: the same, with a learning operator that keeps a carrier moving the way it went."""

    class Parameters(HiwoDe.Parameters, frozen=True):
        history: Literal["population", "individual"] = "population"  # Whose shift Δk is.

    parameters: Parameters
    learning = True

    @property
    def together(self) -> int:
        return self.parameters.population if self.parameters.history == "population" else 1
