"""Flow shop algorithms."""

from algorithms import adaptive
from algorithms.flowshop.beam_greedy import BeamGreedy
from algorithms.flowshop.neh import Neh
from algorithms.flowshop.tabu import TabuAll, TabuBlock1, TabuBlock2
from algorithms.ga import Genetic
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_rules
from instances.flowshop.model import FlowShop

_ALGORITHMS: dict[str, Algorithm[FlowShop]] = {
    "beam-ig": Algorithm(BeamGreedy, lambda shop: Budget(time_limit=min(1 + shop.cells / 1000, 5))),
    "neh": Algorithm(Neh),
    "ts-all": Algorithm(TabuAll, Budget(max_iterations=1000)),
    "ts-block1": Algorithm(TabuBlock1, Budget(max_iterations=1000)),
    "ts-block2": Algorithm(TabuBlock2, Budget(max_iterations=1000)),
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    adaptive.NAME: adaptive.ADAPTIVE,
}


def _strongest(_: FlowShop) -> str:
    return "beam-ig"


SEARCHES = Searches(general_rules, _ALGORITHMS, _strongest)
