"""All tables in one spreadsheet."""

import io
import math
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from gpu_eval.names import printable, width
from gpu_eval.reports.table import Marked, Table

_LONGEST_TITLE = 31
_BOLD, _RIGHT = Font(bold=True), Alignment(horizontal="right")


def _put(
    sheet: Worksheet, row: int, column: int, value: str | float | None, bold: bool, decimals: int | None
) -> None:
    if isinstance(value, float) and math.isinf(value):
        value = str(value)
    cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"  # Never a formula or an error's code.
    elif isinstance(value, float):
        cell.number_format = "0." + "0" * (decimals or 1)
    if bold:
        cell.font = _BOLD
    if decimals is not None:
        cell.alignment = _RIGHT


def workbook(tables: Sequence[Table]) -> bytes:
    """A sheet begins with its header, as a data frame expects. The first lists the captions."""
    book, buffer = Workbook(), io.BytesIO()
    names = [
        table.name if len(table.name) <= _LONGEST_TITLE else f"{table.name[: _LONGEST_TITLE - 4]}~{at}"
        for at, table in enumerate(tables)
    ]
    captions = [[name, table.caption] for name, table in zip(names, tables, strict=True)]
    book.remove(book.worksheets[0])
    for name, table in zip(
        ["captions", *names], [Table("", "", ["sheet", "caption"], captions), *tables], strict=True
    ):
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        columns = zip(
            table.header,
            table.by_column(),
            zip(*table.values(), strict=True),
            zip(*table.texts(), strict=True),
            [
                each if numeric else None
                for each, numeric in zip(table.decimals(), table.numeric(), strict=True)
            ],
            strict=True,
        )
        for column, (heading, cells, values, texts, decimals) in enumerate(columns, 1):
            _put(sheet, 1, column, heading, True, decimals)
            for row, (cell, value) in enumerate(zip(cells, values, strict=True), 2):
                _put(sheet, row, column, value, isinstance(cell, Marked) and cell.is_best, decimals)
            sheet.column_dimensions[get_column_letter(column)].width = min(
                max(map(width, [heading, *texts])) + 2, 60
            )
    book.save(buffer)
    return buffer.getvalue()
