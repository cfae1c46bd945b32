"""The result of a run, and its JSON form."""

import os
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from gpu_eval.files.loading import builtins, load
from gpu_eval.fronts import Value
from gpu_eval.scoring.schedules import DrawnSchedule, build_schedules, check
from instances import files, notebook
from instances.base import Instance
from instances.errors import InputError, located, unknown
from instances.reading import text
from instances.schedule import Schedule
from instances.schema import Document, Number, Record, parse, versioned
from instances.times import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INSTANCE = "_instance"
_PLOTS = "schedule", "front", "convergence"


class Solution(Record, frozen=True):
    genome: dict[str, list[Number]]
    objectives: dict[str, Value]


class Result(Record, frozen=True, kw_only=True, dict=True):
    """One solution, or the non-dominated set from the best in the first objective on.

    docs/formats.md describes the fields, which are the keys of the JSON form.
    """

    format: int = 1
    instance: str = ""
    problem: str = ""
    algorithm: str = ""
    code: str | None = None
    parameters: dict[str, object] = {}
    backend: str = ""
    seed: int | None = None
    evaluations: int = 0
    seconds: float = 0.0
    iterations: int = 0
    stopped: str = ""
    budget: dict[str, int | float] = {}
    threads: int | None = None
    startup_seconds: float = 0.0
    compile_seconds: float = 0.0
    cpu_seconds: float | None = None
    waited_seconds: float | None = None
    lower_bound: Value | None = None
    gap_to_bound: float | None = None
    best_known: int | float | None = None
    gap_to_best_known: float | None = None
    fingerprint: str | None = None
    options: dict[str, object] = {}
    versions: dict[str, str] = {}
    maximize: list[str] = []
    solutions: list[Solution]
    history: list[tuple[int, float, int | float]] = []
    front_history: list[tuple[int, float, list[list[Value]]]] = []

    def __repr__(self) -> str:
        count = f"{len(self.solutions)} solutions, from " if len(self.solutions) > 1 else ""
        return f"<Result of {self.algorithm} on {self.instance!r}: {count}{self.objectives}>"

    def _repr_html_(self) -> str:
        search = (
            f"{self.evaluations:,} evaluations in {self.seconds:.3g} s on {self.backend} ({self.stopped})"
        )
        fields = {
            "best known": self.best_known,
            "lower bound": self.lower_bound,
            "seed": self.seed,
            "search": search,
        }
        return notebook.card(
            f"{self.algorithm} on {self.instance}",
            fields,
            [each.objectives | each.genome for each in self.solutions],
        )

    @property
    def objectives(self) -> Document:
        """Those of the solution that is best in the first objective."""
        return self.solutions[0].objectives

    @property
    def genome(self) -> dict[str, list[Number]]:
        return self.solutions[0].genome

    @cached_property
    def front(self) -> Array:
        """Objective values by solution and objective, and for intervals by end."""
        return np.array([list(solution.objectives.values()) for solution in self.solutions])

    def population(self, instance: Instance) -> tuple[list[list[Number]], ...]:
        """The solutions' genomes, as `Evaluator.evaluate` takes them."""
        if self.problem not in ("", instance.problem):
            raise InputError(
                f"the result is for a {self.problem} instance, and {instance.name} is a {instance.problem}"
            )
        names = [vector.name for vector in instance.genome]
        for index, solution in enumerate(self.solutions):
            if set(solution.genome) != set(names):
                raise InputError(
                    f"solutions[{index}].genome must have {' and '.join(names)}, not {list(solution.genome)}"
                )
        return tuple([solution.genome[name] for solution in self.solutions] for name in names)

    def schedules(self, instance: Instance) -> list[DrawnSchedule]:
        """Each solution's schedule. It is an error if one fails the checker or has other objectives."""
        audited = audit(self, instance)
        for index, (_, causes) in enumerate(audited):
            if causes:
                raise InputError(f"solutions[{index}]: {causes[0]}")
        return [schedule for schedule, _ in audited if schedule]

    def plot(
        self, kind: str | None = None, axes: "Axes | None" = None, *, instance: Instance | None = None
    ) -> "Axes":
        """Draw the "schedule", the "front" or the "convergence" on Matplotlib `axes`, and return those.

        With no kind, it is the front of several solutions, else the schedule, if there is one to draw. That
        needs the `instance` if the result was loaded from a file, unless it is built in.
        """
        from gpu_eval.plots import figures, runs

        if kind not in (None, *_PLOTS):
            raise unknown("kind of plot", kind, _PLOTS)
        if kind == "front" or (kind is None and len(self.solutions) > 1):
            if len(self.objectives) < 2:
                raise InputError("a front needs several objectives; plot the schedule or the convergence")
            return figures.on_axes(axes, runs.SIZE, lambda own: runs.fronts([own], {self.algorithm: self}))
        if kind != "convergence":
            if instance := instance or vars(self).get(_INSTANCE) or builtin_instance(self):
                (schedule,) = msgspec.structs.replace(self, solutions=self.solutions[:1]).schedules(instance)
                if kind or schedule.table:
                    return schedule.gantt(axes)
            elif kind:
                raise InputError(f"the schedule needs the instance {self.instance}; pass it as `instance`")
        groups = {self.algorithm: [self]}
        if self.front_history and len(self.solutions) > 1:
            return figures.on_axes(axes, runs.SIZE, lambda own: runs.indicator_convergence([own], groups))
        return figures.on_axes(axes, runs.SIZE, lambda own: runs.convergence(own, groups))

    def to_dict(self) -> Document:
        return msgspec.json.decode(msgspec.json.encode(self))

    def save(self, path: str | os.PathLike[str], *, replace: bool = False) -> None:
        files.write(Path(path), files.json_text(self.to_dict()), replace=replace)


