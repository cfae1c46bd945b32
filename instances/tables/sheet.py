"""The shop that a table's columns describe, once each has its role."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from instances.errors import InputError
from instances.reading import words
from instances.reading.cells import Cell, as_cell, folded
from instances.reading.words import DUE, JOB, MACHINE, OPERATION, RELEASE, ROUTE, TIME, WEIGHT
from instances.schema import Document, Number
from instances.tables.grid import Column, is_blank
from instances.tables.labels import route_of
from instances.tables.roles import Roles

Routes = list[list[list[tuple[int, Number]]]]
_Steps = dict[Cell, dict[Cell, Number]]  # By operation and machine.
_TERMS = {DUE: ("due", None), RELEASE: ("release", 0), WEIGHT: ("weights", 1)}
_STAND_IN = 9  # Times the longest other time.
_SEPARATORS = r"\s*[,;|/]\s*|\s+or\s+"


@dataclass
class Sheet:
    times: list[list[Number]] | None  # By job and machine, if it is a flow shop.
    routes: Routes | None  # Otherwise.
    machines: int
    keywords: Document  # Those that both constructors take.
    reading: str = ""

    def as_routes(self) -> Routes:
        return self.routes or [[[pair] for pair in enumerate(row)] for row in self.times or ()]

    def as_times(self) -> list[list[Number]] | None:
        """If every job visits every machine once, in the machines' order."""
        order = [[machine] for machine in range(self.machines)]
        if self.routes and all(
            [[machine for machine, _ in step] for step in route] == order for route in self.routes
        ):
            return [[step[0][1] for step in route] for route in self.routes]
        return self.times


class _Names:
    """Labels as they were first written, under keys that ignore case, spacing and Unicode form."""

    def __init__(self, kind: str) -> None:
        self.written: dict[Cell, str] = {}
        self._kind, self._merged = kind, set[str]()
        self._seen, self._bare = set[str](), dict[str, str]()

    def key(self, text: str) -> Cell:
        key = folded(text) if isinstance(cell := as_cell(text), str) else cell
        first = self.written.setdefault(key, text if isinstance(cell, str) else str(cell))
        if first != text and isinstance(cell, str) and text not in self._merged:
            self._merged.add(text)
            warnings.warn(f"{text!r} is taken to be the {self._kind} {first!r}", stacklevel=2)
        if isinstance(key, str) and key not in self._seen:
            self._seen.add(key)
            if (like := self._bare.setdefault(key.strip(".,;:!?*"), text)) != text:
                warnings.warn(f"{like!r} and {text!r} are taken to be two {self._kind}s", stacklevel=2)
        return key


def wide(roles: Roles) -> Sheet:
    """A row for each job."""
    machines, times, jobs = roles.having(MACHINE), roles.having(TIME), roles.having(JOB)
    rows = range(len(times[0].cells))
    keywords = _terms(roles, [[row] for row in rows]) | {"job_names": list(jobs[0].texts) if jobs else None}
    if routes := roles.having(ROUTE):
        return _by_routes(routes[0], times, keywords)
    if not machines:
        names = [each.header or each.place for each in times] if times[0].header is not None else None
        return Sheet(
            [[each.time(row) for each in times] for row in rows],
            None,
            len(times),
            keywords | {"machine_names": names},
        )
    if len(machines) != len(times):
        raise InputError(
            f"there are {len(machines)} columns of machines and {len(times)} of times; they go in pairs"
        )
    cells = _Machines(machines)
    steps: list[_Steps] = [
        {
            at: cells.choices(machine, time, row)
            for at, (machine, time) in enumerate(zip(machines, times, strict=True))
            if not (is_blank(machine.texts[row]) and is_blank(time.texts[row]))
        }
        for row in rows
    ]
    return _routed(steps, cells.names, keywords)


def _by_routes(routes: Column, times: list[Column], keywords: Document) -> Sheet:
    jobs: Routes = []
    for row, text in enumerate(routes.texts):
        if not (route := route_of(text, times)):
            raise routes.error(row, f"{text[:40]!r} is no list of the machines that head the times")
        for at, column in enumerate(times):
            if at not in route and not is_blank(column.texts[row]) and column.cells[row] != 0:
                raise column.error(
                    row, f"the route {text[:40]!r} does not visit this machine; empty the cell"
                )
        jobs.append([[(at, times[at].time(row))] for at in route])
    return Sheet(
        None, jobs, len(times), keywords | {"machine_names": [each.header or each.place for each in times]}
    )


