"""Flexible job shop algorithms."""

from algorithms import adaptive
from algorithms.fjsp.annealing import Annealing
from algorithms.fjsp.ipso import Ipso
from algorithms.fjsp.ipso_multi import IpsoMulti
from algorithms.fjsp.memetic import MemeticTabu, longer_searches
from algorithms.fjsp.mopso import Mopso
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_operators
from instances.fjsp.model import FlexibleJobShop

_THESIS = Budget(max_evaluations=10_000)


def _seconds(shop: FlexibleJobShop) -> Budget:
    return Budget(time_limit=min(0.5 + shop.operations / 40, 5))


def _beyond_the_graph(shop: FlexibleJobShop) -> list[str]:
    return ["setups"] * shop.has_setups + ["resources"] * bool(shop.binding_types) + shop.features


def _beyond_the_makespan(shop: FlexibleJobShop) -> list[str]:
    return [each for each in shop.features if each not in shop.terms.features]


def _beyond_the_thesis(shop: FlexibleJobShop) -> list[str]:
    return shop.features


def _beyond_mopso(shop: FlexibleJobShop) -> list[str]:
    return shop.features or [f"the objectives {', '.join(shop.objectives)}"] * (not shop.is_plain)


# The first that misses nothing is the default.
_ALGORITHMS: dict[str, Algorithm[FlexibleJobShop]] = {
    "memetic-tabu": Algorithm(MemeticTabu, _seconds, suited=longer_searches, misses=_beyond_the_graph),
    "anneal": Algorithm(Annealing, _seconds, misses=_beyond_the_makespan),
    adaptive.NAME: adaptive.ADAPTIVE,
    "ipso": Algorithm(Ipso, _THESIS, misses=_beyond_the_thesis),
    "ipso-multi": Algorithm(IpsoMulti, _THESIS, misses=_beyond_the_thesis),
    "mopso": Algorithm(Mopso, _THESIS, misses=_beyond_mopso),
    "nsga2": Algorithm(Nsga2, _THESIS, {"population": 60}),
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
}

SEARCHES = Searches(general_operators, _ALGORITHMS, adaptive.strongest_of(_ALGORITHMS))
