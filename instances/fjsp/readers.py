"""FJSPLIB, classic job shop and Wu-Chien files."""

from instances.errors import InputError
from instances.fjsp import matrices
from instances.fjsp.model import FlexibleJobShop
from instances.reading import pairs
from instances.reading.cells import Row
from instances.reading.layout import Layout, Section, nearness
from instances.schema import Number
from instances.tables.layouts import only_when_told
from instances.tables.reading import LONG, OPERATIONS

Choices = list[tuple[int, Number]]


def _choices(row: Row, start: int, count: int) -> Choices:
    if count == 0:
        raise row.error("an operation has no machine; give it at least one machine and time")
    row.whole(start + 2 * count - 2, "the operation's last machine")
    if start + 2 * count > len(row):
        raise row.error("the last machine has no time; the line may be cut short")
    times = row.numbers(start, start + 2 * count)[1::2]
    return [(row.whole(start + 2 * i, "a machine"), time) for i, time in enumerate(times)]


def _fjsplib_job(row: Row) -> list[Choices]:
    route, column = [], 1
    for step in range(row.whole(0, "the number of operations")):
        count = row.whole(column, f"the number of machines of operation {step + 1}")
        route.append(_choices(row, column + 1, count))
        column += 1 + 2 * count
    if column < len(row) or not route:
        raise row.error(f"the line declares {len(route)} operations and has {len(row) - column} values more")
    return route


def fit_fjsplib(section: Section) -> float:
    if not (claimed := section.claimed(2, 3)):
        return 0

    def right(row: Row) -> bool:
        try:
            _fjsplib_job(row)
        except InputError:
            return False
        return True

    fit = nearness(section.body, claimed[0], right)
    # A third number in the header is itself a sign, where every line is damaged.
    return fit + 0.1 if section.claimed(3) and fit == 0.2 else fit


def read_fjsplib(section: Section) -> FlexibleJobShop:
    jobs, machines = section.counts()
    routes = [_fjsplib_job(row) for row in section.body[:jobs]]
    section.expect_rows(jobs, "one for each job")
    numbers = [[machine for choices in route for machine, _ in choices] for route in routes]
    shift = numbers[0][0] - pairs.zero_based(section.body, numbers, machines)[0][0]
    return FlexibleJobShop(
        [[[(machine - shift, time) for machine, time in choices] for choices in route] for route in routes],
        machines,
    )


def read_jobshop(section: Section) -> FlexibleJobShop:
    routes, times = pairs.read(section)
    jobs = [[[pair] for pair in zip(*job, strict=True)] for job in zip(routes, times, strict=True)]
    return FlexibleJobShop(jobs, section.counts()[1])


def fit_wu_chien(section: Section) -> float:
    widths = [len(row) for row in section.rows[:5]]
    return float(widths[3:] == [1, 3])


def read_wu_chien(section: Section) -> FlexibleJobShop:
    rows = section.rows
    if len(rows) < 6:
        raise rows[-1].error("the file ends before its machines and setups; it is cut short")
    units = [[row.whole(i, "a number of units") for i in range(len(row))] for row in rows[:3]]
    operations = rows[3].whole(0, "the number of operations")
    # The count of machines is not written, but the first row of setups is as wide. Three machines
    # make every row as wide as a machine's, and then only the number of rows tells.
    machines = next((len(row) for row in rows[4:] if len(row) != 3), 3)
    if len(rows) == 10 + operations and all(len(row) == 3 for row in rows[4:10]):
        machines = 3
    needs = [_needs(row, units) for row in rows[4 : 4 + machines]]
    setup = rows[4 + machines : 4 + 2 * machines]
    for row in setup:
        row.expect(machines, "a setup time to each machine")
    listed = Section([rows[3], *rows[4 + 2 * machines :]])
    listed.expect_rows(operations, "one for each operation")
    jobs: list[list[Choices]] = []
    for row in listed.body:
        job, step = row.whole(0, "the job"), row.whole(1, "the operation")
        if (job, step) == (len(jobs) + 1, 1):
            jobs.append([])
        elif not jobs or (job, step) != (len(jobs), len(jobs[-1]) + 1):
            raise row.error(f"job {job}, operation {step} is out of turn; both count up from 1")
        jobs[-1].append(_choices(row, 2, (len(row) - 1) // 2))
        if max(jobs[-1][-1])[0] >= machines:
            raise row.error(f"machine {max(jobs[-1][-1])[0]} is outside 0..{machines - 1}")
    return FlexibleJobShop(
        jobs, machines, setup=[row.numbers() for row in setup], resources=sum(units, []), needs=needs
    )


def _needs(row: Row, units: list[list[int]]) -> list[int]:
    row.expect(3, "a machine's tester, handler and accessory")
    needs, first = [], 0
    for column, (what, group) in enumerate(zip(("tester", "handler", "accessory"), units, strict=True)):
        kind = row.whole(column, f"the {what} type")
        if not 1 <= kind <= len(group):
            raise row.error(f"{what} type {kind} is outside 1..{len(group)}")
        if not group[kind - 1]:
            raise row.error(f"{what} type {kind} is needed and has no units; give it at least one")
        needs.append(first + kind - 1)
        first += len(group)
    return needs


LAYOUTS = (
    Layout("fjsplib", fit_fjsplib, read_fjsplib),
    Layout("jobshop", lambda section: pairs.fit(section) * (not pairs.one_route(section)), read_jobshop),
    Layout("wu-chien", fit_wu_chien, read_wu_chien),
    Layout("times-machines", matrices.fit, matrices.read),
    *map(only_when_told, (LONG, OPERATIONS)),
)