def long(roles: Roles) -> Sheet:
    """A row for each operation, or for each of its choices."""
    (jobs, *_), times = roles.having(JOB), roles.having(TIME)
    operations, machines = (next(iter(roles.having(role)), None) for role in (OPERATION, MACHINE))
    is_matrix = len(times) > 1 and not machines
    if not is_matrix and (len(times) > 1 or not (machines or operations)):
        raise InputError(
            "a long table needs a column of times, and one of machines or stages; say which with --columns"
        )
    source, names, keys = machines or operations or jobs, _Names("job"), _Names("operation")
    cells, found, rows_of = _Machines([source]), dict[Cell, _Steps](), dict[Cell, list[int]]()
    job: Cell = ""
    # Named steps have no order but that of their rows, so one that comes back is visited again.
    are_named = bool(operations and operations.is_text and not _are_alike(list(set(operations.texts))))
    latest: dict[Cell, tuple[Cell, Cell]] = {}  # By job: its last step's name, and its key.
    for row, text in enumerate(jobs.texts):
        operation = _operation(operations, keys, row)
        if not text and not (
            row and operations and operation not in found[job]
        ):  # Merged cells leave blanks.
            raise jobs.error(row, "the job is empty; fill it in on every row")
        job = names.key(text) if text else job
        rows_of.setdefault(job, []).append(row)
        if are_named and operations:
            name, key = latest.get(job, (None, operation))
            if name != operation and operation in found.get(job, ()):
                key = f"{operation} again in row {row}"
                roles.revisits.append(f"line {jobs.places[row]} ({operations.texts[row][:40]!r})")
            latest[job] = (
                operation,
                (operation := key if name == operation or operation in found.get(job, ()) else operation),
            )
        choices = found.setdefault(job, {}).setdefault(operation, {})
        if is_matrix:
            new: dict[Cell, Number] = {
                at: each.time(row) for at, each in enumerate(times) if not is_blank(each.texts[row])
            }
            if not new:
                raise times[0].error(row, "the operation has no time on any machine")
        else:
            new = cells.choices(source, times[0], row)
        for machine in new.keys() & choices.keys():
            name = times[int(machine)].header if is_matrix else cells.names.written[machine]
            raise jobs.error(
                row, f"job {text}, operation {operation} has machine {name} twice; remove one row"
            )
        choices |= new
    if is_matrix:
        cells.names.written = {at: each.header or each.place for at, each in enumerate(times)}
        if any(
            0 in choices.values() and any(choices.values())
            for steps in found.values()
            for choices in steps.values()
        ):
            warnings.warn(
                "a time of 0 lets a machine do the operation in no time; write - where it cannot",
                stacklevel=2,
            )
        _warn_of_a_stand_in(
            [time for steps in found.values() for each in steps.values() for time in each.values()]
        )
    keywords = _terms(roles, list(rows_of.values())) | {"job_names": list(names.written.values())}
    sheet = _routed(list(found.values()), cells.names, keywords, in_order=is_matrix or not machines)
    if not machines and (flow := sheet.as_times()):
        sheet.times, sheet.routes = flow, None
    return sheet


def _warn_of_a_stand_in(times: list[Number]) -> None:
    """Models for solvers often rule a machine out with a large number."""
    *lower, highest = sorted(set(times))
    if lower and highest >= _STAND_IN * lower[-1] > 0 and times.count(highest) > 1:
        warnings.warn(
            f"{highest} is far above the other times, and is assumed to be one; write - where a machine "
            "cannot do an operation",
            stacklevel=2,
        )


def _operation(column: Column | None, keys: _Names, row: int) -> Cell:
    if not column:
        return row
    if not column.texts[row]:
        raise column.error(row, "the operation is empty; fill it in on every row")
    if isinstance(column.cells[row], str) and not column.is_text:
        raise column.error(
            row, f"the operation {column.texts[row]!r} is no number, unlike most in its column"
        )
    return keys.key(column.texts[row])


