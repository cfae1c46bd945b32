"""Re-entrant shop algorithms."""

from algorithms import adaptive
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.reentrant.idwsa import Idwsa
from algorithms.reentrant.pareto_search import ParetoSearch
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_operators
from instances.reentrant.model import ReentrantShop

_PAPER = Budget(max_iterations=50)

_ALGORITHMS: dict[str, Algorithm[ReentrantShop]] = {
    "pareto-ls": Algorithm(ParetoSearch, lambda shop: Budget(time_limit=min(1 + shop.cells / 200, 5))),
    "idwsa": Algorithm(Idwsa, _PAPER),
    "nsga2": Algorithm(Nsga2, _PAPER, {"population": 50}),
    "ga": Algorithm(Genetic, lambda shop: Budget(max_iterations=min(60_000 // shop.cells + 1, 500))),
    adaptive.NAME: adaptive.ADAPTIVE,
}


def _strongest(_: ReentrantShop) -> str:
    return "pareto-ls"


SEARCHES = Searches(general_operators, _ALGORITHMS, _strongest)