def remember_instance(result: Result, instance: Instance) -> Result:
    """For `plot`. It is no field, so it is neither compared nor stored."""
    vars(result)[_INSTANCE] = instance
    return result


def builtin_instance(result: Result) -> Instance | None:
    """The one that the result is for, if it is built in."""
    if result.instance not in builtins():
        return None
    instance = load(result.instance, **result.options)  # type: ignore[arg-type]
    return instance if instance.fingerprint == result.fingerprint else None


def percent_above(value: Fraction | float, reference: Fraction | float) -> float | None:
    """Nothing but 0 is any percentage of 0."""
    if not reference:
        return None if value else 0.0
    return float(100 * (value - reference) / max(reference, -reference))


def audit(result: Result, instance: Instance) -> list[tuple[DrawnSchedule | None, list[str]]]:
    """For each solution: its schedule, unless its genome is invalid, and what is wrong with it."""
    population = result.population(instance)
    invalid = [_genome_fault(instance, genome) for genome in zip(*population, strict=True)]
    schedules = build_schedules(
        instance,
        [[row for row, cause in zip(rows, invalid, strict=True) if not cause] for rows in population],
    )
    return [
        (None, [cause]) if cause else (schedule := next(schedules), _faults(solution, schedule))
        for solution, cause in zip(result.solutions, invalid, strict=True)
    ]


def _genome_fault(instance: Instance, genome: tuple[list[Number], ...]) -> str | None:
    for genes, vector in zip(genome, instance.genome, strict=True):
        if len(genes) != vector.length:
            return f"{vector.name} has {len(genes)} genes, and the instance takes {vector.length}"
    return instance.fault(*map(np.array, genome))


def _faults(solution: Solution, schedule: Schedule) -> list[str]:
    causes, true = check(schedule), schedule.objectives
    for name in true | solution.objectives:
        claimed, value = solution.objectives.get(name), true.get(name)
        comparable = isinstance(value, list) and isinstance(claimed, list) and len(claimed) == len(value)
        if not (np.allclose(claimed, value, rtol=1e-9, atol=0) if comparable else claimed == value):  # type: ignore[arg-type]
            causes.append(f"{name} is given as {claimed}, and the schedule has {value}")
    return causes


def result_from(document: Any) -> Result:
    result = parse(versioned(document, "result"), Result)
    if not result.solutions:
        raise InputError("solutions is empty; a result has at least one")
    return result


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` or the command line wrote."""
    with located(path):
        return result_from(text.read_json(Path(path)))
