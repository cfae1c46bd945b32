"""The search that needs nothing but a decoder, and the algorithms of users' own problems."""

from algorithms.adaptive.annealing import AdaptiveAnnealing
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_rules
from instances.base import Instance

NAME = "adaptive"
ADAPTIVE: Algorithm = Algorithm(
    AdaptiveAnnealing, lambda shop: Budget(time_limit=min(1 + shop.genes / 50, 5))
)
_ALGORITHMS: dict[str, Algorithm[Instance]] = {
    NAME: ADAPTIVE,
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    "nsga2": Algorithm(Nsga2, Budget(max_iterations=1000)),
}

SEARCHES = Searches(general_rules, _ALGORITHMS, lambda _: NAME)
