"""Algorithms for multiple orders per job."""

from algorithms import adaptive
from algorithms.ga import Genetic
from algorithms.mopj.annealing import Annealing
from algorithms.mopj.h1 import H1
from algorithms.mopj.hiwo import De, HiwoDe, HiwoDet, HiwoDetl
from algorithms.mopj.operators import carrier_operators
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from instances.mopj.model import MultiOrderShop

_PAPER = Budget(max_iterations=10)

_ALGORITHMS: dict[str, Algorithm[MultiOrderShop]] = {
    "anneal": Algorithm(Annealing, lambda shop: Budget(time_limit=min(0.5 + shop.orders / 60, 5))),
    "h1": Algorithm(H1),
    "de": Algorithm(De, Budget(max_iterations=300)),
    "hiwo-de": Algorithm(HiwoDe, _PAPER, {"generations": 300}),
    "hiwo-det": Algorithm(HiwoDet, _PAPER, {"generations": 250}),
    "hiwo-detl": Algorithm(HiwoDetl, _PAPER, {"generations": 100}),
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    adaptive.NAME: adaptive.ADAPTIVE,
}


def _strongest(_: MultiOrderShop) -> str:
    return "anneal"


SEARCHES = Searches(carrier_operators, _ALGORITHMS, _strongest)
