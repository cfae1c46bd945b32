"""A pandas or polars DataFrame as a table. Neither library is imported."""

import re
from typing import Any

from instances.errors import InputError
from instances.limits import within
from instances.reading.cells import Row, as_cell
from instances.reading.layout import Section
from instances.schema import Document
from instances.tables.reading import JOB_MAJOR, read_table
from instances.tables.roles import Stated
from instances.tables.sheet import Sheet


def _text(value: Any) -> str:
    if isinstance(value, list | tuple) or getattr(value, "shape", None):
        return ", ".join(map(_text, value))
    return "" if value is None or str(value) in ("nan", "<NA>", "NaT") else str(value).strip()


def _row(line: int, values: Any) -> Row:
    texts = list(map(_text, values))
    return Row(line, texts, list(map(as_cell, texts)), True)


def read_frame(frame: Any, told: str | None = None, columns: Stated | None = None) -> Sheet:
    """Rows are jobs unless the labels say otherwise. Labels that only count from 0 are none."""
    count, width = frame.shape
    within(count * width, "operation-machine pairs")
    header = list(frame.columns)
    if hasattr(frame, "iter_rows"):
        rows, bare = list(frame.iter_rows()), header == [f"column_{at}" for at in range(width)]
    else:
        rows = list(frame.itertuples(index=False, name=None))
        index = frame.index
        bare = header == list(range(width))
        if any(index.names) or list(index) != list(range(count)):
            rows = [
                (*(label if index.nlevels > 1 else [label]), *row)
                for label, row in zip(index, rows, strict=True)
            ]
            header, bare = [*(name or "" for name in index.names), *header], False
    try:
        section = Section(
            [_row(at, row) for at, row in enumerate(rows)],
            None if bare else _row(0, header),
            columns=columns,
            headed=True,
        )
        return read_table(section, told or (JOB_MAJOR if bare and not columns else None), usual=True)
    except InputError as error:
        cause = re.sub(
            r"--(format|columns) ('[^']*'|[^\s;)]+)",
            lambda found: f"load(..., {found[1]}={found[2].strip(chr(39))!r})",
            str(error),
        )
        raise InputError(re.sub(r"^line (\d+)", r"row \1", cause)) from None


def with_keywords(sheet: Sheet, given: Document) -> Document:
    """A constructor's own keywords win over the table's columns."""
    return given | {key: value for key, value in sheet.keywords.items() if given.get(key) is None}


def flow_times(sheet: Sheet) -> list[list[Any]]:
    if (times := sheet.as_times()) is None:
        raise InputError(f"the table is no flow shop ({sheet.reading}); use FlexibleJobShop or load")
    return times
