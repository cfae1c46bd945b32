"""Re-entrant shop data. Times are intervals in minutes, along a last axis of length two."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import msgspec
import numpy as np

from instances.base import Detail, Instance, frozen
from instances.errors import InputError, located, unknown
from instances.genes import Permutation
from instances.limits import within
from instances.schema import Amount, Document, Positive, Record, Share, is_frame, parse
from instances.tables.frames import flow_times, read_frame
from instances.times import Array

Interval = float | tuple[float, float]
LONGEST_WAIT = 65535


class Machine(Record, frozen=True, omit_defaults=True):
    power: Amount = 0.0
    idle_power: Amount = 0.0
    lubricant_use: Amount = 0.0
    lubricant_life: Positive | None = None
    age_threshold: Interval | None = None
    pm_time: Interval | None = None
    age_reduction: Share | None = None
    pm_fixed_cost: Amount = 0.0
    pm_unit_cost: Amount = 0.0


def _interval(value: Interval, place: str) -> tuple[float, float]:
    low, high = value if isinstance(value, tuple) else (value, value)
    if not (0 <= low <= 1e300 and 0 <= high <= 1e300):
        raise InputError(f"{place}: a time must be a finite number from 0 up, not {value}")
    if low > high:
        raise InputError(f"{place}: the interval [{low:g}, {high:g}] is reversed; write [low, high]")
    return low + 0.0, high + 0.0  # Adding 0 turns -0.0 into 0.0, which backends would order differently.


def _machine(document: object) -> Machine:
    machine = parse(document, Machine)
    if machine.power < machine.idle_power:
        raise InputError(f"power {machine.power:g} is below idle_power {machine.idle_power:g}")
    if machine.lubricant_use and machine.lubricant_life is None:
        raise InputError("lubricant_use needs a lubricant_life")
    given = {key: getattr(machine, key) for key in ("age_threshold", "pm_time")}
    return msgspec.structs.replace(
        machine, **{key: _interval(value, key) for key, value in given.items() if value is not None}
    )


class ReentrantShop(Instance):
    """Step i of a job runs on any machine of stage i mod (stages); a time of 0 skips the step.

    `stages[stage]` lists machines as dictionaries, and `jobs[job][step]` is [low, high] or one number.
    docs/reentrant.md gives the keys and the model.
    """

    problem = "reentrant"
    objectives = ("makespan", "carbon", "pm_cost")
    intervals = True

    def __init__(
        self,
        stages: object,
        jobs: object,
        *,
        forgetting: float = 0.0,
        deterioration: float = 0.0,
        deterioration_clock: Literal["age", "start"] = "age",
        maintenance: Literal["synchronous", "none"] = "synchronous",
        electricity_factor: float = 1.8742e-7,
        lubricant_factor: float = 469.0,
        name: str | None = None,
        job_names: Sequence[str] | None = None,
    ) -> None:
        if is_frame(jobs):
            sheet = read_frame(jobs)
            if any(sheet.keywords.get(key) for key in ("due", "release", "weights")):
                raise InputError(
                    f"a re-entrant shop has no dates or weights, and the table has ({sheet.reading})"
                )
            jobs = flow_times(sheet)
            job_names = job_names or sheet.keywords["job_names"]
            self.reading = sheet.reading
        self.forgetting: float = parse(forgetting, Amount, "forgetting")
        self.deterioration: float = parse(deterioration, Amount, "deterioration")
        self.electricity_factor: float = parse(electricity_factor, Amount, "electricity_factor")
        self.lubricant_factor: float = parse(lubricant_factor, Amount, "lubricant_factor")
        if self.forgetting > 10:
            raise InputError(f"forgetting is an exponent, usually below 1; {self.forgetting:g} is beyond 10")
        if deterioration_clock not in ("age", "start"):
            raise unknown("deterioration_clock", deterioration_clock, ["age", "start"])
        if maintenance not in ("synchronous", "none"):
            raise unknown("maintenance", maintenance, ["synchronous", "none"])
        self.deterioration_clock, self.maintenance = deterioration_clock, maintenance
        self._read_stages(parse(stages, list[list[Document]], "stages"))
        self._read_jobs(parse(jobs, list[list[Interval]], "jobs"))
        self._set_genes({"sequence": Permutation(self.jobs)})
        self.detail = Detail("step_orders", (self.steps, self.jobs), np.int16)
        self._freeze(name, job_names, self.jobs)

    def _read_stages(self, stages: list[list[dict[str, object]]]) -> None:
        self.machines = within(sum(map(len, stages)), "machines")
        self.stages = len(stages)
        self.first_machine = np.cumsum([0, *map(len, stages)]).astype(np.int32)
        park = []
        for stage, documents in enumerate(stages):
            if not documents:
                raise InputError(f"stages[{stage}] has no machine; give it at least one, such as {{}}")
            for index, document in enumerate(documents):
                with located(f"stages[{stage}][{index}]"):
                    park.append(_machine(document))
        self.park = tuple(park)
        maintained = self.maintenance == "synchronous"
        limits = [m.age_threshold if maintained and m.age_threshold else (np.inf, 0) for m in park]
        self.threshold = np.array(limits, float).sum(axis=1)  # Low plus high; infinite means no PM.
        self.pm_time = np.array([m.pm_time or (0, 0) for m in park], float)
        self.age_kept = np.array([0.0 if m.age_reduction is None else 1 - m.age_reduction for m in park])

    def _read_jobs(self, jobs: list[list[Interval]]) -> None:
        self.jobs = within(len(jobs), "jobs")
        self.steps = max(map(len, jobs))
        within(self.jobs * self.steps, "operations")
        self.times = np.zeros((self.jobs, self.steps, 2))
        self.lengths = tuple(map(len, jobs))
        for job, steps in enumerate(jobs):
            for step, time in enumerate(steps):
                self.times[job, step] = _interval(time, f"jobs[{job}][{step}]")

    def column(self, key: str, missing: float = 0.0) -> Array:
        """One property of every machine."""
        return np.array([getattr(machine, key) or missing for machine in self.park], float)

    @cached_property
    def forgetting_table(self) -> Array:
        """w^forgetting for each whole wait w, taken as at least 1. One table keeps backends identical."""
        return frozen(np.maximum(np.arange(LONGEST_WAIT + 1.0), 1) ** self.forgetting)

    @property
    def size(self) -> str:
        return f"{self.jobs} jobs, {self.stages} stages, {self.machines} machines, {self.steps} steps"

    @property
    def cells(self) -> int:
        return self.jobs * self.steps

    @property
    def options(self) -> dict[str, object]:
        return {"maintenance": self.maintenance}

    def model(self) -> Document:
        park = msgspec.json.decode(msgspec.json.encode(self.park))
        first = self.first_machine.tolist()
        settings = (
            "forgetting deterioration deterioration_clock maintenance electricity_factor lubricant_factor"
        )
        return {key: getattr(self, key) for key in settings.split()} | {
            "stages": [park[first[stage] : first[stage + 1]] for stage in range(self.stages)],
            "jobs": [times[:length].tolist() for times, length in zip(self.times, self.lengths, strict=True)],
        }

    @cached_property
    def lower_bound(self) -> list[float]:
        """For each end: the longest job, or a stage's work shared evenly, between its least lead and tail."""
        through = self.times.cumsum(axis=1)
        bound = through[:, -1].max(axis=0)
        before, after = through - self.times, through[:, -1:] - through
        for stage, machines in enumerate(np.diff(self.first_machine)):
            here = (np.arange(self.steps) % self.stages == stage) & (self.times[..., 1] > 0)
            if here.any():
                shared = before[here].min(0) + self.times[here].sum(0) / machines + after[here].min(0)
                bound = np.maximum(bound, shared)
        return bound.tolist()
