"""An evolution of a front for budgets of a few thousand evaluations, of which none may be wasted."""

import math
import zlib

import numpy as np

from algorithms.evolution import Evolution
from algorithms.run import Run, SavedState
from algorithms.variation import BreedingPlan
from instances.schema import Record
from instances.times import Array

_FEWEST, _MOST, _EVALUATIONS_A_MEMBER = 12, 100, 80
_CANDIDATES_A_CHILD, _MOST_REMEMBERED = 4, 250_000
_CROSSOVER, _MUTATION = 0.9, 0.7


def _hashes(genomes: list[Array]) -> list[int]:
    return list(map(zlib.crc32, np.ascontiguousarray(np.hstack(genomes))))


class FrugalEvolution(Evolution):
    """As NSGA-II, but it avoids genomes that it has scored, and keeps no two members with the same values."""

    def __init__(self, run: Run) -> None:
        super().__init__(run, Record())
        self._scored: set[int] = set()
        self._size = min(max((run.budget.max_evaluations or 0) // _EVALUATIONS_A_MEMBER, _FEWEST), _MOST)

    def start(self) -> None:
        self.genomes = self.variation.empty(2 * self._size)
        self.values = self.randomize(self.genomes)[0]
        self._scored.update(_hashes(self.genomes))
        self.keep_distinct(self._size, [rows[:0] for rows in self.genomes], self.values[:0])

    def state(self) -> SavedState:
        return super().state() | {"scored": np.array(sorted(self._scored), np.int64)}

    def restore(self, saved: SavedState) -> None:
        if saved:
            super().restore(saved)
            self._scored = set(saved["scored"].tolist())

    def step(self) -> None:
        run, count = self.run, self._size // 2
        candidates = self.variation.empty(_CANDIDATES_A_CHILD * count)
        # The members are kept best first, so the lesser of two rows wins a tournament.
        pairs = run.rng.integers(len(self.values), size=(len(candidates[0]), 2, 2)).min(axis=2)
        self.variation.breed(
            self.genomes, pairs, candidates, BreedingPlan(run.draw_seed(), _CROSSOVER, _MUTATION)
        )
        rows = self._new_rows(candidates, count)
        children = [vector[rows] for vector in candidates]
        self.keep_distinct(self._size, children, run.evaluate(children))

    def _new_rows(self, candidates: list[Array], count: int) -> list[int]:
        """Up to so many. If none is new, they are taken as they are, so that a budget always ends."""
        if len(self._scored) > _MOST_REMEMBERED:
            self._scored.clear()
        rows: list[int] = []
        for row, hashed in enumerate(_hashes(candidates)):
            if hashed not in self._scored and len(rows) < count:
                self._scored.add(hashed)
                rows.append(row)
        return rows or list(range(len(candidates[0])))


def chosen(run: Run, wanted: bool | None, most: int) -> FrugalEvolution | None:
    """Unless a user has said whether it is `wanted`, it is for a front with at `most` so many evaluations."""
    if wanted is None:
        wanted = len(run.instance.objectives) > 1 and (run.budget.max_evaluations or math.inf) <= most
    return FrugalEvolution(run) if wanted else None
