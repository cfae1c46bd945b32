"""A user's function in pymoo's GA, written as its manual suggests."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize


class Ordering(ElementwiseProblem):
    def __init__(self, function: Any, size: int, data: dict[str, Any]) -> None:
        super().__init__(n_var=size, n_obj=1, xl=0, xu=size - 1, vtype=int)
        self.function, self.given = function, data

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.function(x, **self.given)


def order(function: Any, size: int, data: dict[str, Any], seconds: float) -> float:
    algorithm = GA(
        sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    return minimize(Ordering(function, size, data), algorithm, ("time", seconds), seed=1).F[0]


def best(instance: Any, seconds: float) -> float:
    """pymoo has no genome of an order and choices, so there each factory's jobs end at a separator."""
    jobs = instance.genome[0].length
    if len(instance.genome) == 1:
        return order(instance.function, jobs, instance.data, seconds)

    def separated(genes: np.ndarray, **data: Any) -> float:
        sequence, factory = genes[genes < jobs], np.empty(jobs, int)
        factory[sequence] = (genes >= jobs).cumsum()[genes < jobs]
        return instance.function(sequence, factory, **data)

    return order(separated, jobs + instance.data["factories"] - 1, instance.data, seconds)
