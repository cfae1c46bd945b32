"""pymoo's algorithms, under our budget and with our archive."""

import copy
import importlib
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.dominance import keys
from algorithms.own.loop import Loop
from algorithms.own.population import values_of
from algorithms.own.search import as_algorithm
from algorithms.search import Algorithm
from compiler.interpreter.fingerprint import digests
from gpu_eval.scoring.evaluator import Evaluator
from instances.base import Instance
from instances.errors import InputError, unknown
from instances.goals import SCALE, VIOLATED
from instances.times import Array

try:
    import pymoo
    from pymoo.core.problem import Problem
    from pymoo.termination.max_gen import MaximumGenerationTermination
    from pymoo.util.reference_direction import das_dennis
except ImportError:
    raise InputError("pymoo's algorithms need pymoo; pip install 'gpu-eval[pymoo]'") from None
from gpu_eval.searching.pymoo_adapter import ShopProblem

# By name, their modules under pymoo.algorithms. The first take our operators, and the others random keys.
_GENETIC = {
    "GA": "soo.nonconvex.ga",
    **{
        name: f"moo.{name.lower()}"
        for name in ("NSGA2", "NSGA3", "UNSGA3", "MOEAD", "RVEA", "CTAEA", "SPEA2")
    },
    **{"SMSEMOA": "moo.sms", "AGEMOEA": "moo.age", "AGEMOEA2": "moo.age2"},
}
_REAL = {
    name: f"soo.nonconvex.{name.lower()}"
    for name in ("DE", "PSO", "CMAES", "ES", "SRES", "ISRES", "G3PCX", "BRKGA")
}
_DIRECTIONS, _INFEASIBLE = 100, 1e15
Rival = Any  # pymoo has no static types.


class _Scored(Problem):
    """Its variables are the genes side by side, or a random key for each."""

    def __init__(self, run: Loop, objectives: int, by_keys: bool) -> None:
        self._run, self._by_keys = run, by_keys
        self._genes = genes = ShopProblem(Evaluator(run.instance, "numpy", 1), list(run.instance.objectives))
        self.evaluator, self.genome, self.operators = genes.evaluator, genes.genome, genes.operators
        low, high, kind = (0.0, 1.0, float) if by_keys else (genes.xl, genes.xu, genes.vtype)
        super().__init__(n_var=genes.n_var, n_obj=objectives, xl=low, xu=high, vtype=kind)

    def __deepcopy__(self, _: object) -> "_Scored":
        return self

    def _evaluate(self, x: Array, out: dict[str, object], *_: object, **__: object) -> None:
        instance = self._run.instance
        if self._by_keys:
            cuts = np.cumsum([vector.length for vector in instance.genome])[:-1]
            vectors = instance.from_keys(np.split(x.clip(0, np.nextafter(1, 0)), cuts, axis=1))
        else:
            vectors = tuple(self.genome(x))
        pack = self._run.population(
            **{each.name: rows for each, rows in zip(instance.genome, vectors, strict=True)}
        )
        points = keys(instance, values_of(self._run.score(pack)))[:, : self.n_obj].astype(float)
        # The same order, in numbers whose squares are finite.
        out["F"] = np.where(
            points < VIOLATED, points, _INFEASIBLE * (1 + np.minimum(points / SCALE, _INFEASIBLE))
        )


def _directions(objectives: int, most: int) -> Array:
    """The finest even grid of Das and Dennis (1998) that has no more points."""
    parts = 1
    while objectives > 1 and math.comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    return das_dennis(parts, objectives)


def _search(run: Loop, make: Callable[[_Scored], Rival], module: str, by_keys: bool) -> None:
    problem = _Scored(run, 1 if ".soo." in module else len(run.instance.objectives), by_keys)
    algorithm = copy.deepcopy(make(problem))  # Defaults of pymoo's are objects that keep state.
    # Our budget ends the run. RVEA paces itself by the generations that it expects.
    algorithm.termination = generations = MaximumGenerationTermination(math.inf)
    algorithm.setup(problem, seed=int(run.rng.integers(2**31)), verbose=False)
    algorithm.next()
    while run.going() and not generations.force_termination:
        generations.n_max_gen = algorithm.n_gen / max(min(run.progress, 0.999), 1e-9) + 1
        algorithm.next()


def _named(instance: Instance, name: str) -> tuple[Callable[..., None], dict[str, object]]:
    if not (place := (_GENETIC | _REAL).get(name)):
        raise unknown("algorithm of pymoo", name, _GENETIC | _REAL)
    cls = getattr(importlib.import_module(f"pymoo.algorithms.{place}"), name)
    signatures = [
        inspect.signature(base.__init__).parameters for base in cls.__mro__[: 2 if name == "UNSGA3" else 1]
    ]
    known = {key: each.default for parameters in signatures[::-1] for key, each in parameters.items()}
    defaults = {
        key: each for key, each in known.items() if each is None or type(each) in (bool, int, float, str)
    }
    if has_directions := "ref_dirs" in known:
        if len(instance.objectives) == 1 and name in ("MOEAD", "RVEA", "CTAEA"):
            raise InputError(f"pymoo:{name} needs several objectives, and {instance.name} has one")
        defaults = {key: each for key, each in defaults.items() if key != "ref_dirs"} | {
            "pop_size": _DIRECTIONS
        }

    def function(run: Loop, **given: Any) -> None:
        def make(problem: _Scored) -> Rival:
            if has_directions:
                size = given.pop("pop_size", _DIRECTIONS)
                given.update(
                    {"ref_dirs": _directions(problem.n_obj, size)},
                    **{"pop_size": size} if "NSGA3" in name else {},
                )
            return cls(**given, **(problem.operators if name in _GENETIC else {}))

        _search(run, make, cls.__module__, name in _REAL)

    return function, defaults


def rival(instance: Instance, given: str | Rival) -> tuple[str, Algorithm]:
    """An object gets random keys, unless its sampling makes other genes."""
    if isinstance(given, str):
        name, code = given, f"pymoo {pymoo.__version__}"
        function, defaults = _named(instance, given.partition(":")[2])
    else:
        name, code, defaults = f"pymoo:{type(given).__name__}", digests(given, {}).whole[:16], {}
        sampling = type(getattr(getattr(given, "initialization", None), "sampling", None)).__name__
        by_keys = not sampling.startswith(("_Sampling", "Permutation", "Integer", "Binary"))

        def function(run: Loop) -> None:
            _search(run, lambda _: given, type(given).__module__, by_keys)

    return name, as_algorithm(name, function, defaults, defaults, code, resumes=False)
