"""A table with a row for each job, operation, machine and time, in any order of columns."""

import re

from instances.reading.cells import Cell
from instances.reading.layout import Section
from instances.schema import Number

_COLUMNS = {
    "job": "job|order|lot|工件|作业",
    "operation": "operation|op|step|task|工序",
    "machine": "machine|机器|设备",
    "time": "(processing|proc)?(time|duration)|(加工)?时间",
}


def columns_of(section: Section) -> dict[str, int] | None:
    """Where the job, machine and time stand, and the operation if it is given."""
    found: dict[str, int] = {}
    for column, text in enumerate(section.heading.texts if section.heading else []):
        word = re.sub(r"[(\[（].*|[\s_.-]", "", text.lower())
        for key, pattern in _COLUMNS.items():
            if re.fullmatch(f"({pattern})(s|id|no|number|name|号)?", word):
                found.setdefault(key, column)
    return found if {"job", "machine", "time"} <= found.keys() else None


def read(section: Section) -> tuple[list[str], list[list[list[tuple[int, Number]]]], int]:
    """The job names, each operation's (machine, time) choices, and the number of machines.

    Jobs come in order of appearance. Operations and machines come in natural order (M2 before M10);
    operations whose labels hold no number come in order of appearance.
    """
    columns = columns_of(section)
    if not columns or not section.heading:
        raise section.rows[0].error("a long table needs a header of job, operation, machine and time")
    jobs: dict[str, dict[Cell, dict[Cell, Number]]] = {}
    at = columns.get("operation", 0)
    numbered = 2 * sum(len(row) > at and not isinstance(row.cells[at], str) for row in section.rows) > len(
        section.rows
    )
    for row in section.rows:
        if not max(columns.values()) < len(row) <= len(section.heading):
            row.expect(len(section.heading), "as in the header")
        for key, column in columns.items():
            if row.cells[column] == "":
                raise row.error(f"the {key} is empty; fill it in on every row")
        job, machine = row.texts[columns["job"]], row.cells[columns["machine"]]
        operation = row.cells[columns["operation"]] if "operation" in columns else row.line
        if isinstance(operation, str) and numbered:
            raise row.error(f"the operation {operation!r} is no number, unlike most in its column")
        choices = jobs.setdefault(job, {}).setdefault(operation, {})
        if machine in choices:
            raise row.error(f"job {job}, operation {operation} has machine {machine} twice; remove one row")
        choices[machine] = row.numbers(columns["time"], columns["time"] + 1)[0]
    labels = {machine: 0 for job in jobs.values() for choices in job.values() for machine in choices}
    number = {machine: index for index, machine in enumerate(sorted(labels, key=_natural))}
    routes = []
    for steps in jobs.values():
        alike = len({re.sub(r"[\d.]+", "0", str(label)) for label in steps}) == 1
        order = sorted(steps, key=_natural) if alike else list(steps)
        routes.append([[(number[machine], time) for machine, time in steps[o].items()] for o in order])
    return list(jobs), routes, len(number)


def _natural(label: Cell) -> list[tuple[str, Number]]:
    if not isinstance(label, str):
        return [("", label)]
    return [(word, int(digits or -1)) for word, digits in re.findall(r"(\D*)(\d{0,18})", label)]
