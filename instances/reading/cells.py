"""Text and workbooks as rows of cells, whatever the separator and the decimal mark."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass

from instances.errors import InputError
from instances.limits import LIMITS, within
from instances.schema import Number

Cell = Number | str
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_SHEET_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!"
_QUOTED = re.compile(r'(?<![^,;\t\n])"[^"]{0,999}"(?![^,;\t\n])')
_COMMENT = re.compile(rf"^\s*\"?(#(?![,;\t]\S|{_SHEET_ERROR})|//|%).*|(?<=[\d,;])\s+(#|//)(\s|[^\W\d]).*")


@dataclass(frozen=True)
class Row:
    """One line that is not blank. `texts` are its cells as written, `cells` the same with numbers read."""

    line: int
    texts: list[str]
    cells: list[Cell]
    delimited: bool = False  # Whether more than spaces part its cells, so that an empty one shows.

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def numbers(self, start: int = 0, stop: int | None = None) -> list[Number]:
        """The cells from `start`, each of which must be a number from 0 up."""
        numbers = []
        for column, cell in enumerate(self.cells[start:stop], start + 1):
            if isinstance(cell, str):
                found = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                raise self.error(f"column {column}: {found}; write a number, with 0 for no time")
            if cell < 0:
                raise self.error(f"column {column}: {cell} is negative; times and counts go from 0 up")
            numbers.append(cell)
        return numbers

    def whole(self, column: int, what: str) -> int:
        """The cell at `column`, which must be a whole number from 0 up."""
        if column >= len(self):
            raise self.error(f"the line ends before {what}; it may be cut short, or a count in it is wrong")
        cell = self.cells[column]
        if not isinstance(cell, int) or cell < 0:
            raise self.error(f"column {column + 1}: {what} must be a whole number from 0 up, not {cell!r}")
        return cell

    def number(self, column: int, what: str) -> Number:
        if isinstance(cell := self.cells[column], str):
            raise self.error(f"column {column + 1}: {what} must be a number, not {cell[:40]!r}")
        return cell

    def expect(self, count: int, what: str) -> None:
        if len(self) != count:
            raise self.error(
                f"expected {count} values ({what}) and found {len(self)}; mend the line or the header"
            )

    @property
    def share_of_numbers(self) -> float:
        return sum(not isinstance(cell, str) for cell in self.cells) / len(self)


def folded(name: str) -> str:
    """What names have in common that differ only in case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def text_rows(text: str, numeric: bool = True) -> list[Row]:
    """Split text at its separator: semicolons, tabs, commas, bars or spaces.

    Unless it is `numeric`, its rows may be names alone.
    """
    # A line break inside a quoted cell becomes a space, and the lines keep their numbers.
    lines: list[str] = []
    for joined in _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        lines += [_COMMENT.sub("", joined.replace("\0", " ")), *[""] * joined.count("\0")]
    lines = ["" if re.fullmatch(r"\s*\"?sep=.\"?\s*|[\s|:+=-]+", line) else line for line in lines]
    separator = _separator(
        lines if numeric or re.search(r"\d\s*$", text) else [line + "0" for line in lines if line.strip()]
    )
    # Under a header with tabs, two tabs in a row are an empty cell.
    gaps = separator == "\t" and any(
        re.search(r"[^\W\d]\S*\t+[^\W\d]", line) and "\t\t" not in line.strip() for line in lines[:9]
    )
    split = [
        (number, _split(line, separator, number, gaps and "\t" in line.strip()))
        for number, line in enumerate(lines, 1)
    ]
    _refuse_grouped_digits(split, separator)
    return _rows(split, separator != " ")


