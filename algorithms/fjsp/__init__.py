"""Flexible job shop algorithms."""

from algorithms import adaptive
from algorithms.fjsp.annealing import Annealing
from algorithms.fjsp.ipso import Ipso
from algorithms.fjsp.ipso_multi import IpsoMulti
from algorithms.fjsp.memetic import MemeticTabu
from algorithms.fjsp.mopso import Mopso
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_rules
from instances.fjsp.model import FlexibleJobShop

_THESIS = Budget(max_evaluations=10_000)


def _seconds(shop: FlexibleJobShop) -> Budget:
    return Budget(time_limit=min(0.5 + shop.operations / 40, 5))


_ALGORITHMS: dict[str, Algorithm[FlexibleJobShop]] = {
    "memetic-tabu": Algorithm(MemeticTabu, _seconds),
    "anneal": Algorithm(Annealing, _seconds),
    "ipso": Algorithm(Ipso, _THESIS),
    "ipso-multi": Algorithm(IpsoMulti, _THESIS),
    "mopso": Algorithm(Mopso, _THESIS),
    "nsga2": Algorithm(Nsga2, _THESIS, {"population": 60}),
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    adaptive.NAME: adaptive.ADAPTIVE,
}


def _strongest(shop: FlexibleJobShop) -> str:
    return "anneal" if shop.has_setups or shop.binding_types else "memetic-tabu"


SEARCHES = Searches(general_rules, _ALGORITHMS, _strongest)
