"""`adaptive` for a user's model. One that proves to be a job shop gets the job shop's own search."""

from collections.abc import Sequence

import msgspec

from algorithms.adaptive.annealing import REPEATABLE_WALKERS, AdaptiveAnnealing
from algorithms.adaptive.team import are_many
from algorithms.custom.learnt_shop import LearntShop, learnt_shop
from algorithms.run import SavedState
from instances.times import Array


class DefaultSearch(AdaptiveAnnealing):
    __doc__ = AdaptiveAnnealing.__doc__
    _shop: LearntShop | None = None

    def _learn(self) -> LearntShop | None:
        """The tabu search uses any budget better, so it replaces a crowd that nobody asked for."""
        is_many = are_many(self.run, self.count)
        if self.watcher and not (is_many and self.is_count_given):
            self._shop = learnt_shop(self.run, self.watcher, REPEATABLE_WALKERS if is_many else self.count)
        if self._shop:
            self.count = self._shop.count
            self.parameters = msgspec.structs.replace(self.parameters, walkers=self.count)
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
            self._shop.learn_from_others()
            self._shop.step()
        else:
            super().advance()
