"""What readers share: a file cut into sections, and the description of a layout."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from instances.base import Instance
from instances.errors import located
from instances.limits import within
from instances.reading.cells import Row


@dataclass(frozen=True)
class Section:
    """The rows of one instance. `heading` is the last row of text above them."""

    rows: list[Row]
    heading: Row | None = None
    name: str | None = None
    told: bool = False  # Whether the user named its layout.

    @property
    def body(self) -> list[Row]:
        return self.rows[1:]

    def claimed(self, *widths: int) -> tuple[int, int] | None:
        """The first two numbers, if the first row could be a header of one of these widths."""
        first = self.rows[0].cells
        if len(first) in widths and isinstance(first[0], int) and isinstance(first[1], int):
            return first[0], first[1]
        return None

    def counts(self) -> tuple[int, int]:
        """The jobs and machines that the first row declares."""
        header = self.rows[0]
        jobs, machines = header.whole(0, "the number of jobs"), header.whole(1, "the number of machines")
        with located(f"line {header.line}"):
            return within(jobs, "jobs"), within(machines, "machines")

    def expect_rows(self, count: int, what: str) -> None:
        found = len(self.body)
        if found < count:
            raise self.rows[-1].error(
                f"the data ends after {found} of the {count} rows ({what}) that line {self.rows[0].line} "
                "declares; the file is cut short, or the count is wrong"
            )
        if found > count:
            raise self.body[count].error(
                f"there are {found} rows where line {self.rows[0].line} declares {count} ({what}); "
                "mend the count or remove the rows"
            )


@dataclass(frozen=True)
class Layout:
    """A way of writing an instance.

    `fit` is 1 where a section has exactly this shape, and otherwise says how nearly it does, so that
    a damaged file gets the error of the layout it was meant to have.
    """

    name: str
    fit: Callable[[Section], float]
    read: Callable[[Section], Instance]


def nearness(rows: Sequence[Row], count: int, right: Callable[[Row], bool]) -> float:
    """The fit of `rows` to `count` rows that are each `right`."""
    return 0.8 * sum(map(right, rows)) / max(len(rows), 1) + 0.2 * (len(rows) == count)


def sections(rows: list[Row]) -> list[Section]:
    """Cut a file at the text between its instances. Titles and notes are passed over."""
    found: list[Section] = []
    heading, name, open_section = None, None, False
    for index, row in enumerate(rows):
        previous = found[-1].rows[-1] if open_section else None
        following, header = rows[index + 1 : index + 3], found[-1].heading if open_section else heading
        if _is_data(row, previous, following[:1]) or _is_in_table(row, header, previous, following):
            if not open_section:
                found.append(Section([], heading, name))
            found[-1].rows.append(row)
            heading, name, open_section = None, None, True
            continue
        if named := re.fullmatch(r"instance (\S+)", " ".join(row.texts)):
            name = named[1]
        heading = row
        if open_section and len(found[-1].rows) == 1:
            if re.match("processing times", " ".join(row.texts), re.IGNORECASE):
                continue
            found.pop()  # A lone line of numbers above text is part of a title.
        open_section = False
    return found


def _is_data(row: Row, previous: Row | None, following: list[Row]) -> bool:
    numbers = [not isinstance(cell, str) for cell in row.cells]
    if all(numbers):
        return True
    if previous is not None and len(previous) == len(row) > 1 and any(numbers):
        return True  # However damaged, it is a row of the table and must not be passed over.
    if numbers[0]:
        return row.share_of_numbers >= 0.5
    if len(row) > 1 and all(numbers[1:]):
        return previous is not None or not following or len(following[0]) == len(row) or len(row) > 3
    # Rows of a long table may name the job, the operation and the machine.
    return numbers[-1] and len(row) >= 3 and all(len(other) == len(row) for other in following)


def _is_in_table(row: Row, header: Row | None, previous: Row | None, following: list[Row]) -> bool:
    """Whether its neighbours make it a row of a table, which must be read or refused but never skipped."""
    others = [previous] if previous else [other for other in following if other.share_of_numbers]
    if header and not header.share_of_numbers and len(header) > 1 and row.texts != header.texts:
        fits = [len(other) == len(header) for other in others[:1] or [row]]
        if all(fits) and (row.share_of_numbers or (previous and len(row) == len(header))):
            return bool(previous or others or not following)
    if not row.share_of_numbers or len(others) < 2 or len(others[0]) != len(others[1]):
        return False
    named = isinstance(others[0].cells[0], str) and not any(isinstance(cell, str) for cell in row.cells[1:])
    return len(row) == len(others[0]) or named
