"""The search that needs nothing but a decoder, and the algorithms of users' own problems."""

from collections.abc import Callable, Mapping

from algorithms.adaptive.annealing import AdaptiveAnnealing
from algorithms.de import DifferentialEvolution
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_operators
from instances.base import Instance
from instances.dated import Dated

NAME = "adaptive"
ADAPTIVE: Algorithm = Algorithm(
    AdaptiveAnnealing, lambda shop: Budget(time_limit=min(1 + shop.genes / 50, 5))
)
_ALGORITHMS: dict[str, Algorithm[Instance]] = {
    NAME: ADAPTIVE,
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    "nsga2": Algorithm(Nsga2, Budget(max_iterations=1000)),
    "de": Algorithm(
        DifferentialEvolution,
        Budget(max_iterations=1000),
        misses=lambda shop: ["a genome without Reals"] * (not any(vector.is_real for vector in shop.genome)),
    ),
}


def strongest_of(algorithms: Mapping[str, Algorithm[Dated]]) -> Callable[[Dated], str]:
    """The first that misses nothing; or this one, for the front of objectives that the user named."""

    def strongest(shop: Dated) -> str:
        several = len(shop.chosen or ()) > 1
        return NAME if several else next(name for name, each in algorithms.items() if not each.misses(shop))

    return strongest


SEARCHES = Searches(general_operators, _ALGORITHMS, lambda _: NAME)
