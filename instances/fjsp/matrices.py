"""Job shops whose times and routes are separate matrices: Taillard's layout and job-shop-lib's JSON."""

import warnings

from instances.errors import InputError
from instances.fjsp.model import FlexibleJobShop
from instances.reading.cells import Cell, Row
from instances.reading.layout import Section
from instances.reading.pairs import zero_based
from instances.schema import Number, parse

_Halves = tuple[list[Row], list[Row]]


def _are_routes(rows: list[Row]) -> bool:
    def ordered(cells: list[Cell]) -> list[Cell]:
        return sorted(cells) if all(type(cell) is int for cell in cells) else []

    count = len(rows[0])
    return count > 1 and any(
        all(ordered(row.cells) == list(range(first, first + count)) for row in rows) for first in (0, 1)
    )


def _halves(section: Section) -> tuple[_Halves, str] | None:
    """The times and the machines, and how they lie."""
    counted = (
        (claimed := section.claimed(2, 3, 4, 5, 6))
        and len(section.body) == 2 * claimed[0]
        and all(len(row) == claimed[1] for row in section.body)
    )
    rows = section.body if counted else section.rows
    if not rows or len({len(row) for row in rows}) > 1:
        return None
    half, width = len(rows) // 2, len(rows[0])

    def part(columns: slice) -> list[Row]:
        return [Row(row.line, row.texts[columns], row.cells[columns]) for row in rows]

    ways: dict[str, _Halves] = {}
    if len(rows) % 2 == 0:
        ways |= {
            "times above machines": (rows[:half], rows[half:]),
            "machines above times": (rows[half:], rows[:half]),
        }
    if width % 2 == 0 and not counted and not section.claimed(2):
        left, right, even, odd = map(
            part, (slice(width // 2), slice(width // 2, None), slice(0, None, 2), slice(1, None, 2))
        )
        ways |= {"pairs of machine and time": (odd, even), "pairs of time and machine": (even, odd)}
        ways |= {"times beside machines": (left, right), "machines beside times": (right, left)}
    found = next(((pair, way) for way, pair in ways.items() if _are_routes(pair[1])), None)
    stated = section.told or section.routed
    return found or ((ways[way], way) if stated and (way := "times above machines") in ways else None)


def fit(section: Section) -> float:
    """Just below a table with a header, unless the file names its blocks."""
    found = _halves(section)
    return 0 if not found else 1 if section.routed else 0.94 * (len(found[0][0]) > 1)


def read(section: Section) -> FlexibleJobShop:
    if not (found := _halves(section)):
        raise section.rows[0].error(
            "expected a row of times for each job, and below those as many rows of machines"
        )
    (times, machines), way = found
    bare = len(section.rows) % 2 == 0 or "above" not in way
    if (
        bare
        and not (section.told or section.routed)
        and (len(machines) * len(machines[0]) < 8 or _are_routes(times))
    ):
        raise machines[0].error(
            f"these may be {way} (--format times-machines) or all times (--format matrix)"
        )
    routes = [[row.whole(at, "a machine") for at in range(len(row))] for row in machines]
    count = max(len(routes[0]), len({machine for route in routes for machine in route}))
    jobs = [
        [[pair] for pair in zip(route, row.numbers(), strict=True)]
        for route, row in zip(zero_based(machines, routes, count), times, strict=True)
    ]
    return FlexibleJobShop(jobs, count).read_as(f"a job shop, with a row for each job: {way}")


def from_job_shop_lib(document: dict[str, object]) -> dict[str, object]:
    """The same instance in our JSON format."""
    times = parse(document["duration_matrix"], list[list[Number]], "duration_matrix")
    machines = parse(document.get("machines_matrix"), list[list[int | list[int]]], "machines_matrix")
    if list(map(len, times)) != list(map(len, machines)):
        raise InputError("duration_matrix and machines_matrix must have the same shape")
    jobs = [
        [
            [(machine, time) for machine in (step if isinstance(step, list) else [step])]
            for step, time in zip(*job, strict=True)
        ]
        for job in zip(machines, times, strict=True)
    ]
    count = 1 + max((machine for job in jobs for step in job for machine, _ in step), default=0)
    found = {"format": 1, "problem": "fjsp", "machines": count, "jobs": jobs} | {
        key: document[key] for key in ("name",) if key in document
    }
    for key in sorted(document.keys() - {"duration_matrix", "machines_matrix", "name"}):
        ours, at = {"release_dates_matrix": ("release", 0), "due_dates_matrix": ("due", -1)}.get(key, ("", 0))
        rows = (
            parse(document[key] or [], list[list[Number | None]], key)
            if key.endswith("_matrix")
            else [[document[key]]]
        )
        if ours and rows and all(row and all(each in (None, 0, row[at]) for each in row) for row in rows):
            found[ours] = [row[at] or 0 if ours == "release" else row[at] for row in rows]
        elif any(any(row) for row in rows):
            warnings.warn(f"{key} is left out, since the model has no place for it", stacklevel=2)
    return found
