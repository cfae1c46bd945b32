"""A table as columns under their headers, turned so that no column is a job."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from instances.errors import InputError
from instances.reading import words
from instances.reading.cells import Cell, Row
from instances.reading.layout import Section
from instances.schema import Number

_WAYS = "pass --format job-major if each row is a job, or --format machine-major if each row is a machine"


@dataclass(frozen=True, eq=False)
class Column:
    header: str | None  # None in a table that has none.
    number: int  # From 1, in the file; once the table is turned, its line.
    texts: Sequence[str]
    cells: Sequence[Cell]
    places: Sequence[int]  # The lines of its cells; once the table is turned, their columns.
    turned: bool = False

    def __str__(self) -> str:
        return repr(self.header[:40]) if self.header else self.place

    @property
    def place(self) -> str:
        return f"{'line' if self.turned else 'column'} {self.number}"

    @property
    def label(self) -> str:
        """What --columns calls it."""
        return self.header if self.header and "," not in self.header else self.place

    @property
    def may_name_rows(self) -> bool:
        return self.is_text or self.meaning in (
            words.JOB,
            words.MACHINE,
            words.STAGE,
            words.NUMBER,
            words.OPERATION,
        )

    @cached_property
    def meaning(self) -> str | None:
        return None if self.header is None else words.meaning(self.header)

    @cached_property
    def numbers(self) -> list[Number]:
        return [cell for cell in self.cells if not isinstance(cell, str)]

    @property
    def is_text(self) -> bool:
        """Most of what it holds, so that a damaged cell does not turn times into names."""
        return 2 * len(self.numbers) < sum(not is_blank(text) for text in self.texts)

    @property
    def is_whole(self) -> bool:
        return all(type(cell) is int for cell in self.cells)

    @property
    def is_distinct(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    def error(self, row: int, cause: str) -> InputError:
        line, column = (self.number, self.places[row]) if self.turned else (self.places[row], self.number)
        return InputError(f"line {line}: column {column}{f' ({self})' * bool(self.header)}: {cause}")

    def time(self, row: int) -> Number:
        if isinstance(cell := self.cells[row], str):
            found = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            raise self.error(row, f"{found}; write a number, with 0 for no time")
        if cell < 0:
            raise self.error(row, f"{cell} is negative; times go from 0 up")
        return cell

    def without(self, rows: set[int]) -> "Column":
        kept = [
            [each for at, each in enumerate(part) if at not in rows]
            for part in (self.texts, self.cells, self.places)
        ]
        return replace(self, texts=kept[0], cells=kept[1], places=kept[2])  # type: ignore[arg-type]


def is_blank(text: str) -> bool:
    """Empty, or one of the marks for a machine that cannot do an operation."""
    return text.casefold() in ("", "-", "--", "–", "—", "x", "×", "/", "inf", "∞", "n/a", "na", "nan", "none")


def counts_up(cells: Sequence[Cell]) -> bool:
    return list(cells) in (list(range(len(cells))), list(range(1, len(cells) + 1)))


def split_header(section: Section, first_is_header: bool | None = None) -> tuple[list[str] | None, list[Row]]:
    """The header's cells, if there is a header, and the rows below it."""
    rows, heading = section.rows, section.heading
    if section.headed:
        return heading and heading.texts, rows  # type: ignore[return-value]
    if len(rows) > 1 and (first_is_header or (first_is_header is None and _heads(rows, heading))):
        return rows[0].texts, rows[1:]
    width = max(map(len, rows))
    if not heading or (len(heading) < 2 and width > 1):
        return None, rows
    texts = heading.texts
    if (
        len(texts) == width - 1
        and (isinstance(rows[0].cells[0], str) or words.are_machines(texts))
        and words.meaning(texts[0]) not in (words.JOB, words.NUMBER)
    ):
        return ["", *texts], rows  # As R writes a table.
    if len(texts) in (width, len(rows[0])) or (heading.delimited and len(texts) >= width - 1):
        return texts, rows
    return None, rows


