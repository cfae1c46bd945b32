"""Flow shop files that begin with their counts: matrices either way round, and machine-time pairs."""

import numpy as np

from instances.base import Instance
from instances.errors import InputError
from instances.flowshop.model import FlowShop
from instances.reading import pairs
from instances.reading.layout import Layout, Section, nearness
from instances.schema import Number
from instances.tables import layouts as table
from instances.tables.reading import HEADER_ROW, JOB_MAJOR, MACHINE_MAJOR, MATRIX


def _counted(section: Section) -> bool:
    """Whether the first row is counts. With --format, a matrix may come without them."""
    widths = {len(row) for row in section.body}
    claimed = section.claimed(2, 3, 4, 5)
    if not claimed or widths != {len(section.rows[0])}:
        return bool(claimed)
    return sorted(claimed) == sorted([len(section.body), *widths])


def _matrix(section: Section, rows: int, columns: int, row_is: str, column_is: str) -> list[list[Number]]:
    try:
        for row in section.body[:rows]:
            row.expect(columns, f"a time for each {column_is}")
        section.expect_rows(rows, f"one for each {row_is}")
    except InputError as error:
        hint = (
            ". If the first row is times and not counts, pass --format matrix, or --format machine-major "
            "if each row is a machine"
        )
        raise InputError(f"{error}{hint * (not _counted(section))}") from None
    return [row.numbers() for row in section.body]


def read_job_major(section: Section) -> Instance:
    if section.told and not _counted(section):
        return table.read(section, JOB_MAJOR)
    jobs, machines = section.counts()
    return FlowShop(_matrix(section, jobs, machines, "job", "machine"))


def read_machine_major(section: Section) -> Instance:
    if section.told and not _counted(section):
        return table.read(section, MACHINE_MAJOR)
    jobs, machines = section.counts()
    return FlowShop(np.array(_matrix(section, machines, jobs, "machine", "job"), object).T)


def read_pairs(section: Section) -> FlowShop:
    routes, times = pairs.read(section, whole=True)
    for row, route in zip(section.body, routes, strict=True):
        if route != routes[0] or len(set(route)) < len(route):
            raise row.error("the jobs do not all visit each machine once in one order; use --format jobshop")
    return FlowShop(times)


def _fit_matrix(section: Section, header: int, jobs_in_rows: bool) -> float:
    # More numbers after the counts are a bound or a seed, unless they make a row like the others.
    longer = (
        header == 2
        and section.body
        and len(section.rows[0]) != len(section.body[0])
        and section.claimed(3, 4)
    )
    claimed = section.claimed(header) or longer
    if not claimed or (table.has_header(section) and not _counted(section)):
        return 0
    rows, columns = claimed if jobs_in_rows else reversed(claimed)
    return nearness(section.body, rows, lambda row: len(row) == columns) * (
        0.9 if longer and rows != columns else 0.1 if longer else 1
    )


LAYOUTS = (
    Layout("taillard", lambda section: _fit_matrix(section, 5, False), read_machine_major),
    Layout("job-major", lambda section: _fit_matrix(section, 2, True), read_job_major),
    Layout(
        "machine-major",
        lambda section: (
            0 if section.claimed(2) == (1, 1) or section.by_job else _fit_matrix(section, 2, False)
        ),
        read_machine_major,
    ),
    Layout("pairs", lambda section: pairs.fit(section) * pairs.one_route(section), read_pairs),
    Layout("table", table.fit, table.read),
    *map(table.only_when_told, (MATRIX, HEADER_ROW)),
)
