"""Rows and columns that only sum up the others, in any language."""

import math
from collections.abc import Sequence

from instances.reading import words
from instances.reading.cells import Cell
from instances.schema import Number
from instances.tables.grid import Column

_MOST_ROWS = 3


def sums_up(cell: Cell, others: Sequence[Number], means: bool = True) -> bool:
    """Whether it is their sum, or their mean as far as it is written."""
    if isinstance(cell, str) or len(others) < 2 or not (total := sum(others)):
        return False
    places = len(str(cell).partition(".")[2])
    is_mean = means and abs(total / len(others) - cell) <= (0.5 * 10**-places if places else 0) + 1e-12
    return math.isclose(cell, total, rel_tol=1e-9) or (is_mean and len(set(others)) > 1)


def summary_rows(columns: list[Column]) -> dict[int, bool]:
    """The rows that sum up the rest, and for each whether its label shows that too."""
    labels, count = columns[0].texts, len(columns[0].cells)
    named = columns[0].is_text or columns[0].meaning in (words.JOB, words.NUMBER)
    found = {
        row: True
        for row, label in enumerate(labels)
        if not label[:1].isdigit() and len(label) > 1 and words.meaning(label) == words.SUMMARY
    }
    for rows in (*(range(count - last, count) for last in range(_MOST_ROWS, 0, -1)), range(1)):
        rest = [row for row in range(count) if row not in rows and row not in found]
        if rows.start < 0 or len(rest) < 2:
            continue
        series = words.are_numbered([labels[row] for row in rest])
        odd = {
            row: not labels[row] or (series and not words.are_numbered([labels[rest[0]], labels[row]]))
            for row in rows
        }
        if all(
            row in found
            or ((odd[row] or not (named and series)) and _is_summary(columns[named:], row, rest, odd[row]))
            for row in rows
        ):
            return {row: odd[row] or named for row in rows} | found
    return found


def _is_summary(columns: list[Column], row: int, rest: list[int], is_odd: bool) -> bool:
    """A row that looks like the others needs more evidence than one with an odd label."""
    filled = [each for each in columns if not isinstance(each.cells[row], str)]
    matches = 0
    for at, each in enumerate(filled):
        others = [cell for other in rest if not isinstance(cell := each.cells[other], str)]
        matches += sums_up(each.cells[row], others, is_odd or (len(rest) > 2 and len(filled) > 2))
        if at - matches > 3:
            return False
    return (
        matches >= (1 if is_odd else 2) and 2 * matches > len(filled) and (is_odd or matches * len(rest) > 4)
    )


def is_total(column: Column, times: list[Column]) -> bool:
    """Of all the other times, or of those that stand before it."""
    at, rows = times.index(column), range(len(column.cells))
    groups = [times[:at] + times[at + 1 :]]
    groups += [
        times[start:stop]
        for stop in range(at, max(at - 3, 1), -1)
        for start in range(min(stop - 1, 3))
        if len(rows) > 2
    ]

    def holds(group: list[Column], row: int) -> bool:
        others = [cell for each in group if not isinstance(cell := each.cells[row], str)]
        return sums_up(column.cells[row], others, len(rows) > 3) or (
            others == [column.cells[row]] * len(others) and row > 0
        )

    return len(rows) > 1 and any(all(holds(group, row) for row in rows) for group in groups)