class _Machines:
    """Reads cells that name one machine, or several."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.names, self._alone = _Names("machine"), {folded(text) for each in columns for text in each.texts}
        self._plural = any(
            re.search(r"s\b", each.header or "") and each.meaning == MACHINE for each in columns
        )

    def _split(self, text: str) -> list[str]:
        parts = [part.strip(" '\"") for part in re.split(_SEPARATORS, text.strip("[](){}")) if part]
        if len(parts) == 1:
            spaced = [each.strip("'\"") for each in text.strip("[](){}").split()]
            return spaced if words.are_numbered(spaced) else parts if text[0] in "[({" else [text]
        if self._plural or words.are_numbered(parts) or any(folded(part) in self._alone for part in parts):
            return parts
        warnings.warn(
            f"{text!r} is taken as one machine; head the column 'machines' if it lists several", stacklevel=2
        )
        return [text]

    def choices(self, machines: Column, times: Column, row: int) -> dict[Cell, Number]:
        if not re.search(r"\w", text := machines.texts[row]):
            raise machines.error(row, "the machine is empty; fill it in on every row")
        keys = [self.names.key(each) for each in self._split(text)]
        own = [as_cell(each) for each in re.split(_SEPARATORS + r"|\s+", times.texts[row].strip("[](){}"))]
        if (
            len(keys) > 1
            and len(own) == len(keys)
            and all(not isinstance(each, str) and each >= 0 for each in own)
        ):
            if not isinstance(times.cells[row], str):
                warnings.warn(
                    f"line {times.places[row]}: {times.texts[row]} is read as a time for each machine",
                    stacklevel=2,
                )
            return dict(zip(keys, own, strict=True))  # type: ignore[arg-type]
        return dict.fromkeys(keys, times.time(row))


def _routed(
    jobs: list[_Steps], machines: _Names, keywords: dict[str, object], in_order: bool = False
) -> Sheet:
    """Numbered labels come in natural order (M2 before M10), and operations with other labels as they appear.

    So do such machines, if they are to stay `in_order`.
    """
    labels = list(machines.written)
    labels = labels if in_order and not _are_alike(labels) else sorted(labels, key=_natural)
    number = {label: at for at, label in enumerate(labels)}
    routes = [
        [
            [(number[machine], time) for machine, time in steps[key].items()]
            for key in (sorted(steps, key=_natural) if _are_alike(list(steps)) else steps)
        ]
        for steps in jobs
    ]
    return Sheet(
        None, routes, len(labels), keywords | {"machine_names": [machines.written[each] for each in labels]}
    )


def _are_alike(labels: list[Cell]) -> bool:
    return len({re.sub(r"[\d.]+", "0", str(label)) for label in labels}) == 1


def _natural(label: Cell) -> list[tuple[str, Number]]:
    if not isinstance(label, str):
        return [("", label)]
    return [(word, int(digits or -1)) for word, digits in re.findall(r"(\D*)(\d{0,18})", label)]


def _terms(roles: Roles, rows_of_jobs: list[list[int]]) -> Document:
    found = {}
    for role, (key, default) in _TERMS.items():
        for column in roles.having(role)[:1]:
            found[key] = [_term(column, rows, role, default) for rows in rows_of_jobs]
    return found


def _term(column: Column, rows: list[int], role: str, default: int | None) -> Cell | None:
    filled = [row for row in rows if column.texts[row] not in ("", "-")]
    advice = f"mend it, or pass --columns '{column.label}=skip'"
    for row in filled:
        cell = column.cells[row]
        if isinstance(cell, str) or (cell < 0 and role != DUE) or (role == WEIGHT and cell % 1):
            kind = {DUE: "a number", RELEASE: "a number from 0 up", WEIGHT: "a whole number from 0 up"}[role]
            raise column.error(row, f"{column.texts[row][:40]!r} is not {kind}; {advice}")
        if cell != column.cells[filled[0]]:
            raise column.error(row, f"a job has one value here, and this one's rows differ; {advice}")
    return column.cells[filled[0]] if filled else default
