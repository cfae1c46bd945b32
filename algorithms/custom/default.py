"""`adaptive` for a user's model. One that proves to be a job shop gets the job shop's own search."""

from collections.abc import Sequence

from algorithms.adaptive.annealing import AdaptiveAnnealing
from algorithms.custom.learnt_shop import LearntShop, learnt_shop
from algorithms.run import SavedState
from instances.times import Array

_MOST_WALKERS = 64  # More are a crowd, unless each has a thread.


class DefaultSearch(AdaptiveAnnealing):
    __doc__ = AdaptiveAnnealing.__doc__
    _shop: LearntShop | None = None

    def _learn(self) -> LearntShop | None:
        run = self.run
        if self.watcher and self.count <= max(_MOST_WALKERS, run.scorer.threads * (not run.repeatable)):
            self._shop = learnt_shop(run, self.watcher, self.count)
        return self._shop

    def begin(self, first: Sequence[Array]) -> None:
        if shop := self._learn():
            shop.start()
        else:
            super().begin(first)

    def state(self) -> SavedState:
        return super().state() | ({"shop": self._shop.state()} if self._shop else {})

    def resume(self, saved: SavedState) -> None:
        if "shop" in saved:
            assert self.watcher
            self._shop = LearntShop(self.run, self.watcher, self.count)
            self._shop.restore(saved["shop"])
        else:
            super().resume(saved)

    def advance(self) -> None:
        if self._shop and not self._shop.is_useful:
            self._shop = None
            super().begin([rows[:1].repeat(self.count, axis=0) for rows in self.run.archive.genomes])
        if self._shop:
            self._shop.step()
        else:
            super().advance()
