"""A finished schedule, and the tests that the problems' checkers share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from instances import notebook
from instances.base import Instance
from instances.schema import Document
from instances.times import Array, from_ticks

Table = dict[str, Array]
_TIMES = ("start", "end", "setup", "adjustment", "changeover", "blocked")


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """One decoded genome.

    `operations` lists what runs where and when, and `objectives` its values. A re-entrant schedule
    also has `maintenance` and `carbon`. The tables hold the same as columns, with times in ticks.
    """

    instance: Instance
    genome: dict[str, list[int]]
    values: Array
    table: Table = field(repr=False)
    maintenance_table: Table = field(default_factory=dict, repr=False)
    carbon: dict[str, list[float]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Schedule of {self.instance.name!r}: {self.objectives}>"

    def _repr_html_(self) -> str:
        return notebook.card(f"A schedule of {self.instance.name}", self.objectives, self.operations)

    @property
    def objectives(self) -> Document:
        return self.instance.listed(self.values)

    @property
    def operations(self) -> list[dict[str, object]]:
        return _rows(self.columns(self.table))

    @property
    def maintenance(self) -> list[dict[str, object]]:
        return _rows(self.columns(self.maintenance_table))

    def columns(self, table: Table) -> dict[str, list[Any]]:
        """One of the tables in the user's unit, with any names."""
        found = {
            key: (from_ticks(each, self.instance.scale) if key in _TIMES else each).tolist()
            for key, each in table.items()
        }
        for key, title, names in (
            ("job", "name", self.instance.job_names),
            ("machine", "machine_name", self.instance.machine_names),
        ):
            if names and key in found:
                found[title] = [names[at] for at in found[key]]
        return found


def _rows(columns: dict[str, list[Any]]) -> list[Document]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class Faults(list[str]):
    """The rules that a schedule breaks, each with its first case."""

    def __init__(self, table: Table, *keys: str) -> None:
        super().__init__()
        self._table, self._keys = table, keys

    def add(self, broken: Array, cause: str, rows: Array | None = None) -> None:
        """Note `cause` if any of `broken` is true. It speaks of `rows`, or of the whole table."""
        if broken.ndim > 1:
            broken = np.asarray(broken.any(axis=1))
        if broken.any():
            row = broken.argmax() if rows is None else rows[broken.argmax()]
            self.append(", ".join(f"{key} {self._table[key][row]}" for key in self._keys) + f" {cause}")

    def objective(self, name: str, claimed: Any, true: Any, tolerance: float = 0) -> None:
        same = np.allclose(claimed, true, rtol=tolerance, atol=tolerance) if tolerance else claimed == true
        if not same:
            self.append(f"{name} is given as {claimed}, and the schedule has {true}")


def neighbours(group: Array, *order: Array) -> tuple[Array, Array]:
    """Rows that directly follow one another within a group, when sorted by `order`."""
    rows = np.lexsort((*reversed(order), group))
    same = group[rows[1:]] == group[rows[:-1]]
    return rows[:-1][same], rows[1:][same]


def lists_exactly(table: Table, **wanted: Array) -> bool:
    """Whether these columns hold each wanted row once. The wanted rows are in sorted order."""
    rows = np.lexsort([table[key] for key in reversed(wanted)])
    return all(np.array_equal(table[key][rows], column) for key, column in wanted.items())
