"""From the rows of a table to its sheet, with one line that says how it was read."""

import shlex
import warnings
from collections.abc import Sequence

from instances.errors import InputError
from instances.reading.cells import Row, folded
from instances.reading.layout import Section
from instances.reading.words import DUE, JOB, MACHINE, OPERATION, RELEASE, ROLES, ROUTE, SKIP, TIME, WEIGHT
from instances.tables import grid, long, sheet, wide
from instances.tables.grid import Column, counts_up
from instances.tables.labels import with_labels_parted
from instances.tables.likeness import odd_rows
from instances.tables.roles import Roles, option, parse_stated
from instances.tables.sheet import Sheet
from instances.tables.summaries import summary_rows

# What --format may say of a table.
TOLD = JOB_MAJOR, MACHINE_MAJOR, MATRIX, HEADER_ROW, LONG, OPERATIONS = (
    "job-major",
    "machine-major",
    "matrix",
    "header-row",
    "long",
    "operations",
)
_TITLES = {
    JOB: "names",
    OPERATION: "operations",
    MACHINE: "machines",
    TIME: "times",
    DUE: "due dates",
    RELEASE: "release dates",
    WEIGHT: "weights",
    ROUTE: "routes",
}
_MOST_LISTED = 6


def read_table(section: Section, told: str | None = None, usual: bool | None = None) -> Sheet:
    """`usual` says whether rows are jobs, where nothing else does."""
    header, rows = grid.split_header(section, {MATRIX: False, HEADER_ROW: True}.get(told or ""))
    stated = parse_stated(section.columns)
    if header is None and not told and not stated:
        _refuse_a_doubtful_first_row(rows)
    columns = grid.columns_of(header, rows)
    if told in (None, LONG, OPERATIONS) and not any(role in (JOB, OPERATION) for _, role in stated):
        columns = with_labels_parted(columns)
    if (
        told == HEADER_ROW
        and all(each.header and each.header.isdigit() for each in columns)
        and usual is None
    ):
        usual = True
    bare = told if header is None else None
    left_out = [f"line {row.line} ({' '.join(row.texts)[:40]!r})" for row in section.notes]
    is_long = told in (LONG, OPERATIONS) or (
        told is None
        and long.is_long(Roles(columns, [each for each in stated if _is_column(columns, each[0])]))
    )
    by_column = any(
        _is_column(columns, label) and (label is None or role in (JOB, DUE, RELEASE, WEIGHT))
        for label, role in stated
    )
    if told == MACHINE_MAJOR or not (
        is_long or by_column or told in (JOB_MAJOR, MATRIX) or grid.has_jobs_in_rows(columns, usual)
    ):
        columns = grid.turned(columns)
    columns, dropped = _without_summaries(columns, stated, bare == MATRIX)
    roles = Roles(
        columns, [each for each in stated if _is_column(columns, each[0]) or each[0] not in dropped], bare
    )
    roles.is_guided |= bool(told)
    if is_long:
        long.as_long(roles, told == OPERATIONS)
    else:
        wide.as_wide(roles)
    if not roles.having(TIME):
        raise rows[0].error("no column holds times; say which do with --columns")
    rows_in_doubt = [] if is_long or bare else _odd_rows(roles, stated)
    found = (sheet.long if is_long else sheet.wide)(roles)
    left_out += [
        *filter(None, dropped.values()),
        *(f"{column} ({why})" for column, why in roles.reasons.items()),
    ]
    if doubts := _doubts(
        roles, left_out, [place for place, why in dropped.items() if place and why], rows_in_doubt
    ):
        warnings.warn(doubts, stacklevel=2)
    left_out += [
        str(each)
        for each in roles.having(SKIP)
        if each not in roles.reasons and (each.header or any(each.texts))
    ]
    found.reading = _in_a_line(roles, is_long, left_out)
    return found


def _odd_rows(roles: Roles, stated: list[tuple[str | None, str]]) -> list[str]:
    """What is to be said of rows that may be no jobs. One that is unlike them in every way is refused."""
    names, times, said = next(iter(roles.having(JOB)), None), roles.having(TIME), []
    for row, is_far_and_apart in odd_rows(names, times).items():
        place = f"{'column' if times[0].turned else 'line'} {times[0].places[row]}"
        name = names.texts[row] if names else place
        if not {folded(label or "") for label, _ in stated} & {place, folded(name)}:
            skip, keep = (option([*stated, (place, role)]) for role in (SKIP, JOB))
            cause = f"{place} ({name[:40]!r}) is unlike the other jobs"
            if is_far_and_apart:
                raise InputError(f"{cause}; pass {skip} to leave it out, or {keep} if it is a job")
            said.append(f"{cause}, and is assumed to be one; pass {keep} to say so, or {skip}")
    return said


