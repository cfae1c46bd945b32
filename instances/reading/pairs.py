"""Files with a line of machine-time pairs for each job: a flow shop or a job shop, by their routes."""

from collections import Counter

from instances.reading.cells import Row
from instances.reading.layout import Section, nearness
from instances.schema import Number


def fit(section: Section) -> float:
    if not (claimed := section.claimed(2)):
        return 0
    jobs, machines = claimed

    def right(row: Row) -> bool:
        return len(row) == 2 * machines and all(
            isinstance(machine, int) and machine <= machines for machine in row.cells[::2]
        )

    return nearness(section.body, jobs, right)


def one_route(section: Section) -> bool:
    """Whether every whole line visits each machine once, in the same order."""
    width = max(map(len, section.rows))
    routes = Counter(tuple(row.cells[::2]) for row in section.body if len(row) == width)
    return len(routes) == 1 and all(len(set(route)) == len(route) for route in routes)


def read(section: Section) -> tuple[list[list[int]], list[list[Number]]]:
    """Each job's machines (from 0) and times."""
    jobs, machines = section.counts()
    for row in section.body[:jobs]:
        row.expect(2 * machines, f"a machine and a time for each of {machines} operations")
    section.expect_rows(jobs, "one for each job")
    routes = [[row.whole(2 * i, "a machine") for i in range(machines)] for row in section.body]
    return zero_based(section.body, routes, machines), [row.numbers()[1::2] for row in section.body]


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
