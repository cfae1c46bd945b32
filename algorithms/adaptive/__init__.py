"""The search that needs nothing but a decoder."""

from collections.abc import Callable, Mapping

from algorithms.adaptive.annealing import AdaptiveAnnealing
from algorithms.run import Budget
from algorithms.search import Algorithm
from instances.dated import Dated

NAME = "adaptive"
ADAPTIVE: Algorithm = Algorithm(
    AdaptiveAnnealing, lambda shop: Budget(time_limit=min(1 + shop.genes / 50, 5))
)


def strongest_of(algorithms: Mapping[str, Algorithm[Dated]]) -> Callable[[Dated], str]:
    """The first that misses nothing; or this one, for the front of objectives that the user named."""

    def strongest(shop: Dated) -> str:
        several = len(shop.chosen or ()) > 1
        return NAME if several else next(name for name, each in algorithms.items() if not each.misses(shop))

    return strongest
