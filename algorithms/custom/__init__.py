"""The algorithms of users' own problems."""

from dataclasses import replace

from algorithms import adaptive
from algorithms.custom.default import DefaultSearch
from algorithms.de import DifferentialEvolution
from algorithms.ga import Genetic
from algorithms.nsga2 import Nsga2
from algorithms.run import Budget
from algorithms.search import Algorithm, Searches
from algorithms.variation import general_operators
from instances.base import Instance

_ALGORITHMS: dict[str, Algorithm[Instance]] = {
    adaptive.NAME: replace(adaptive.ADAPTIVE, search=DefaultSearch),
    "ga": Algorithm(Genetic, Budget(max_iterations=1000)),
    "nsga2": Algorithm(Nsga2, Budget(max_iterations=1000)),
    "de": Algorithm(
        DifferentialEvolution,
        Budget(max_iterations=1000),
        misses=lambda shop: ["a genome without Reals"] * (not any(vector.is_real for vector in shop.genome)),
    ),
}


SEARCHES = Searches(general_operators, _ALGORITHMS, lambda _: adaptive.NAME)
