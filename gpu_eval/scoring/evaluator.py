"""Scoring populations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from compiler.runtime.devices import on_device_of
from gpu_eval.scoring.engine import Engine
from gpu_eval.scoring.genomes import as_population, on_host
from gpu_eval.scoring.schedules import DrawnSchedule, build_schedules
from instances.base import Instance
from instances.errors import InputError
from instances.flowshop.model import FlowShop
from instances.schema import Natural, parse
from instances.times import Array, from_ticks


class Evaluator:
    """Scores populations of one instance. Inputs are never modified, and threads may share one evaluator.

    `backend` is "cuda", "numba", "numpy" or "auto", the first of them that works. `threads` is for Numba
    (default: every core), and `devices` lists the GPUs that share a batch (default: the current one).

    >>> evaluator = Evaluator(FlowShop([[3, 2], [1, 4]]), backend="numpy")
    >>> evaluator.evaluate([[0, 1], [1, 0]])["makespan"].tolist()
    [9, 7]
    """

    def __init__(
        self,
        instance: Instance,
        backend: str = "auto",
        threads: int | None = None,
        *,
        devices: Sequence[int] | None = None,
    ) -> None:
        self._engine = Engine(instance, backend, threads, devices)

    def __reduce__(self) -> tuple[object, ...]:
        engine = self._engine
        return _reopen, (
            engine.instance,
            engine.backend if engine.wide or engine.backend != "cuda" else "auto",
            engine.threads,
            engine.devices,
        )

    def __repr__(self) -> str:
        return f"<Evaluator of {self.instance.name!r} on {self.backend}>"

    @property
    def instance(self) -> Instance:
        return self._engine.instance

    @property
    def backend(self) -> str:
        """The backend in use; never "auto"."""
        return self._engine.backend

    @property
    def threads(self) -> int:
        return self._engine.threads

    def random_population(
        self, count: int, seed: int | None = None, *, resident: bool = False
    ) -> tuple[Array, ...]:
        """`count` valid genomes, as an array of int32 or of floats for each vector, which no backend changes.

        With `resident` they are other genomes, again the same on every backend: in their narrowest
        types, and made on the GPU if such a population is best kept there.
        """
        rng = np.random.default_rng(parse(seed, Natural | None, "seed"))
        count = parse(count, Natural, "count")
        if not resident:
            return self.instance.random_population(count, rng)
        variation = self._engine.variation(count)
        variation.randomizer(genomes := variation.empty(count), rng)(slice(0, count))
        return tuple(genomes)

    def evaluate(self, *vectors: ArrayLike, check: bool = True) -> dict[str, Array]:
        """Each objective of each row, with shape (N,), or (N, 2) for intervals.

        An invalid genome raises ValueError with its row. With `check=False` it gets a meaningless value
        instead. On the CUDA backend, device arrays stay on the device.
        """
        values = self._decode(vectors, check, False)[0]
        with on_device_of(values):
            return self.instance.named(values)

    def schedule(self, *genome: ArrayLike) -> DrawnSchedule:
        """The full schedule of one genome."""
        return next(build_schedules(self.instance, [[on_host(genes)] for genes in genome]))

    def insertions(self, sequences: ArrayLike, *, check: bool = True) -> Array:
        """Flow shop: `[row, a, b]` is the makespan once the job at position a has moved to position b.

        O(n²m) for each sequence, by the acceleration of Taillard (1990).
        """
        return self._detail("insertions", [sequences], check, self.instance.scale)

    def start_times(self, sequences: ArrayLike, machines: ArrayLike, *, check: bool = True) -> Array:
        """Flexible job shop: `[row, operation]` is when an operation starts. Operations go job by job."""
        return self._detail("start_times", [sequences, machines], check, self.instance.scale)

    def step_orders(self, sequences: ArrayLike, *, check: bool = True) -> Array:
        """Re-entrant shop: `[row, step]` is the order in which the jobs take a step."""
        return self._detail("step_orders", [sequences], check)

    def _detail(self, name: str, vectors: Sequence[ArrayLike], check: bool, scale: int = 1) -> Array:
        if not self.instance.detail or self.instance.detail.name != name:
            if name == "insertions" and isinstance(self.instance, FlowShop):
                has = ", ".join(self.instance.features) or "several objectives"
                raise InputError(
                    f"insertions does not apply to a flow shop with {has}; evaluate the moved sequences"
                )
            raise InputError(f"a {self.instance.problem} instance has no {name}")
        detail = self._decode(vectors, check, True)[1]
        with on_device_of(detail):
            return from_ticks(detail, scale)

    def _decode(self, vectors: Sequence[ArrayLike], check: bool, detailed: bool) -> tuple[Array, Array]:
        population = as_population(self.instance, vectors, keep_on_device=self.backend == "cuda")
        return self._engine.decode(population, detailed=detailed, check=bool(check))


def _reopen(instance: Instance, backend: str, threads: int, devices: Sequence[int] | None) -> Evaluator:
    return Evaluator(instance, backend, threads, devices=devices)
