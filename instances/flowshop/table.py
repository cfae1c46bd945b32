"""A flow shop as a spreadsheet holds it: times, perhaps under a header and beside a column of names."""

import re
from collections import Counter

import numpy as np

from instances.errors import InputError
from instances.flowshop.model import FlowShop
from instances.reading.cells import Row
from instances.reading.layout import Section
from instances.reading.long_table import columns_of

_JOB = re.compile(r"(j|jobs?|auftrag|工件|作业)[\s_#-]*\d+", re.IGNORECASE)
_MACHINE = re.compile(r"(m|mc|machines?|maschine|stage|station|机器|设备)[\s_#-]*\d+", re.IGNORECASE)
_LABEL = re.compile(
    r"|#|no\.?|nr\.?|id|index|unnamed: 0|.*name|(job|order|part|lot|machine)s?([\s_/\\].*\D|id)?"
    r"|序号|编号|工件号?|作业",
    re.IGNORECASE,
)
_NOT_A_TIME = re.compile(
    r"(grand )?total\b.*|sum(me)?|mean|average|due.*|release.*|weight|priority|quantity|合计|总计",
    re.IGNORECASE,
)
_SETTLE = "pass --format job-major if each row is a job, or --format machine-major if each row is a machine"


def _split(section: Section) -> tuple[list[str] | None, list[Row]]:
    """The header's cells, if there is a header, and the rows of times."""
    rows, heading = section.rows, section.heading
    width = len(rows[0])
    first = rows[0].cells
    numbered = first[1:] in (list(range(width - 1)), list(range(1, width)))
    if len(rows) > 1 and numbered and isinstance(first[0], str) and _LABEL.fullmatch(first[0]):
        return rows[0].texts, rows[1:]
    if heading and len(heading) == width:
        return heading.texts, rows
    if heading and len(heading) == width - 1 > 1 and all(map(_MACHINE.fullmatch, heading.texts)):
        return ["", *heading.texts], rows
    return None, rows


def has_header(section: Section) -> bool:
    return _split(section)[0] is not None


def fit(section: Section) -> float:
    if columns_of(section):
        return 0
    share = Counter(map(len, section.rows)).most_common(1)[0][1] / len(section.rows)
    if has_header(section) or isinstance(section.rows[0].cells[0], str):
        return 0.95 * share
    # Below the fit of a counted matrix that has lost rows, and no match for a row of counts.
    return 0 if section.claimed(2) or (len(section.rows) == 1 and section.claimed(3, 5)) else 0.7 * share


def read(section: Section, jobs_in_rows: bool | None = None) -> FlowShop:
    header, rows = _split(section)
    width = len(header) if header else Counter(map(len, rows)).most_common(1)[0][0]
    for row in rows:
        row.expect(width, "as in the rest of the table")
    named = _first_column_is_names(header, rows, trust=jobs_in_rows is not None)
    down = [row.texts[0] for row in rows] if named else []
    across = header[named:] if header else []
    for label in down + across:
        if _NOT_A_TIME.fullmatch(label):
            raise InputError(f"{label!r} seems to be neither a job nor a machine; remove or rename it")
    times = np.array([row.numbers(named) for row in rows], object)
    if jobs_in_rows is None:
        jobs_in_rows = _jobs_in_rows(header, down, across, rows)
    names = down if jobs_in_rows else across
    return FlowShop(times if jobs_in_rows else times.T, job_names=names if any(names) else None)


def _first_column_is_names(header: list[str] | None, rows: list[Row], trust: bool) -> bool:
    first = [row.cells[0] for row in rows]
    if header and _LABEL.fullmatch(header[0]):
        return True
    if header and (_MACHINE.fullmatch(header[0]) or _JOB.fullmatch(header[0])):
        return False
    if sum(isinstance(cell, str) for cell in first) * 2 > len(rows):
        return True
    odd_one = header and len(header) > 1 and all(map(_MACHINE.fullmatch, header[1:]))
    counting = len(rows) > 2 and first in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    if (odd_one or counting) and not trust:
        raise rows[0].error(
            "the first column may be job numbers or times; head it 'job' if it is numbers, "
            "or pass --format job-major if it is times"
        )
    return False


def _jobs_in_rows(header: list[str] | None, down: list[str], across: list[str], rows: list[Row]) -> bool:
    def all_are(pattern: re.Pattern[str], labels: list[str]) -> bool:
        return bool(labels) and all(map(pattern.fullmatch, labels))

    if all_are(_JOB, down) or all_are(_MACHINE, across):
        return True
    if (
        all_are(_MACHINE, down)
        or all_are(_JOB, across)
        or (header and re.fullmatch("(?i)machines?", header[0]))
    ):
        return False
    if header or down:
        return True
    if len(rows[0]) > 2 and rows[0].cells == list(range(len(rows[0]))):
        raise rows[0].error(f"this may be a header of column numbers; remove it, or {_SETTLE}")
    if len(rows) <= len(rows[0]):
        raise InputError(
            f"nothing says which way round this {len(rows)} x {len(rows[0])} matrix is; {_SETTLE}"
        )
    return True
