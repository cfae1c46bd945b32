"""The `run` that a user's algorithm is handed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from algorithms.crowding import in_order
from algorithms.dominance import keys
from algorithms.evolution import randomizer
from algorithms.ga import Tournament
from algorithms.own.applying import Applier
from algorithms.own.population import Bred, Population, joined, mutated, values_of, vectors_of
from algorithms.run import Run, Stop
from algorithms.selection import tournament
from algorithms.variation import BreedingPlan, Variation
from instances.errors import InputError, unknown
from instances.schema import Natural, Share, parse
from instances.times import Array

NEVER_GOING = "this loop never calls run.going, which ends an iteration; write `while run.going(state):`"
_MOST_BATCHES = 10_000  # Before the first iteration, where nothing but iterations would end the run.


class Loop:
    """docs/algorithms.md describes its methods."""

    def __init__(self, run: Run, going: Callable[[object], bool]) -> None:
        self._run, self._going = run, going
        self.instance, self.rng = run.instance, run.rng
        self.resumed: object = None
        self._variation: Variation | None = None
        self._applier = Applier(run)
        self._given = run.given
        self._size = self._batches = 0
        self._stopped: Stop | None = None  # Kept, since a user's `except Exception` may swallow it.

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError("a run cannot be copied")

    @property
    def progress(self) -> float:
        return min(self._run.progress, 1)

    def going(self, state: object = None) -> bool:
        self._batches = -(2**62)
        return self._going(state)

    def _at(self, size: int) -> Variation:
        """The first population decides where all of them are."""
        if self._variation is None:
            self._variation, self._size = self._run.scorer.variation(size), size
        return self._variation

    def random(self, count: int) -> Population:
        count = parse(count, Natural, "count")
        genomes, given = self._at(count).empty(count), self._given
        self._given = [rows[count:] for rows in given]
        randomizer(self._at(count), genomes, self.rng, given)(slice(0, count))
        return Population(self._at(count), [tuple(genomes)])

    def population(self, **vectors: ArrayLike) -> Population:
        names = [vector.name for vector in self.instance.genome]
        for name in vectors.keys() - set(names):
            raise unknown("vector", name, names)
        if missing := [name for name in names if name not in vectors]:
            raise InputError(f"a population also needs {' and '.join(missing)}; pass each vector by its name")
        genomes = self._run.scorer.validated([vectors[name] for name in names])
        variation = self._at(len(genomes[0]))
        return Population(variation, [tuple(variation.executor.put(rows.copy()) for rows in genomes)])

    @contextmanager
    def _spending(self) -> Iterator[None]:
        budget = self._run.budget
        self._batches += 1
        if self._batches > _MOST_BATCHES and not (budget.time_limit or budget.max_evaluations):
            raise InputError(NEVER_GOING)
        if self._stopped:
            raise self._stopped
        try:
            yield
        except Stop as stop:
            self._stopped = stop
            raise

    def score(self, pack: Population) -> Population:
        (pack,) = _populations("score", [pack])
        variation, genomes = self._at(len(pack)), vectors_of(pack)
        with self._spending():
            values = self._run.decode(genomes, executor=variation.executor)[0]
        return Population(variation, [genomes], None, values)

    def _best_first(self, pack: Population) -> Array:
        values = values_of(pack)
        return self._run.attend(lambda: in_order(self.instance, values), len(values) * (values.shape[1] > 1))

    def rank(self, pack: Population) -> Array:
        places = np.empty(len(_populations("rank", [pack])[0]), np.int64)
        places[self._best_first(pack)] = np.arange(len(pack))
        return places

    def select(self, pack: Population, count: int, size: int = 2) -> Array:
        if not len(values := values_of(_populations("select", [pack])[0])):
            raise InputError("select needs a population with at least one member")
        scores = (
            np.ascontiguousarray(keys(self.instance, values)[:, 0])
            if values.shape[1] == 1
            else self.rank(pack)
        )
        count, size = parse(count, Natural, "count"), parse(size, Tournament, "size")
        return tournament(self._run.scorer.executor(), scores, count, size, self._run.draw_seed())

    def crossover(self, first: Population, second: Population, rate: float = 1) -> Population:
        plan = BreedingPlan(self._run.draw_seed(), crossover=float(parse(rate, Share, "rate")))
        _alike("crossover", [first, second])
        return Bred(first, second, plan)

    def mutate(self, pack: Population, rate: float = 1) -> Population:
        plan = BreedingPlan(self._run.draw_seed(), mutation=float(parse(rate, Share, "rate")))
        return mutated(_populations("mutate", [pack])[0], plan)

    def survive(self, count: int, *packs: Population) -> Population:
        both = joined(_populations("survive", packs))
        vectors_of(kept := both[self._best_first(both)[: parse(count, Natural, "count")]])
        return kept

    def apply(self, operator: Callable[..., object], /, *packs: Population, **data: object) -> Population:
        variation = self._at(len(_alike("apply", packs)[0]))
        with self._spending():
            children = self._applier.apply(operator, variation, list(map(vectors_of, packs)), data)
        return Population(variation, [children])


def _populations(method: str, packs: Sequence[Population]) -> Sequence[Population]:
    if not packs:
        raise InputError(f"{method} takes at least one population")
    for each in packs:
        if not isinstance(each, Population):
            raise InputError(
                f"{method} takes populations, not {type(each).__name__}; write pack[rows] or run.population()"
            )
    return packs


def _alike(method: str, packs: Sequence[Population]) -> Sequence[Population]:
    if len({len(each) for each in _populations(method, packs)}) > 1:
        raise InputError(
            f"{method} pairs row with row, and the sizes are {[len(each) for each in packs]}; "
            "repeat members with pack[rows]"
        )
    return packs