def _heads(rows: list[Row], heading: Row | None) -> bool:
    """Whether a first row that holds numbers is a header, such as Job, 1, 2, 3."""
    corner, *others = rows[0].cells
    if not isinstance(corner, str) or (heading and len(heading) == len(rows[0]) and all(heading.texts[1:])):
        return False
    if (
        words.meaning(corner) in (words.JOB, words.MACHINE, words.STAGE, words.NUMBER)
        or "/" in corner
        or "\\" in corner
    ):
        return len(set(others)) == len(others) and (
            bool(corner) or counts_up([cell for cell in others if not isinstance(cell, str)])
        )
    below = [row.texts[0] for row in rows[1:]]
    return (
        len(others) > 1
        and counts_up(others)
        and words.are_numbered(below)
        and not words.are_numbered([corner, *below])
    )


def columns_of(header: list[str] | None, rows: list[Row]) -> list[Column]:
    width = max(len(header), *map(len, rows)) if header else Counter(map(len, rows)).most_common(1)[0][0]
    for row in rows:
        if not header or (len(row) > len(header) and not row.delimited):
            row.expect(len(header) if header else width, "as in the rest of the table")
        elif len(row) < len(header) and not row.delimited:  # Spaces do not say which cell is missing.
            row.expect(len(header), "as in the header")
    lines = [row.line for row in rows]
    headers = [*header, *[""] * (width - len(header))] if header else [None] * width
    texts = zip(*(row.texts + [""] * (width - len(row)) for row in rows), strict=True)
    cells = zip(*(row.cells + [""] * (width - len(row)) for row in rows), strict=True)
    return [
        Column(name, at, written, read, lines)
        for at, (name, written, read) in enumerate(zip(headers, texts, cells, strict=True), 1)
    ]


def turned(columns: list[Column]) -> list[Column]:
    """Rows become columns. The names of the rows, if they have any, become the headers."""
    first = columns[0]
    named = first.may_name_rows
    body, names = columns[named:], [each.header or "" for each in columns[named:]]
    places = [each.number for each in body]
    found = [
        Column(
            first.texts[row] if named else None,
            line,
            [each.texts[row] for each in body],
            [each.cells[row] for each in body],
            places,
            True,
        )
        for row, line in enumerate(first.places)
    ]
    found = [
        replace(each, header=f"machine {each.header}") if each.header and each.header.isdigit() else each
        for each in found
    ]
    return [Column("job", first.places[0] - 1, names, names, places, True)] * any(names) + found


def has_jobs_in_rows(columns: list[Column], usual: bool | None) -> bool:
    """For a table of jobs by machines. `usual` is the answer where nothing speaks for either way."""
    first, rows = columns[0], len(columns[0].cells)
    named = first.may_name_rows
    down = list(first.texts) * named
    across = [each.header or "" for each in columns[named:] if each.meaning in (None, words.TIME)]
    dated = (words.DUE, words.RELEASE, words.WEIGHT)
    if words.are_jobs(down) or words.are_machines(across) or any(each.meaning in dated for each in columns):
        return True
    if (
        words.are_machines(down)
        or words.are_jobs(across)
        or first.meaning in (words.MACHINE, words.STAGE, words.OPERATION)
    ):
        return False
    if len(down) < 200 and any(len(label) > 2 and words.meaning(label) in dated for label in down):
        return False
    series = words.are_numbered(across)
    if first.meaning == words.JOB and (
        not series or not first.is_text
    ):  # "Job" may also name the row it is in.
        return True
    labelled = first.header is not None or named
    if (
        rows > len(across) - (labelled and not series)
        or (first.header and not named)
        or (first.header is not None and series and words.stem(across[0]))
    ):
        return True
    if not labelled and rows > 2 and counts_up(first.cells):  # The roles will ask about that column.
        return True
    if usual is None:
        raise InputError(f"nothing says which way round this {rows} x {len(across)} table is; {_WAYS}")
    return usual