def _separator(lines: list[str]) -> str:
    """One that the header has as often as every row wins over one that may only be in some cells."""
    filled = [re.sub(r'"[^"]*"', "0", line) for line in lines[:200] if line.strip()]
    if (
        len(filled) > 2
        and re.search(r"[^\W\d]", filled[0])
        and len(marks := set(filled[0]) & set(";|\t,")) == 1
    ):
        (mark,) = marks
        if filled[0].count(mark) > 1 and len({line.count(mark) for line in filled}) == 1:
            return mark
    # If most lines end in a number, only those vote, so that the commas of a title do not.
    lines = [line for line in lines if re.search(r"\d", line)]
    data = [line for line in lines if re.search(r"\d\"?[\s,;|]*$", line[-200:])]
    data = [line.strip(" \t,;|") for line in (data if 2 * len(data) >= len(lines) else lines)]
    data = [re.sub(r'"[^"]*"', "0", line) for line in data]
    for separator in ";|\t,":
        marked = [line for line in data if separator in line]
        if not marked or len(marked) * 2 < len(data):
            continue
        decimal_commas = separator == "," and any(re.search(r"\d,\d+ +\d|\d +\d+,\d+$", x) for x in marked)
        named = any(
            re.search(r"^[^,]*[^\d\s.,][^,]*,[^ ]*$", line) and line.count(",") > 1 for line in marked
        )
        if not decimal_commas or named:
            return separator
    spaced = [line for line in data if re.search(r"\d +\d", line)]
    return " " if spaced or not any(";" in line for line in lines) else ";"


def _split(line: str, separator: str, number: int, gaps: bool) -> list[str]:
    words = line.strip(" \t,;").split()
    if separator in " \t" and not gaps and all(_NUMBER.fullmatch(word) for word in words):
        # Tabs are only spacing here, unless an empty cell between two of them could be a lost value.
        return words
    if separator == " ":
        if all(_NUMBER.fullmatch(word.rstrip(",;")) for word in words):
            return [word.rstrip(",;") for word in words]
        line = re.sub(r"(?i)\b(machine|job|stage) (\d+)\b", r'"\1 \2"', " ".join(words))
    if separator == "|":
        line = line.strip().strip("|")
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    # A header such as "20 5" may stand above rows with another separator.
    return words if len(cells) == 1 and all(word.isdigit() for word in words) else cells


def _refuse_grouped_digits(split: list[tuple[int, list[str]]], separator: str) -> None:
    """1,234 may be a thousand or one; so may 1.234 where semicolons suggest a European file."""
    for mark in ",." if separator == ";" else ",":
        marked = [
            (line, text)
            for line, texts in split
            for text in texts
            if mark in text and _NUMBER.fullmatch(text)
        ]
        if marked and all(_GROUPED.fullmatch(text) for _, text in marked):
            line, text = marked[0]
            raise InputError(
                f"line {line}: {text} may be {text.replace(mark, '')} or a decimal; "
                f"write thousands without a separator, or the decimal as {text}0"
            )


def as_cell(text: str) -> Cell:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if len(text) > 40 or not _NUMBER.fullmatch(text):
        return text
    if re.fullmatch(r"[+-]?\d+([.,]0*)?", text):
        return int(re.split("[.,]", text)[0])
    value = float(text.replace(",", "."))
    return text if abs(value) > 1e300 else int(value) if value.is_integer() else value


def _rows(split: Iterable[tuple[int, list[str]]], delimited: bool = True) -> list[Row]:
    kept = []
    for line, texts in split:
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            kept.append((line, texts))
    margin = min((next(i for i, text in enumerate(texts) if text) for _, texts in kept), default=0)
    return [
        Row(
            line,
            texts[margin:],
            [int(t) if t.isdecimal() and len(t) < 40 else as_cell(t) for t in texts[margin:]],
            delimited,
        )
        for line, texts in kept
    ]


def workbook_sheets(data: bytes) -> dict[str, list[Row]]:
    """The rows of each sheet of an .xlsx file that has any."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            within(sum(entry.file_size for entry in archive.infolist()), "bytes", least=0)
        sheets, cells = {}, 0
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            split = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(values) + 1
                if cells > 8 * LIMITS["operations"]:
                    raise InputError("the workbook has more cells than the largest instance allowed")
                texts = ["" if value is None else str(value).strip() for value in values]
                if not "".join(texts).startswith(("# ", "//")):
                    split.append((line, texts))
            _refuse_grouped_digits(split, ",")
            sheets[sheet.title] = _rows(split)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, XML or openpyxl, each in its own way.
        raise InputError(f"this is not a readable .xlsx workbook ({error}); save it again") from None
    return {title: rows for title, rows in sheets.items() if rows}
