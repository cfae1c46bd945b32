"""Flexible job shop data. Operations are numbered job by job."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from instances.base import Detail, frozen
from instances.dated import DatedShop, keywords
from instances.errors import InputError, unknown
from instances.genes import Options, Repetitions
from instances.limits import within
from instances.schema import Document, Natural, Number, is_frame, parse
from instances.tables.frames import read_frame, with_keywords
from instances.terms import LOADS, OBJECTIVES, Terms, named_objectives
from instances.times import Array, from_ticks, total


class FlexibleJobShop(DatedShop):
    """`jobs[job][operation]` lists the (machine, time) choices of an operation. It may be a DataFrame.

    `setup[from][to]` is paid when a job moves between machines, by the machine or by the job
    (`setup_on`). A machine works only while it holds a unit of each type in `needs[machine]`, of which
    there are `resources[type]`. docs/variants.md describes the other keywords.
    """

    problem = "fjsp"
    usual_objectives = ("makespan", "max_load")

    def __init__(
        self,
        jobs: object,
        machines: int | None = None,
        *,
        setup: object = None,
        setup_on: Literal["machine", "job"] = "machine",
        resources: object = None,
        needs: object = None,
        objectives: Sequence[str] | str | None = None,
        release: object = None,
        due: object = None,
        weights: object = None,
        changeovers: object = None,
        families: object = None,
        breaks: object = None,
        resumable: bool = False,
        name: str | None = None,
        job_names: Sequence[str] | None = None,
        machine_names: Sequence[str] | None = None,
    ) -> None:
        given = keywords(
            release, due, weights, changeovers, families, breaks, resumable, job_names, machine_names
        )
        if is_frame(jobs):
            sheet = read_frame(jobs)
            if machines not in (None, sheet.machines):
                raise InputError(f"machines is {machines}, and the table has {sheet.machines}; leave it out")
            jobs = sheet.as_routes()
            machines = sheet.machines
            given = with_keywords(sheet, given)
            self.reading = sheet.reading
        if machines is None:
            raise InputError("the key 'machines' is missing")
        self.machines = within(parse(machines, int, "machines"), "machines")
        routes = parse(jobs, list[list[list[tuple[int, Number]]]], "jobs")
        self.jobs = within(len(routes), "jobs")
        self.operations = within(sum(map(len, routes)), "operations")
        within(self.operations * self.machines, "operation-machine pairs")
        if setup_on not in ("machine", "job"):
            raise unknown("setup_on", setup_on, ["machine", "job"])
        self.setup_on = setup_on
        self.first_operation = np.cumsum([0, *map(len, routes)]).astype(np.int32)
        self.job_of = np.repeat(np.arange(self.jobs, dtype=np.int32), np.diff(self.first_operation))
        self.chosen = named_objectives(objectives, OBJECTIVES + LOADS)
        self.objectives = self.chosen or self.usual_objectives
        if families is not None:
            nested = parse(families, list[list[Natural]], "families")
            if list(map(len, nested)) != list(map(len, routes)):
                raise InputError(
                    "families must have a list for each job, with a family for each of its operations"
                )
            given["families"] = [family for route in nested for family in route]
        self._read_times(self._choices(routes), setup, given)
        self._read_resources(resources, needs)
        longest = np.maximum.reduceat(self.choice_ticks, self.first_choice[:-1])
        self.changeovers = self._possible_changeovers()
        between = int(self.setup_ticks.max()) + int(self.changeovers.max(initial=0))
        np.maximum.at(by_machine := np.zeros(self.machines, np.int64), self.choice_machine, self.choice_ticks)
        work = total(longest) + self.operations * between
        self.horizon = self.terms.horizon(work, self.operations, by_machine, self.objectives)
        self._set_genes(
            {
                "sequence": Repetitions(np.diff(self.first_operation)),
                "machines": Options(self.first_choice, self.choice_machine, self.machines),
            }
        )
        self.detail = Detail("start_times", (self.operations,), np.int64)
        self._name_machines(given["machine_names"])
        self._freeze(name, given["job_names"], self.jobs)

    def _choices(self, routes: list[list[list[tuple[int, Number]]]]) -> list[dict[int, Number]]:
        found = []
        for job, route in enumerate(routes):
            if not route:
                raise InputError(f"jobs[{job}] has no operation; give it one or remove it")
            for step, pairs in enumerate(route):
                place = f"jobs[{job}][{step}]"
                if not pairs:
                    raise InputError(f"{place} has no machine; give it at least one [machine, time]")
                choices: dict[int, Number] = {}
                for machine, time in pairs:
                    if not 0 <= machine < self.machines:
                        raise InputError(
                            f"{place}: machine {machine} is outside 0..{self.machines - 1}; "
                            "machines count from 0"
                        )
                    if machine in choices and choices[machine] != time:
                        raise InputError(f"{place} gives machine {machine} two different times; keep one")
                    choices[machine] = time
                found.append(dict(sorted(choices.items())))
        return found

    def _read_times(self, choices: list[dict[int, Number]], setup: object, given: dict[str, object]) -> None:
        count = self.machines
        rows = [] if setup is None else parse(setup, list[list[Number]], "setup")
        if setup is not None and [len(row) for row in rows] != [count] * count:
            raise InputError(f"setup must be {count} rows of {count} times, one for each pair of machines")
        self.first_choice = np.cumsum([0, *map(len, choices)]).astype(np.int32)
        self.choice_machine = np.array([machine for each in choices for machine in each], np.int32)
        times = [time for each in choices for time in each.values()]

        def place(index: int) -> str:
            if index >= len(times):
                return "setup[{}][{}]".format(*divmod(index - len(times), count))
            return "jobs[{}][{}]".format(
                *self.locate(int(self.first_choice.searchsorted(index, "right")) - 1)
            )

        self.terms = Terms(
            times + [time for row in rows for time in row], place, self.jobs, count, self.operations, given
        )
        ticks, self.scale = self.terms.times, self.terms.scale
        self.choice_ticks = ticks[: len(times)]
        # The extra row of zeros is for a job's first operation, which comes from no machine.
        self.setup_ticks = np.zeros((count + 1, count), np.int64)
        self.setup_ticks[: len(rows)] = ticks[len(times) :].reshape(-1, count)
        self.has_setups = bool(self.setup_ticks.any())

    def _possible_changeovers(self) -> Array:
        """Files fill the others with a large number, which must not widen the integers."""
        table, families = np.pad(self.terms.changeovers, ((0, 0), (0, 1), (0, 0))), self.terms.families
        for machine, matrix in enumerate(table if self.terms.has_changeovers else ()):
            operations = self.choice_operation[self.choice_machine == machine]
            counts = np.bincount(families[operations], minlength=len(matrix) - 1)
            alone = np.zeros(len(matrix) - 1, int)
            alone[families[operations]] = operations
            backward = (self.job_of[alone][:, None] == self.job_of[alone]) & (alone[:, None] >= alone)
            pairs = np.outer(counts, counts)
            matrix[:-1] *= pairs > backward * (pairs == 1)
        return table

    def _read_resources(self, resources: object, needs: object) -> None:
        if (resources is None) != (needs is None):
            raise InputError("resources and needs go together; give both or neither")
        self.resources = tuple(parse([] if resources is None else resources, list[Natural], "resources"))
        within(len(self.resources), "resource types", least=0)
        lists = [[]] * self.machines if needs is None else parse(needs, list[list[int]], "needs")
        if len(lists) != self.machines:
            raise InputError(f"needs has {len(lists)} lists for {self.machines} machines; give one for each")
        for machine, kinds in enumerate(lists):
            if len(set(kinds)) < len(kinds):
                raise InputError(f"needs[{machine}] repeats a type; a machine takes one unit of each")
            for kind in kinds:
                if not 0 <= kind < len(self.resources):
                    raise InputError(
                        f"needs[{machine}]: there is no resource type {kind}; types count from 0"
                    )
                if not self.resources[kind]:
                    raise InputError(
                        f"needs[{machine}]: resources[{kind}] has no units; give it at least one"
                    )
        self.needs = tuple(map(tuple, lists))
        self.has_resources = any(self.needs)

    def locate(self, operation: int) -> tuple[int, int]:
        """The job of an operation, and its place in the job."""
        job = int(self.job_of[operation])
        return job, operation - int(self.first_operation[job])

    @cached_property
    def choice_operation(self) -> Array:
        return frozen(np.repeat(np.arange(self.operations), np.diff(self.first_choice)))

    @cached_property
    def durations(self) -> Array:
        """Ticks by operation and machine; -1 where the machine cannot do the operation."""
        table = np.full((self.operations, self.machines), -1, np.int32 if self.horizon < 2**30 else np.int64)
        table[self.choice_operation, self.choice_machine] = self.choice_ticks
        return frozen(table)

    @cached_property
    def uses(self) -> Array:
        """Whether a machine needs a resource type, by machine and type."""
        table = np.zeros((self.machines, len(self.resources)), bool)
        for machine, kinds in enumerate(self.needs):
            table[machine, list(kinds)] = True
        return frozen(table)

    @cached_property
    def units(self) -> list[int]:
        """The units of each type that can be at work together: no more than the machines that need it."""
        return [min(pair) for pair in zip(self.resources, self.uses.sum(0).tolist(), strict=True)]

    @cached_property
    def binding_types(self) -> list[int]:
        """The resource types that can delay an operation: with fewer units than machines that need them."""
        return [kind for kind, users in enumerate(self.uses.sum(0)) if self.units[kind] < users]

    @property
    def size(self) -> str:
        return f"{self.jobs} jobs, {self.machines} machines, {self.operations} operations" + "".join(
            f", {each}" for each in self.features
        )

    @property
    def options(self) -> Document:
        return {"setup_on": self.setup_on, "no_resources": not self.resources} | super().options

    def model(self) -> dict[str, object]:
        times = from_ticks(self.choice_ticks, self.scale).tolist()
        pairs = [list(pair) for pair in zip(self.choice_machine.tolist(), times, strict=True)]
        operations = [pairs[a:b] for a, b in pairwise(self.first_choice.tolist())]
        model: Document = {
            "machines": self.machines,
            "jobs": [operations[a:b] for a, b in pairwise(self.first_operation.tolist())],
        }
        if self.has_setups:
            model |= {
                "setup": from_ticks(self.setup_ticks[:-1], self.scale).tolist(),
                "setup_on": self.setup_on,
            }
        if self.resources:
            model |= {"resources": list(self.resources), "needs": [list(kinds) for kinds in self.needs]}
        model |= self._terms_model()
        if flat := model.get("families"):
            model["families"] = [flat[a:b] for a, b in pairwise(self.first_operation.tolist())]
        return model

    @cached_property
    def lower_bound(self) -> int:
        """The longest job, or the work that only one machine, one resource type or the shop can do."""
        starts = self.first_choice[:-1]
        least = np.minimum.reduceat(self.choice_ticks, starts)
        through = np.append(0, least.cumsum())
        before = through[:-1] - through[self.first_operation[self.job_of]] + self.terms.release[self.job_of]
        after = through[self.first_operation[self.job_of + 1]] - through[1:]
        if (objective := self.objectives[0]) in LOADS:
            work = total(least)
            return work if objective == "total_load" else max(-(-work // self.machines), int(least.max()))
        if objective != "makespan":
            return int(self.terms.value(objective, (before + least)[self.first_operation[1:] - 1]))
        alone = np.where(np.diff(self.first_choice) == 1, self.choice_machine[starts], -1)

        def shared(among: Array, capacity: int) -> int:
            if not among.any():
                return 0
            return int(before[among].min() - (-least[among].sum() // capacity) + after[among].min())

        bounds = [int((before + least + after).max()), shared(least >= 0, self.machines)]
        bounds += [shared(alone == machine, 1) for machine in range(self.machines)]
        for uses, units in zip(self.uses.T, self.units, strict=True):
            bounds.append(shared(np.minimum.reduceat(uses[self.choice_machine], starts), units))
        return max(bounds)

    def invalid(self, *vectors: Array) -> Array:
        return super().invalid(*vectors) | (self.durations[np.arange(self.operations), vectors[1]] < 0).any(1)

    def fault(self, *genome: Array) -> str | None:
        if cause := super().fault(*genome):
            return cause
        for operation in np.flatnonzero(self.durations[np.arange(self.operations), genome[1]] < 0)[:1]:
            job, step = self.locate(int(operation))
            eligible = np.flatnonzero(self.durations[operation] >= 0).tolist()
            return (
                f"machines[{operation}] is {genome[1][operation]}, which is not eligible for job {job}, "
                f"operation {step}; choose from {eligible}"
            )
        return None
