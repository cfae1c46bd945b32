"""Flow shop data."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from instances.base import Detail, frozen
from instances.dated import DatedShop, keywords
from instances.errors import InputError, unknown
from instances.genes import Permutation
from instances.limits import exact, within
from instances.schema import Document, Number, is_frame, parse
from instances.tables.frames import flow_times, read_frame, with_keywords
from instances.terms import OBJECTIVES, Terms, named_objectives
from instances.times import Array, from_ticks, total

FLOWS = BUFFERED, BLOCKING, NO_WAIT, NO_IDLE = "buffered", "blocking", "no-wait", "no-idle"


class FlowShop(DatedShop):
    """Every job visits the machines in order, for `times[job][machine]`. A zero time still visits.

    `times` may be a DataFrame, which is read as a table is. docs/variants.md describes the keywords.
    """

    problem = "flowshop"
    usual_objectives = ("makespan",)

    def __init__(
        self,
        times: object,
        *,
        flow: str = BUFFERED,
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
        if is_frame(times):
            sheet = read_frame(times)
            times, given, self.reading = flow_times(sheet), with_keywords(sheet, given), sheet.reading
        if isinstance(times, np.ndarray):
            within(times.size, "operations")
        rows = parse(times, list[list[Number]], "times")
        self.jobs = jobs = within(len(rows), "jobs")
        self.machines = machines = within(len(rows[0]), "machines")
        within(jobs * machines, "operations")
        for job, row in enumerate(rows):
            if len(row) != machines:
                raise InputError(f"times[{job}] has {len(row)} times and times[0] has {machines}")
        if flow not in FLOWS:
            raise unknown("flow", flow, FLOWS)
        self.flow, self.objectives = flow, named_objectives(objectives, OBJECTIVES) or self.usual_objectives
        self.chosen = None if self.objectives == self.usual_objectives else self.objectives
        flat = [time for row in rows for time in row]
        self.terms = terms = Terms(
            flat, lambda at: "times[{}][{}]".format(*divmod(at, machines)), jobs, machines, jobs, given
        )
        if terms.has_breaks and flow != BUFFERED:
            raise InputError(f'breaks cannot be combined with the flow {flow}; they need "flow": "buffered"')
        self.ticks, self.scale = terms.times.reshape(jobs, machines), terms.scale
        self.changeovers = np.pad(terms.changeovers, ((0, 0), (0, 1), (0, 0)))
        if terms.has_changeovers:
            counts = np.bincount(terms.families, minlength=self.changeovers.shape[2])
            self.changeovers[:, :-1] *= np.outer(counts, counts) > np.diag(counts)
        self.horizon = terms.horizon(
            self._longest_path(), jobs + machines, self.ticks.max(axis=0), self.objectives
        )
        self._set_genes({"sequence": Permutation(jobs)})
        if self.is_plain:
            self.detail = Detail(
                "insertions", (jobs, jobs), np.int32 if self.horizon < 2**31 else np.int64, transposed=True
            )
        self._name_machines(given["machine_names"])
        self._freeze(name, given["job_names"], jobs)

    def _longest_path(self) -> int:
        work = exact(total(self.ticks))
        if self.flow in (BUFFERED, BLOCKING):
            # Each cell of a path through the grid is the first of its job or the first of its machine.
            # A path that a blocked job leads back to an earlier machine may come down once more.
            back = 1 + (self.flow == BLOCKING)
            work = min(work, total(self.ticks.max(0)) + back * total(self.ticks.max(1)))
        longest = self.changeovers.max(axis=1, initial=0)[
            :, self.terms.families if self.terms.has_changeovers else []
        ]
        return work + total(longest if self.flow == NO_IDLE else longest.max(axis=0))

    @property
    def times(self) -> Array:
        return from_ticks(self.ticks, self.scale)

    @property
    def size(self) -> str:
        return ", ".join([f"{self.jobs} jobs, {self.machines} machines", *self.features])

    @property
    def features(self) -> list[str]:
        return [f"{self.flow} flow"] * (self.flow != BUFFERED) + super().features

    @property
    def options(self) -> Document:
        return {"objectives": list(self.objectives), "flow": self.flow}

    def model(self) -> dict[str, object]:
        return {
            "times": self.times.tolist(),
            **({} if self.flow == BUFFERED else {"flow": self.flow}),
        } | self._terms_model()

    @cached_property
    def changeovers_by_pair(self) -> Array:
        """By from, to and machine, so that one job's lie together."""
        return frozen(np.ascontiguousarray(self.changeovers.transpose(1, 2, 0)))

    @cached_property
    def lower_bound(self) -> int:
        """Each job alone; for the makespan also Taillard's: a machine's load, with the least around it."""
        through = self.terms.release[:, None] + self.ticks.cumsum(axis=1)
        alone = int(self.terms.value(self.objectives[0], through[:, -1]))
        if self.objectives[0] != "makespan":
            return alone
        before, after = through - self.ticks, through[:, -1:] - through
        return max(alone, int((before.min(0) + self.ticks.sum(0) + after.min(0)).max()))
