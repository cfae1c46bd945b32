"""Flow shop data."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from instances.base import Detail, Instance
from instances.errors import InputError
from instances.genes import Permutation
from instances.limits import exact, within
from instances.schema import Number, parse
from instances.times import Array, from_ticks, to_ticks, total


class FlowShop(Instance):
    """Every job visits the machines in order, for `times[job][machine]`. A zero time still visits."""

    problem = "flowshop"
    objectives = ("makespan",)

    def __init__(
        self, times: object, *, name: str | None = None, job_names: Sequence[str] | None = None
    ) -> None:
        if isinstance(times, np.ndarray):
            within(times.size, "operations")
        rows = parse(times, list[list[Number]], "times")
        self.jobs = jobs = within(len(rows), "jobs")
        self.machines = machines = within(len(rows[0]), "machines")
        within(jobs * machines, "operations")
        for job, row in enumerate(rows):
            if len(row) != machines:
                raise InputError(f"times[{job}] has {len(row)} times and times[0] has {machines}")
        ticks, self.scale = to_ticks(
            [time for row in rows for time in row], lambda i: f"times[{i // machines}][{i % machines}]"
        )
        self.ticks = ticks.reshape(jobs, machines)
        # Each cell of a path through the grid is the first of its job or the first of its machine.
        self.horizon = exact(min(total(ticks), total(self.ticks.max(0)) + total(self.ticks.max(1))))
        self._set_genes({"sequence": Permutation(jobs)})
        self.detail = Detail(
            "insertions", (jobs, jobs), np.int32 if self.horizon < 2**31 else np.int64, transposed=True
        )
        self._freeze(name, job_names, jobs)

    @property
    def times(self) -> Array:
        return from_ticks(self.ticks, self.scale)

    @property
    def size(self) -> str:
        return f"{self.jobs} jobs, {self.machines} machines"

    @property
    def cells(self) -> int:
        return self.jobs * self.machines

    def model(self) -> dict[str, Any]:
        return {"times": self.times.tolist()}

    @cached_property
    def lower_bound(self) -> int:
        """Taillard's bound: the longest job, or a machine's load with the least time before and after."""
        through = self.ticks.cumsum(axis=1)
        before, after = through - self.ticks, through[:, -1:] - through
        return int(max(through[:, -1].max(), (before.min(0) + self.ticks.sum(0) + after.min(0)).max()))
