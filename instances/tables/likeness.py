"""Whether a column or a row is like its neighbours. Nothing else speaks for one that no word explains."""

import re
import statistics
from collections.abc import Sequence

from instances.reading import words
from instances.schema import Number
from instances.tables.grid import Column

_FAR, _VERY_FAR = 2, 5  # As ratios.
_ENOUGH_ROWS = 4


def _pattern(header: str) -> tuple[object, ...]:
    """Its words, its unit, and whether it is numbered, names an activity or speaks of time."""
    name, *unit = re.split(r"\s*[(\[]", header)
    parts = re.findall(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+", name)
    return (
        len(parts),
        unit,
        bool(re.search(r"\d", name)),
        name.strip().lower().endswith("ing"),
        any(words.meaning(each) == words.TIME for each in parts),
    )


def _habits(numbers: Sequence[Number]) -> tuple[bool, ...]:
    """Those of dates, lots, classes and prices, more than of times."""
    return (
        all(each % 5 == 0 for each in numbers),
        all(each % 1 == 0 for each in numbers),
        2 * len(set(numbers)) <= len(numbers) and len(set(numbers)) < 4,
        len(numbers) > _ENOUGH_ROWS and list(numbers) == sorted(numbers),
    )


def _is_odd_one(own: object, others: Sequence[object]) -> bool:
    return 2 * others.count(own) < len(others)


def unlike(column: Column, others: Sequence[Column]) -> str | None:
    """How it differs from the other columns of times, if it does."""
    if column.header and _is_odd_one(
        _pattern(column.header), [_pattern(each.header or "") for each in others]
    ):
        return "its name is unlike the others"
    if column.header and words.names_a_property(column.header):
        return "its name is also that of a job's property"
    theirs = [each.numbers for each in others if each.numbers]
    if not theirs or not column.numbers:
        return None
    means, mean = list(map(statistics.fmean, theirs)), statistics.fmean(column.numbers)
    far = _FAR if column.header and len(theirs) > 1 else _VERY_FAR
    if mean > far * max(means) or far * mean < min(means):
        return "its range is unlike the others"
    if column.header and len(column.numbers) >= _ENOUGH_ROWS and len(theirs) > 1:
        for at, habit in enumerate(_habits(column.numbers)):
            if all(_habits(each)[at] != habit for each in theirs):
                return "its numbers are unlike the others"
    return None


def odd_rows(names: Column | None, times: Sequence[Column]) -> dict[int, bool]:
    """Those at either end that may be no job, and for each whether both its name and its numbers say so."""
    count, found = len(times[0].cells), {}
    if count < _ENOUGH_ROWS or any(len(each.numbers) < count for each in times):
        return {}
    for row in (0, count - 2, count - 1):
        rest = [at for at in range(count) if at != row and (at < count - 1 or row != count - 2)]
        is_far = all(each.numbers[row] > _VERY_FAR * max(each.numbers[at] for at in rest) for each in times)
        labels = [names.texts[at] for at in rest] if names else []
        is_named_apart = bool(
            names and words.are_numbered(labels) and not words.are_numbered([*labels, names.texts[row]])
        )
        if (is_far and len(times) > 1) or (is_named_apart and row and len(rest) > 2):
            found[row] = is_far and is_named_apart
    return found
