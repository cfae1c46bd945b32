"""The default search for re-entrant shops.

Any change to a sequence changes most later decisions of the decoder, so on a large instance a neighbour
keeps only a small part of its parent's merit, and the rest is luck. An elite alone would mostly collect
luck. So most of the search averages over all its samples to learn which jobs belong early or late (a
natural evolution strategy; Wierstra et al. 2014), and the rest tries neighbours of an elite.
"""

import msgspec
import numpy as np

from algorithms import frugal
from algorithms.dominance import keys
from algorithms.evolution import Evolution
from algorithms.run import Run, SavedState
from algorithms.search import Size
from algorithms.variation import BreedingPlan
from instances.reentrant.model import ReentrantShop
from instances.schema import Amount, Record, Share
from instances.times import Array

_FEWEST_SAMPLES, _LEAST_CHILDREN, _LEAST_ITERATIONS = 8, 16, 100
_SAMPLES_AT_FULL_RATE = 30_000
_FEW_JOBS = 15  # With so few, a child keeps much of its parents' merit, so the elite gets more of the work.
_MOST_TO_BE_FRUGAL = 100_000  # Evaluations. So few jobs have few neighbours, which are soon tried again.


class ParetoSearch(Evolution):
    """Pareto local search on an elite, fed by an evolution strategy that learns where each job belongs."""

    instance: ReentrantShop

    class Parameters(Record, frozen=True):
        population: Size | None = None  # Children in an iteration. Left out: by the instance and budget.
        elite: Size = 128
        # Of the children, those that come from the elite. Left out: by the number of jobs.
        local_share: Share | None = None
        learning_rate: Amount = 0.03
        frugal: bool | None = None  # Whether `frugal.py` searches instead. Left out: by the jobs and budget.

    parameters: Parameters
    front = warm_starts = True
    saved = (*Evolution.saved, "priorities")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        usual = int(np.clip(800_000 // run.instance.cells, 32, 4096))
        count = parameters.population or min(usual, max(run.allowance // _LEAST_ITERATIONS, _LEAST_CHILDREN))
        self._count = count
        # A small budget must learn sooner.
        self._haste = np.clip(np.sqrt(_SAMPLES_AT_FULL_RATE / (run.budget.max_evaluations or np.inf)), 1, 3.5)
        has_few = run.instance.genes <= _FEW_JOBS
        is_free = has_few and parameters == self.Parameters()
        self._frugal = frugal.chosen(run, parameters.frugal, _MOST_TO_BE_FRUGAL * is_free)
        share, self._crossover, evaluations_a_member = (0.6, 0.5, 100) if has_few else (0.15, 0.0, 300)
        share = share if parameters.local_share is None else parameters.local_share
        self._local = round(count * share)
        self._elite = min(
            parameters.elite, max((run.budget.max_evaluations or 2**62) // evaluations_a_member, 12)
        )
        settled = {"population": count, "local_share": share, "frugal": bool(self._frugal)}
        super().__init__(run, msgspec.structs.replace(parameters, **settled))
        self.priorities = np.zeros((len(self.instance.objectives), self.instance.jobs))
        times = self.instance.times.sum(axis=2)
        times -= times.mean(axis=0)
        self._traits = times / np.maximum(np.linalg.norm(times, axis=0), 1e-9)

    def state(self) -> SavedState:
        return self._frugal.state() if self._frugal else super().state()

    def restore(self, saved: SavedState) -> None:
        (self._frugal.restore if self._frugal else super().restore)(saved)

    def start(self) -> None:
        if self._frugal:
            self._frugal.start()
            return
        self.genomes = self.variation.empty(self._count, copies=16)
        self.values = self.randomize(self.genomes)[0]

    def step(self) -> None:
        if self._frugal:
            self._frugal.step()
            return
        run, local = self.run, self._local
        (children,) = self.variation.empty(self._count)
        pairs = run.rng.integers(len(self.values), size=(local, 2))
        self.variation.breed(
            self.genomes,
            pairs,
            [children[:local]],
            BreedingPlan(run.draw_seed(), self._crossover, mutation=1.0),
        )
        # Each sample aims at its own part of the front, by its weights on the objectives.
        weights = run.rng.dirichlet(np.full(len(self.priorities), 2), self._count - local)
        noise = run.rng.standard_normal((len(weights), self.instance.jobs))
        children[local:] = (np.einsum("so,oj->sj", weights, self.priorities) + noise).argsort(axis=1)
        values = run.evaluate([children])
        if len(weights) >= _FEWEST_SAMPLES:
            self._learn(weights, noise, keys(self.instance, values[local:]))
        self.keep_distinct(self._elite, [children], values)

    def _learn(self, weights: Array, noise: Array, points: Array) -> None:
        merit = -_standardised(((weights + 0.5) * _standardised(points)).sum(axis=1))
        gradient = np.einsum("so,sj->oj", (weights + 0.1) * merit[:, None], noise)
        # What jobs with like times have in common is learnt from more data, and so faster.
        gradient += 1.5 * np.einsum("ot,jt->oj", np.einsum("oj,jt->ot", gradient, self._traits), self._traits)
        rate = self.parameters.learning_rate * self._haste
        self.priorities += gradient * rate / np.sqrt(1 + self.run.evaluations / _SAMPLES_AT_FULL_RATE)
        # Beyond this spread the noise would hardly change a sequence.
        spread, most = self.priorities.std(axis=1, keepdims=True), 1 + self.instance.jobs / 10
        self.priorities *= most / np.maximum(spread, most)


def _standardised(columns: Array) -> Array:
    spread = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
