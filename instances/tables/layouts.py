"""Tables among the layouts. What a table holds decides which problem it is."""

from collections import Counter
from functools import partial

from instances.base import Instance
from instances.fjsp.model import FlexibleJobShop
from instances.flowshop.model import FlowShop
from instances.reading.layout import Layout, Section
from instances.tables.grid import split_header
from instances.tables.reading import read_table
from instances.tables.sheet import Sheet


def build(sheet: Sheet) -> Instance:
    if sheet.times is not None:
        return FlowShop(sheet.times, **sheet.keywords).read_as(sheet.reading)
    return FlexibleJobShop(sheet.routes, sheet.machines, **sheet.keywords).read_as(sheet.reading)


def read(section: Section, told: str | None = None) -> Instance:
    return build(read_table(section, told))


def has_header(section: Section) -> bool:
    return split_header(section)[0] is not None


def fit(section: Section) -> float:
    share = Counter(map(len, section.rows)).most_common(1)[0][1] / len(section.rows)
    if has_header(section) or isinstance(section.rows[0].cells[0], str):
        ragged = section.rows[0].delimited and has_header(section) and not section.claimed(2)
        return 0.95 * (1 if ragged else share)
    # Below the fit of a counted matrix that has lost rows, and no match for a row of counts.
    return 0 if section.claimed(2) or (len(section.rows) == 1 and section.claimed(3, 5)) else 0.7 * share


def only_when_told(name: str) -> Layout:
    return Layout(name, lambda _: 0, partial(read, told=name))
