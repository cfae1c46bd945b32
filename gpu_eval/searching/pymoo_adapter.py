"""Any instance as a vectorised pymoo problem."""

from typing import Any

import numpy as np

from algorithms.dominance import keys
from gpu_eval.scoring.evaluator import Evaluator
from gpu_eval.searching.operators import Operators
from instances.base import Instance
from instances.errors import InputError
from instances.genes import Reals
from instances.times import Array

try:
    from pymoo.core.crossover import Crossover
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.core.sampling import Sampling
except ImportError as error:
    _missing = error
    Crossover = Mutation = Problem = Sampling = object


def to_pymoo(source: Instance | Evaluator, objectives: list[str] | None = None) -> object:
    """A pymoo problem whose variables are the genome's vectors side by side.

    Its `operators` are the `sampling`, `crossover` and `mutation` that keep genomes valid, as in
    `GA(pop_size=500, **problem.operators)`. An interval counts as the root mean square of its ends,
    and an objective that is maximised has its other sign.
    """
    if Problem is object:
        raise ImportError("the adapter needs pymoo; pip install 'gpu-eval[pymoo]'") from _missing
    evaluator = source if isinstance(source, Evaluator) else Evaluator(source)
    known = evaluator.instance.objectives
    if objectives is not None and not (objectives and set(objectives) <= set(known)):
        raise InputError(f"objectives must list some of {', '.join(known)}, not {objectives}")
    return ShopProblem(evaluator, list(objectives or known))


class ShopProblem(Problem):
    def __init__(self, evaluator: Evaluator, objectives: list[str]) -> None:
        genome = evaluator.instance.genome
        lengths = [vector.length for vector in genome]
        kinds = evaluator.instance.kinds
        ends = [
            np.broadcast_to(
                (kind.low, kind.high) if isinstance(kind, Reals) else [[kind.start], [kind.values - 1]],
                (2, kind.length),
            )
            for kind in kinds
        ]
        lowest, highest = np.hstack(ends)
        whole = not any(vector.is_real for vector in genome)
        super().__init__(
            n_var=sum(lengths), n_obj=len(objectives), xl=lowest, xu=highest, vtype=int if whole else float
        )
        self.evaluator, self._objectives, self._cuts = evaluator, objectives, np.cumsum(lengths)[:-1]
        self.operators = {"sampling": _Sampling(), "crossover": _Crossover(2, 2), "mutation": _Mutation()}

    def genome(self, variables: object) -> list[Array]:
        """The vectors of one row of variables, or of many."""
        genome, parts = self.evaluator.instance.genome, np.split(np.asarray(variables), self._cuts, axis=-1)
        if not any(vector.is_real for vector in genome):
            return parts
        return [part.astype(vector.dtype) for part, vector in zip(parts, genome, strict=True)]

    def _evaluate(self, x: Array, out: dict[str, object], *_: object, **__: object) -> None:
        instance = self.evaluator.instance
        points = keys(instance, instance.unnamed(self.evaluator.evaluate(*self.genome(x))))
        out["F"] = points[:, [instance.objectives.index(name) for name in self._objectives]]


def _seed(random_state: Any) -> int:
    # Older releases of pymoo seed the global generator and pass none.
    return int(random_state.integers(2**31) if random_state else np.random.randint(2**31))  # noqa: NPY002


class _Sampling(Sampling):
    def _do(
        self, problem: ShopProblem, n_samples: int, *_: Any, random_state: Any = None, **__: Any
    ) -> Array:
        return np.hstack(problem.evaluator.random_population(n_samples, _seed(random_state)))


class _Crossover(Crossover):
    def _do(self, problem: ShopProblem, x: Array, *_: Any, random_state: Any = None, **__: Any) -> Array:
        rows, operators = np.arange(2 * x.shape[1]), Operators(problem.evaluator, _seed(random_state))
        children = operators.crossover(problem.genome(np.vstack(list(x))), rows, np.roll(rows, x.shape[1]))
        return np.hstack(children).reshape(x.shape)


class _Mutation(Mutation):
    def _do(self, problem: ShopProblem, x: Array, *_: Any, random_state: Any = None, **__: Any) -> Array:
        return np.hstack(Operators(problem.evaluator, _seed(random_state)).mutate(problem.genome(x)))
