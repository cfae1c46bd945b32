"""Flow shop algorithms."""

from algorithms import adaptive
from algorithms.flowshop.beam_greedy import BeamGreedy
from algorithms.flowshop.neh import Neh
from algorithms.flowshop.tabu import TabuAll, TabuBlock1, TabuBlock2
from algorithms.flowshop.variants.no_wait import Tour
from algorithms.flowshop.variants.searches import HeatBath, VariantGreedy
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_operators
from instances.flowshop.model import FlowShop


def _seconds(shop: FlowShop) -> Budget:
    return Budget(time_limit=min(1 + shop.cells / 1000, 5))


def _features(shop: FlowShop) -> list[str]:
    return shop.features or ["several objectives"] * (len(shop.objectives) > 1)


# The first that misses nothing is the default.
_ALGORITHMS: dict[str, Algorithm[FlowShop]] = {
    "beam-ig": Algorithm(BeamGreedy, _seconds, misses=_features),
    "variant-ig": Algorithm(VariantGreedy, _seconds, misses=VariantGreedy.misses),
    "heat-bath": Algorithm(HeatBath, _seconds, misses=HeatBath.misses),
    "tour": Algorithm(Tour, _seconds, misses=Tour.misses),
    adaptive.NAME: adaptive.ADAPTIVE,
    "neh": Algorithm(Neh, misses=_features),
    "ts-all": Algorithm(TabuAll, Budget(max_iterations=1000), misses=_features),
    "ts-block1": Algorithm(TabuBlock1, Budget(max_iterations=1000), misses=_features),
    "ts-block2": Algorithm(TabuBlock2, Budget(max_iterations=1000), misses=_features),
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    "nsga2": Algorithm(Nsga2, Budget(max_iterations=1000)),
}

SEARCHES = Searches(general_operators, _ALGORITHMS, adaptive.strongest_of(_ALGORITHMS))