def _doubts(roles: Roles, left_out: list[str], totals: list[str], rows: list[str]) -> str:
    """All that the reading assumes, with the options that settle it."""
    said = [f"{each} is left out of the table" for each in left_out]
    assumed = {column: why for column, why in roles.assumed.items() if roles.of[column] != SKIP}
    said += [
        f"{column} is assumed to hold {_TITLES[roles.of[column]]}, but {why}"
        for column, why in assumed.items()
    ]
    if (doubtful := [*roles.reasons, *assumed]) or totals:
        agreed = roles.option({column: roles.of[column] for column in doubtful}, skipped=totals)
        said.append(f"pass {agreed} to say so, or give other roles there ({', '.join(ROLES)})")
    if roles.revisits:
        agreed = roles.option(dict.fromkeys(roles.having(OPERATION), SKIP))
        said.append(
            f"{_listed(roles.revisits)} is assumed to be a second visit; pass {agreed} if each row is a "
            "step, or put the choices of one step in neighbouring rows"
        )
    return "; ".join(said + rows)


def _is_column(columns: list[Column], label: str | None) -> bool:
    return label is None or any(
        folded(label) in (folded(each.header or "\0"), each.place) for each in columns
    )


def _refuse_a_doubtful_first_row(rows: list[Row]) -> None:
    first, otherwise = rows[0].cells, "or --format matrix if it is a job"
    numbers = first[isinstance(first[0], str) :]
    if len(rows) > 1 and len(numbers) > 2 and counts_up(numbers):
        raise rows[0].error(
            f"this row may number the columns; pass --format header-row if it does, {otherwise}"
        )
    if len(first) > 2 and first[:2] in ([len(rows) - 1, len(first)], [len(first), len(rows) - 1]):
        way = JOB_MAJOR if first[1] == len(first) else MACHINE_MAJOR
        raise rows[0].error(
            f"this row may count the jobs and machines; pass --format {way} if it does, {otherwise}"
        )


def _without_summaries(
    columns: list[Column], stated: list[tuple[str | None, str]], trusted: bool
) -> tuple[list[Column], dict[str | None, str]]:
    """Also the rows that are gone or that the user has named, by label: with the reason, if it was ours."""
    first, dropped, gone = columns[0], dict[str | None, str](), set()
    places = [f"{'column' if first.turned else 'line'} {place}" for place in first.places]
    found = {} if trusted else summary_rows(columns)
    for label, role in stated:
        for row in range(len(places)) if not _is_column(columns, label) else ():
            if folded(label or "") in (folded(first.texts[row]), places[row]):
                found.pop(row, None)
                dropped[label] = ""
                gone |= {row} if role == SKIP else set()
    for row, is_sure in found.items():
        if not is_sure:
            skip, keep = (shlex.quote(f"{places[row]}={role}") for role in (SKIP, JOB))
            raise InputError(
                f"{places[row]} is the sum of the others; pass --columns {skip} if it is a total, or "
                f"--columns {keep} if it is a job"
            )
        dropped[places[row]] = f"{places[row]} ({first.texts[row][:40]!r}, a total)"
    gone |= found.keys()
    if len(gone) == len(places):
        raise InputError("no row of the table is a job")
    return [each.without(gone) for each in columns] if gone else columns, dropped


def _listed(items: Sequence[object]) -> str:
    shown = [*items[:2], "...", items[-1]] if len(items) > _MOST_LISTED else items
    return ", ".join(map(str, shown))


def _in_a_line(roles: Roles, is_long: bool, left_out: list[str]) -> str:
    unit = "an operation" if is_long else "a job"
    parts = [f"each {'column' if roles.columns[0].turned else 'row'} is {unit}"]
    for role, title in _TITLES.items():
        if columns := roles.having(role):
            is_machines = role == TIME and not roles.having(MACHINE) and (len(columns) > 1 or not is_long)
            parts.append(f"{'machines' if is_machines else title}: {_listed(columns)}")
    if is_long and not roles.having(MACHINE) and len(roles.having(TIME)) == 1:
        parts.append("each stage is a machine")
    return "; ".join([*parts, f"left out: {', '.join(left_out) or 'nothing'}"])
