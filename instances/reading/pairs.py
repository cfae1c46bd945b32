"""Files with a line of machine-time pairs for each job: a flow shop or a job shop, by their routes."""

from collections import Counter

from instances.reading.cells import Row
from instances.reading.layout import Section, nearness
from instances.schema import Number


def _values(row: Row) -> Row:
    """Some files end each job with -1 -1."""
    return Row(row.line, row.texts[:-2], row.cells[:-2]) if row.cells[-2:] == [-1, -1] else row


def fit(section: Section) -> float:
    if not (claimed := section.claimed(2)):
        return 0
    jobs, machines = claimed

    def has_pairs(row: Row) -> bool:
        return len(row) % 2 == 0 and all(
            isinstance(machine, int) and machine <= machines for machine in row.cells[::2]
        )

    rows = list(map(_values, section.body))
    usual = nearness(rows, jobs, lambda row: len(row) == 2 * machines and has_pairs(row))
    return max(usual, 0.93 * (len(rows) == jobs and all(map(has_pairs, rows))))  # Routes of other lengths.


def one_route(section: Section) -> bool:
    """Whether every whole line visits each machine once, in the same order."""
    width, rows = 2 * (section.claimed(2) or (0, 0))[1], list(map(_values, section.body))
    routes = Counter(tuple(row.cells[::2]) for row in rows if len(row) == width)
    return (
        len(routes) == 1
        and routes.total() >= len(rows) - 1
        and all(len(set(route)) == len(route) for route in routes)
    )


def read(section: Section, whole: bool = False) -> tuple[list[list[int]], list[list[Number]]]:
    """Each job's machines (from 0) and times. Routes may differ in length, unless they must be `whole`."""
    jobs, machines = section.counts()
    rows = list(map(_values, section.body))
    lengths = Counter(map(len, rows[:jobs]))
    for row in rows[:jobs]:
        # One line that differs from all the others is more likely damaged than meant.
        alone = (
            len(lengths) == 2 and lengths[len(row)] == 1 and (jobs > 2 or len(row) != 2 * machines in lengths)
        )
        if len(row) % 2 or (whole and not alone and len(row) != 2 * machines):
            row.expect(2 * machines, f"a machine and a time for each of {machines} operations")
        if alone and (whole or not section.told):
            usual = next(length for length in lengths if length != len(row))
            raise row.error(
                f"expected {usual} values, as on the other lines, and found {len(row)}; mend the line, or "
                f"pass --format jobshop if the route is meant"
            )
    section.expect_rows(jobs, "one for each job")
    routes = [[row.whole(at, "a machine") for at in range(0, len(row), 2)] for row in rows]
    return zero_based(rows, routes, machines), [row.numbers()[1::2] for row in rows]


def zero_based(rows: list[Row], numbers: list[list[int]], machines: int) -> list[list[int]]:
    """Each row's machine numbers from 0. A file counts from 1 unless a machine 0 appears in it."""
    first = 0 if any(0 in row for row in numbers) else 1
    for row, found in zip(rows, numbers, strict=True):
        if max(found, default=first) >= first + machines:
            raise row.error(
                f"machine {max(found)} is outside {first}..{first + machines - 1}; "
                "mend it, or the number of machines in the header"
            )
    return [[machine - first for machine in row] for row in numbers]
