"""What a flow shop or a flexible job shop may have beside its times: dates, changeovers and breaks."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import msgspec
import numpy as np

from instances.base import frozen
from instances.errors import InputError, located, unknown
from instances.limits import exact, within
from instances.periodic import Periodic, delay
from instances.schema import Document, Natural, Number, parse
from instances.times import Array, from_ticks, to_ticks, total

OBJECTIVES = ("makespan", "total_completion", "total_tardiness", "max_tardiness", "tardy_jobs")
LOADS = ("max_load", "total_load")
NO_DUE = 2**62  # In ticks, for a job that cannot be late.
_DATED = OBJECTIVES[2:]


def named_objectives(given: object, known: Sequence[str]) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = parse([given] if isinstance(given, str) else given, list[str], "objectives")
    for name in names:
        if name not in known:
            raise unknown("objective", name, known)
    if not names or len(set(names)) < len(names):
        raise InputError(f"objectives must be different names, at least one, not {names}")
    return tuple(names)


def _each(given: object, kind: object, key: str, count: int, what: str) -> Any:
    found = parse(given, kind, key)
    if len(found) != count:
        raise InputError(f"{key} has {len(found)} entries for {count} {what}; give one for each")
    return found


_Break = Annotated[list[Number], msgspec.Meta(min_length=2, max_length=3)]  # From, to, and any period.


class Terms:
    """Validated, in ticks. `times` are the shop's own, which must share a scale with these.

    An item is what has a family: a job, or an operation.
    """

    def __init__(
        self,
        times: list[Number],
        place: Callable[[int], str],
        jobs: int,
        machines: int,
        items: int,
        given: dict[str, object],
    ) -> None:
        def listed(key: str, kind: object, count: int, what: str) -> Any:
            return [] if given[key] is None else _each(given[key], kind, key, count, what)

        release = listed("release", list[Number], jobs, "jobs")
        due = listed("due", list[Number | None], jobs, "jobs")
        matrices = listed("changeovers", list[list[list[Number]]], machines, "machines")
        breaks = listed("breaks", list[list[_Break]], machines, "machines")
        self.weights = np.array(listed("weights", list[Natural], jobs, "jobs") or [1] * jobs, np.int64)
        self.resumable: bool = parse(given["resumable"], bool, "resumable")
        count = self._read_families(given["families"], matrices, items)
        spans = [(machine, at) for machine, own in enumerate(breaks) for at in range(len(own))]
        parts: list[tuple[list[Number], Callable[[int], str]]] = [
            (times, place),
            (release, "release[{}]".format),
            ([abs(date or 0) for date in due], "due[{}]".format),
            (
                [time for matrix in matrices for row in matrix for time in row],
                lambda at: "changeovers[{}][{}][{}]".format(*np.unravel_index(at, (machines, count, count))),
            ),
            (
                [edge for own in breaks for span in own for edge in (*span, 0)[:3]],
                lambda at: "breaks[{}][{}]".format(*spans[at // 3]),
            ),
        ]
        starts = np.cumsum([0, *(len(part) for part, _ in parts)])

        def place_of(index: int) -> str:
            part = int(starts.searchsorted(index, "right")) - 1
            return parts[part][1](index - starts[part])

        ticks, self.scale = to_ticks([time for part, _ in parts for time in part], place_of)
        self.times, releases, dates, changes, edges = np.split(ticks, starts[1:-1])
        self.release = releases if release else np.zeros(jobs, np.int64)
        signed = [
            NO_DUE if date is None else -tick if date < 0 else tick
            for date, tick in zip(due, dates.tolist(), strict=True)
        ]
        self.due = np.array(signed or [NO_DUE] * jobs, np.int64)
        self.changeovers = changes.reshape(machines, count, count)  # By machine, from and to.
        self._read_breaks(breaks, spans, edges.reshape(-1, 3).tolist(), machines)
        self.has_release, self.has_due = bool(self.release.any()), bool((self.due < NO_DUE).any())
        self.has_weights, self.has_changeovers = bool((self.weights != 1).any()), bool(changes.any())
        self.has_breaks = bool(len(self.breaks) or any(self._periodic))
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def _read_families(self, given: object, matrices: list[list[list[Number]]], items: int) -> int:
        """Returns their number."""
        if given is not None and not matrices:
            raise InputError("families only serve changeovers; give those too, or leave it out")
        listed = range(items) if given is None else _each(given, list[Natural], "families", items, "jobs")
        self.families, count = np.array(listed, np.int64), len(matrices[0]) if matrices else 0
        within(len(matrices) * count**2, "changeover times", least=0)
        if given is None and matrices and count != items:
            raise InputError(
                f"changeovers[0] has {count} rows; without families it needs {items}, one for each job or "
                f"operation"
            )
        for machine, matrix in enumerate(matrices):
            if [len(row) for row in matrix] != [count] * count:
                raise InputError(
                    f"changeovers[{machine}] must be {count} rows of {count} times, one for each pair of "
                    f"families"
                )
        if matrices and self.families.max() >= count:
            raise InputError(
                f"families: {self.families.max()} is outside 0..{count - 1}, the rows of changeovers; they "
                f"count from 0"
            )
        return count

    def _read_breaks(
        self, given: list[list[_Break]], places: list[tuple[int, int]], ticks: list[list[int]], machines: int
    ) -> None:
        once: list[list[tuple[int, int]]] = [[] for _ in range(machines)]
        self._periodic: list[list[Periodic]] = [[] for _ in range(machines)]
        for (machine, at), (start, end, period) in zip(places, ticks, strict=True):
            if end < start:
                raise InputError(f"breaks[{machine}][{at}] ends before it begins; write [from, to]")
            if len(given[machine][at]) == 2:
                once[machine].append((start, end))
            elif period <= end - start:
                raise InputError(
                    f"breaks[{machine}][{at}] is no shorter than its period; write [from, to, period]"
                )
            elif start < end:
                self._periodic[machine].append(Periodic(start, end, period))
        self._merge_breaks(once)
        self._once = [self.breaks_of(machine) for machine in range(machines)]

    def _merge_breaks(self, by_machine: list[list[tuple[int, int]]]) -> None:
        merged: list[list[int]] = []
        for machine, spans in enumerate(by_machine):
            for start, end in sorted(spans):
                if merged and merged[-1][0] == machine and start <= merged[-1][2]:
                    merged[-1][2] = max(merged[-1][2], end)
                elif start < end:
                    merged.append([machine, start, end])
        table = np.array(merged, np.int64).reshape(-1, 3)
        self.breaks = frozen(np.ascontiguousarray(table[:, 1:]))
        self.first_break = frozen(table[:, 0].searchsorted(np.arange(len(by_machine) + 1)))

    def _repeat_breaks(self, work: int, steps: int, longest: Array) -> None:
        """List the periodic breaks for as long as a schedule can last."""
        delays = []
        for machine, own in enumerate(self._periodic):
            with located(f"breaks[{machine}]"):
                delays += [delay(own, int(longest[machine]), self.resumable)] if own else []
        starts = [each.start for own in self._periodic for each in own]
        end = exact(
            max(int(self.release.max()), int(self.breaks.max(initial=0)), *starts)
            + work
            + steps * max(delays)
        )
        within(sum(end // each.period for own in self._periodic for each in own), "breaks", least=0)
        self._merge_breaks(
            [
                [*map(tuple, once.tolist()), *(span for each in own for span in each.until(end))]
                for once, own in zip(self._once, self._periodic, strict=True)
            ]
        )

    def breaks_of(self, machine: int) -> Array:
        return self.breaks[self.first_break[machine] : self.first_break[machine + 1]]

    def horizon(self, work: int, steps: int, longest: Array, objectives: Sequence[str]) -> int:
        """A bound on every time of a schedule, from one that holds without releases and breaks.

        At most `steps` operations wait for each other, and `longest` has each machine's longest.
        """
        if any(self._periodic):
            self._repeat_breaks(work, steps, longest)
        for name in objectives:
            if name in _DATED and not self.has_due:
                raise InputError(f"the objective {name} needs due dates; give due, or choose another")
        latest = exact(work + int(max(self.release.max(), self.breaks.max(initial=0))))
        exact(self.largest(latest, objectives))
        return latest

    def largest(self, horizon: int, objectives: Sequence[str]) -> int:
        """A bound on these objectives."""
        late, weight = horizon - min(int(self.due.min()), 0), total(self.weights)
        bounds = {"total_completion": horizon * weight, "total_tardiness": late * weight}
        bounds |= {"max_tardiness": late, "tardy_jobs": weight * self.scale}
        return max(bounds.get(name, horizon) for name in objectives)

    def value(self, objective: str, ends: Array) -> Array:
        """From the ends of the jobs, along the last axis. A count of jobs is held in ticks like the rest."""
        if objective in ("makespan", "total_completion"):
            return ends.max(axis=-1) if objective == "makespan" else ends @ self.weights
        late = np.maximum(ends - self.due, 0)
        if objective == "max_tardiness":
            return late.max(axis=-1)
        return (
            late @ self.weights if objective == "total_tardiness" else (late > 0) @ self.weights * self.scale
        )

    @property
    def features(self) -> list[str]:
        """What changes the times of a schedule, in words."""
        flags = {
            "release dates": self.has_release,
            "changeovers": self.has_changeovers,
            "breaks": self.has_breaks,
        }
        return [name for name, flag in flags.items() if flag]

    def model(self) -> dict[str, object]:
        """Only what differs from the default, so that a plain shop keeps its fingerprint."""

        def shown(ticks: Array) -> Any:
            return from_ticks(ticks, self.scale).tolist()

        found: Document = {"release": shown(self.release)} if self.has_release else {}
        if self.has_due:
            found["due"] = [
                None if none else date for date, none in zip(shown(self.due), self.due == NO_DUE, strict=True)
            ]
        if self.has_weights:
            found["weights"] = self.weights.tolist()
        if self.has_changeovers:
            found["changeovers"] = shown(self.changeovers)
            if not np.array_equal(self.families, np.arange(self.changeovers.shape[1])):
                found["families"] = self.families.tolist()
        if self.has_breaks:
            found["breaks"] = [
                shown(once) + shown(np.array(sorted(set(own)), np.int64))
                for once, own in zip(self._once, self._periodic, strict=True)
            ]
        return found | ({"resumable": True} if self.resumable and self.has_breaks else {})
