"""Cells that name several things: a job and its operation, as O11 or J1-O2 do, or a route."""

import re
from collections.abc import Sequence
from dataclasses import replace

from instances.reading import words
from instances.reading.cells import folded
from instances.tables.grid import Column

_PARTED = re.compile(
    r"(?:j(?:ob)?|op?)[\s_({]*(\d{1,6})(?:[\s,._-]+|[\s,._-]*(?:o|op|operation)[\s_]*)(\d{1,6})[)}]?",
    re.IGNORECASE,
)
_JOINED = re.compile(r"op?_?(\d{2,12})", re.IGNORECASE)


def _counted(numbers: Sequence[str]) -> list[tuple[int, int]] | None:
    """Digits that run together, such as 110, are only told apart by the order of the rows."""
    if numbers[0] not in ("00", "01", "10", "11"):
        return None
    found = [(int(numbers[0][0]), first := int(numbers[0][1]))]
    for digits in numbers[1:]:
        job, step = found[-1]
        following = [
            each
            for each in ((job, step), (job, step + 1), (job + 1, first))
            if "{}{}".format(*each) == digits
        ]
        if not following:
            return None
        found.append(following[0])
    # O10, O11... O19, O20 only count on.
    counts_on = all(int(b) == int(a) + 1 for a, b in zip(numbers, numbers[1:], strict=False))
    return None if counts_on else found


def _pairs(texts: Sequence[str]) -> list[tuple[int, int]] | None:
    if all(parted := list(map(_PARTED.fullmatch, texts))):
        return [(int(each[1]), int(each[2])) for each in parted if each]
    joined = list(map(_JOINED.fullmatch, texts))
    return _counted([each[1] for each in joined if each]) if all(joined) else None


def with_labels_parted(columns: list[Column]) -> list[Column]:
    """A last row of totals keeps its label, by which it is later left out."""
    if not (labels := next((each for each in columns if each.is_text), None)):
        return columns
    others = [each for each in columns if each is not labels]
    totals = [text for text in labels.texts[-1:] if words.meaning(text) == words.SUMMARY]
    texts = labels.texts[: len(labels.texts) - len(totals)]
    if not texts or any(each.meaning == words.JOB for each in others) or not (pairs := _pairs(texts)):
        return columns
    if len({job for job, _ in pairs}) == len(pairs):
        return columns
    names, steps = [f"J{job}" for job, _ in pairs] + totals, [step for _, step in pairs] + [0] * len(totals)
    return [
        replace(labels, header=words.JOB, texts=names, cells=names),
        replace(labels, header=words.OPERATION, texts=list(map(str, steps)), cells=steps),
        *others,
    ]


def route_of(text: str, machines: Sequence[Column]) -> list[int] | None:
    """As places among the machines, which it names by their headers or by the numbers in those."""
    known: dict[str, int] = {}
    for at, column in enumerate(machines):
        known[folded(column.header or "")] = at
        if number := re.fullmatch(r"\D+(\d+)", column.header or ""):
            known.setdefault(number[1], at)
    for separator in (r"\s*(?:-*>|→|[,;|/])\s*", r"\s*[-–]\s*", r"\s+"):
        parts = [folded(each.strip("'\"")) for each in re.split(separator, text.strip("[](){} "))]
        if all(each in known for each in parts):
            return [known[each] for each in parts]
    return None
