"""How an operator is run: on lists or on arrays, and compiled or interpreted. A few trials decide both."""

import io
from contextlib import redirect_stdout
from typing import NamedTuple

import numpy as np

from algorithms.dominance import keys
from algorithms.own.compiled import Compiled
from algorithms.own.interpreted import Endless, Interpreted
from algorithms.own.operator import Data, Operator
from algorithms.own.tiers import Batch, Done, Tier
from algorithms.scorer import Scorer
from compiler.ir import Fault, Refused, placed
from compiler.runtime import compilation
from compiler.runtime.executor import Executor, HostExecutor
from instances.times import Array

_TRIALS, _TRIAL_EVALUATIONS, _TRIAL_SECONDS = 6, 12, 5.0
_MOST_KEPT = 32
_HOST = HostExecutor(1)
Trial = list[tuple[Done, list[Array]]]  # By row, with its child.


class Choice(NamedTuple):
    operator: Operator
    as_arrays: frozenset[str]
    compiled: Compiled | None
    faults: list[Fault]  # Why it is not compiled.


_chosen: dict[object, Choice] = {}  # So that the runs of an experiment translate an operator once.


def _trial(tier: Tier, scorer: Scorer, executor: Executor, packs: int, data: Data) -> Trial:
    """On random genomes. What these rows score is not counted, and no run learns of it."""
    instance, rng = scorer.instance, np.random.default_rng(0)
    parents = [
        tuple(map(executor.put, instance.narrowed(instance.random_population(_TRIALS, rng))))
        for _ in range(packs + 1)
    ]
    elite = keys(instance, np.empty((0, instance.value_width), instance.value_type))
    batch, found = Batch(executor, parents[1:], parents[0], data, 0, elite), []
    for row in range(_TRIALS):
        with redirect_stdout(io.StringIO()):
            done = tier.run(batch, slice(row, row + 1), _TRIAL_EVALUATIONS)
        found.append((done, [executor.get(vector[row]) for vector in batch.children]))
        if isinstance(getattr(tier, "error", None), Endless):
            break
    return found


def _is_trial_over(seconds: float) -> bool:
    return _TRIAL_SECONDS < seconds < float("inf")


def choose(operator: Operator, scorer: Scorer, executor: Executor, packs: int, data: Data) -> Choice:
    compiles = scorer.backend != "numpy" or bool(scorer.instance.faults)
    called = operator.digest, operator.place, packs, data.kinds, *data.constants
    key = called, scorer.instance.fingerprint, compiles, executor.on_device, scorer.decoder_spec() is None
    if key not in _chosen:
        if len(_chosen) == _MOST_KEPT:
            del _chosen[next(iter(_chosen))]
        with compilation.running():
            _chosen[key] = _choose(operator, scorer, executor, packs, data, compiles)
    return _chosen[key]


def _choose(
    operator: Operator, scorer: Scorer, executor: Executor, packs: int, data: Data, compiles: bool
) -> Choice:
    """Whole genes are lists and real ones arrays, unless the operator fails less often in another way."""
    genome = scorer.instance.genome
    reals, every = (frozenset(each.name for each in genome if each.is_real >= only) for only in (True, False))
    tried: list[tuple[int, frozenset[str], Trial]] = []
    for as_arrays in dict.fromkeys([reals, frozenset(), every]):
        reference = Interpreted(operator, as_arrays, scorer, _is_trial_over)
        wanted = _trial(reference, scorer, _HOST, packs, data)
        tried.append((sum(done.has_failed for done, _ in wanted), as_arrays, wanted))
        if not tried[-1][0] or isinstance(reference.error, Endless):
            break
    _, as_arrays, wanted = min(tried, key=lambda each: each[0])
    if not compiles:
        return Choice(operator, as_arrays, None, [])
    if (spec := scorer.decoder_spec()) is None and operator.scores:
        return Choice(
            operator, as_arrays, None, [Fault(operator.place, "it scores by a decoder that is not compiled")]
        )
    compiled = Compiled(operator, as_arrays, data, spec)
    try:
        found = _trial(compiled, scorer, executor, packs, data)
    except Refused as refused:
        return Choice(operator, as_arrays, None, placed(refused.faults, operator.place))
    for (ours, our_child), (theirs, their_child) in zip(found, wanted, strict=False):
        ends_alike = (ours.is_capped, ours.has_failed) == (theirs.is_capped, theirs.has_failed)
        same = ends_alike and (ours.has_failed or ours.used == theirs.used)
        if not same or not (ours.is_capped or ours.has_failed or all(map(_agree, our_child, their_child))):
            return Choice(
                operator,
                as_arrays,
                None,
                [Fault(operator.place, "compiled, it does not do what Python does")],
            )
    return Choice(operator, as_arrays, compiled, [])


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return np.allclose(a, b, rtol=1e-9, atol=0) if a.dtype.kind == "f" else np.array_equal(a, b)
