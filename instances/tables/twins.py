"""A job shop as two tables or two sheets: one of times, and one of machines."""

import re
import warnings
from collections.abc import Sequence

from instances.errors import InputError
from instances.reading import words
from instances.reading.cells import Row
from instances.reading.layout import Section
from instances.tables.grid import Column, columns_of, counts_up, split_header

_ROUTES = re.compile(r"rout|order|sequence", re.IGNORECASE)


def _holds(section: Section) -> str | None:
    """What its title says."""
    title = section.title or section.name or ""
    meanings = set(map(words.meaning, [title, *re.findall(r"[^\W_]{2,}", title)]))
    if words.TIME in meanings:
        return None if re.search(r"(?i)set|change|transport|travel|due|release", title) else words.TIME
    return words.MACHINE if words.MACHINE in meanings or _ROUTES.search(title) else None


def _are_routes(columns: Sequence[Column]) -> bool:
    rows = list(zip(*(each.texts for each in columns), strict=True))
    if all(each.is_whole for each in columns):
        return all(counts_up(sorted(map(float, row))) for row in rows)
    return all(each.is_text for each in columns)


def _parts(section: Section) -> tuple[Sequence[str] | None, list[Column]]:
    """The names of its rows, and its other columns."""
    first, *others = columns = columns_of(*split_header(section))
    is_named = first.meaning in (words.JOB, words.NUMBER) or (
        first.is_text and first.is_distinct and words.are_jobs(first.texts)
    )
    return (first.texts, others) if is_named else (None, columns)


def joined(sections: Sequence[Section]) -> Section | None:
    """One table with a machine and a time for each step, if these are such a pair."""
    if len(sections) != 2:
        return None
    try:
        parts = list(map(_parts, sections))
    except InputError:
        return None
    (names, one), (again, other) = parts
    if names != again or len(one) != len(other) or len(one) < 2 or len(one[0].cells) != len(other[0].cells):
        return None
    titles, routes = list(map(_holds, sections)), [_are_routes(each) for each in (one, other)]
    at = titles.index(words.MACHINE) if set(titles) == {words.TIME, words.MACHINE} else None
    if at is None and routes.count(True) == 1 and titles[routes.index(True)] != words.TIME:
        at = routes.index(True)
        warnings.warn(
            f"the table from line {sections[at].rows[0].line} is assumed to hold the machines, and the "
            "other their times; title them Machines and Times to say so, or add #0 to the path to read "
            "the first alone",
            stacklevel=2,
        )
    if at is None:
        return None
    machines, times = (one, other) if at == 0 else (other, one)
    if words.are_machines([each.header or "" for each in times]):
        raise InputError(
            "the times are headed by machines, so they may be by machine or by step; head them O1, O2... "
            "if they are by step, or else put the order in a column Route beside them, as in M2-M1-M3"
        )
    columns = [each for pair in zip(machines, times, strict=True) for each in pair]
    header = [f"{kind} {step + 1}" for step in range(len(times)) for kind in (words.MACHINE, words.TIME)]
    rows = []
    for row, line in enumerate(times[0].places):
        name = [names[row]] if names else []
        texts, cells = [each.texts[row] for each in columns], [each.cells[row] for each in columns]
        rows.append(Row(line, [*name, *texts], [*name, *cells], True))
    header = [words.JOB] * bool(names) + header
    notes = [note for each in sections for note in each.notes]
    return Section(rows, Row(0, header, list(header), True), headed=True, notes=notes)
