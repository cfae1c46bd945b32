"""Cutting a file into its instances, and each into its times and the blocks that follow them."""

import re
import warnings
from dataclasses import replace

from instances.reading import words
from instances.reading.cells import Cell, Row
from instances.reading.layout import Section

_KEYS = {words.DUE: "due", words.RELEASE: "release", words.WEIGHT: "weights"}
_CHANGEOVERS = re.compile(
    r"(ssd|sdst|m ?\d+|machine \d+|.*(set-?up|changeover)s?( times?| matrix| matrices)?)\W*", re.IGNORECASE
)
_TIMES = re.compile(r"(processing |proc\. )?(times?|durations?)( matrix)?\W*", re.IGNORECASE)
_MACHINES = re.compile(r"(machines?|routes?|routings?)( (matrix|order|sequences?))?\W*", re.IGNORECASE)
_NAMED_COUNT = re.compile(
    r"(?:(?:number of|no\.? of|num|nb|n|total)[ _]?)?(jobs?|machines?|stages?|n|j|m)"
    r"\s*[=:]?\s*(\d{1,9})\s*;?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"-*|[\[(].*[\])]|(in )?(m?s|sec|second|min|minute|h|hr|hour|d|day|pc)s?\.?", re.IGNORECASE
)


def title_of(section: Section) -> str:
    return " ".join(section.heading.texts) if section.heading else ""


def kind_of(title: str) -> str | None:
    """What a block under this title holds."""
    if title.lower() == "reldue":
        return "reldue"
    return "changeovers" if _CHANGEOVERS.fullmatch(title) else _KEYS.get(words.meaning(title) or "")


def sections(rows: list[Row]) -> list[Section]:
    """Titles and descriptions are passed over."""
    found: list[Section] = []
    pieces = _pieces(_with_named_counts(rows))
    if first := next((at for at, piece in enumerate(pieces) if piece.name), 0):
        pieces = [piece for piece in pieces[:first] if _is_counted(piece)] + pieces[first:]  # A preface.
    for piece in map(_with_counts_in_a_row, pieces):
        last, title = found[-1] if found else None, title_of(piece)
        if not last or piece.name:
            found.append(piece)
        elif len(last.rows) == 1 and (_TIMES.fullmatch(title) or _MACHINES.fullmatch(title)):
            found[-1] = replace(
                last, rows=last.rows + piece.rows, notes=piece.notes, routed=bool(_MACHINES.fullmatch(title))
            )
        elif _MACHINES.fullmatch(title) and len(last.rows) - len(piece.rows) in (0, 1):
            found[-1] = replace(last, rows=last.rows + piece.rows, routed=True)
        elif _TIMES.fullmatch(title) and (last.routed or _MACHINES.fullmatch(title_of(last))):
            counts = len(last.rows) - len(piece.rows) == 1
            found[-1] = replace(last, rows=last.rows[:counts] + piece.rows + last.rows[counts:], routed=True)
        elif len(last.rows) == 1 and not last.blocks and not _is_named_row(last.rows[0]):
            found[-1] = replace(
                piece, name=last.name
            )  # A lone line of numbers above text is part of a title.
        elif _is_counted(last) and (
            kind_of(title) or not (_is_counted(piece) or _is_counts_alone(piece, last))
        ):
            last.blocks.append(piece)
        else:
            found.append(piece)
    if len(found) > 1 and len(found[-1].rows) == 1 and found[-1].notes:
        found.pop()
    return [_with_untitled_blocks(each) for each in found]


def _with_named_counts(rows: list[Row]) -> list[Row]:
    """Lines such as `jobs = 4` and `Machines: 3` above a matrix become its row of counts."""
    counts, end = dict[bool, int](), 0
    for row in rows[:4]:
        if not (found := _NAMED_COUNT.fullmatch(" ".join(row.texts))):
            break
        counts[found[1].lower() in ("n", "j", "job", "jobs")], end = int(found[2]), end + 1
    if end != 2 or len(counts) != 2:
        return rows
    rest = rows[end:]
    if rest and _TIMES.fullmatch(" ".join(rest[0].texts).replace("_", " ")):
        rest = rest[1:]
    if rest and rest[0].share_of_numbers == 1:
        cells: list[Cell] = [counts[True], counts[False]]
        return [Row(rows[0].line, list(map(str, cells)), cells), *rest]
    warnings.warn(
        f"the counts in lines {rows[0].line} and {rows[1].line} are left out of the table", stacklevel=2
    )
    return rest


def _is_named_row(row: Row) -> bool:
    return row.delimited and isinstance(row.cells[0], str) and len(row) > 2


def _has_only_numbers_beside(row: Row) -> bool:
    """Its name, which is no header's."""
    return not any(isinstance(cell, str) for cell in row.cells[1:]) and words.meaning(row.texts[0]) is None


def _is_counted(section: Section) -> bool:
    claimed, widths = section.claimed(2, 3, 4, 5, 6), {len(row) for row in section.rows}
    if not claimed or not min(claimed) > 0 or (len(widths) == 1 and not widths & {*claimed, 2 * claimed[1]}):
        return False
    return len(section.body) in (*claimed, claimed[1] + 1, 2 * claimed[0])


def _is_counts_alone(piece: Section, last: Section) -> bool:
    return (
        len(piece.rows) == 1 and len(piece.rows[0]) == len(last.rows[0]) and title_of(piece) == title_of(last)
    )


def _with_counts_in_a_row(section: Section) -> Section:
    """Jobs and machines may have a line each. Due dates may then come first (Vallada, Ruiz and Minella)."""
    widths, rows = [len(row) for row in section.rows[:4]], section.rows
    if widths[:2] != [1, 1] or len(widths) < 3 or widths[2] == 1 or widths[3:] == [1]:
        return section
    counts = Row(rows[0].line, rows[0].texts + rows[1].texts, rows[0].cells + rows[1].cells)
    if counts.cells[0] == widths[2] == len(rows) - 3 and counts.cells[1:] == widths[3:]:
        return replace(
            section, rows=[counts, *rows[3:]], by_job=True, blocks=[_titled("due dates", rows[2:3])]
        )
    return replace(section, rows=[counts, *rows[2:]])


def _titled(title: str, rows: list[Row]) -> Section:
    return Section(rows, Row(rows[0].line, [title], [title]))


def _with_untitled_blocks(section: Section) -> Section:
    """A square matrix for each machine, right after the rows of the jobs, is changeovers."""
    claimed = section.claimed(2, 3)
    if not claimed or min(claimed) < 1 or {len(row) for row in section.rows} == {3}:
        return section
    (jobs, machines), size = claimed, len(section.rows[-1])
    for count in (jobs, machines):
        rest = section.body[max(count, 0) :]
        if size >= max(jobs, 2) and len(rest) == machines * size and all(len(row) == size for row in rest):
            return replace(
                section,
                rows=section.rows[: 1 + count],
                by_job=count == jobs,
                blocks=[_titled("changeovers", rest), *section.blocks],
            )
    return section


def _pieces(rows: list[Row]) -> list[Section]:
    """Runs of rows of data, between rows of text."""
    found: list[Section] = []
    heading, name, is_open, title = None, None, False, ""
    # A row of names alone is data too, if the same job has a row of numbers: its machines, perhaps.
    jobs = {(row.texts[0], len(row)) for row in rows if _is_named_row(row) and _has_only_numbers_beside(row)}
    for index, row in enumerate(rows):
        previous = found[-1].rows[-1] if is_open else None
        following, header = rows[index + 1 : index + 3], found[-1].heading if is_open else heading
        named = re.fullmatch(r"instance (\S+)", " ".join(row.texts))
        if ((row.texts[0], len(row)) in jobs and not row.share_of_numbers) or (
            not named
            and not _is_prose(row, previous, following)
            and (_is_data(row, previous, following[:1]) or _is_in_table(row, header, previous, following))
        ):
            if not is_open:
                if found:
                    found[-1].notes.clear()
                found.append(Section([], heading, name, title=title))
            found[-1].rows.append(row)
            heading, name, is_open, title = None, None, True, ""
            continue
        if heading and _are_units(row, heading):
            units = " ".join(row.texts).strip()
            warnings.warn(f"line {row.line} ({units[:40]!r}) is left out; no unit is converted", stacklevel=2)
            continue
        if found:
            found[-1].notes.append(row)
        title = " ".join(row.texts) if len(row) == 1 or not (heading or row.delimited) else title
        heading, name, is_open = row, named[1] if named else name, False
    return found


def _are_units(row: Row, above: Row) -> bool:
    """Whether it only gives the units of a header, and so must not take its place."""
    texts, labels = row.texts[1:], above.texts[1:]
    if not 0 < len(texts) <= len(labels) or not all(labels) or not row.delimited:
        return False
    return all(map(_UNIT.fullmatch, texts)) or len(set(texts)) == 1 < len(set(labels))


def _is_prose(row: Row, previous: Row | None, following: list[Row]) -> bool:
    """Several words, in a line that is unlike the next one. It may well hold a number."""
    wordy = (
        not row.delimited
        and row.share_of_numbers <= 0.5
        and sum(isinstance(cell, str) for cell in row.cells) > 1
    )
    return (
        wordy
        and all(len(other) != len(row) for other in (previous, *following[:1]) if other)
        and bool(following)
    )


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
        if (
            row.delimited
            and 1 < len(row) <= len(header) + 1
            and (row.share_of_numbers or (previous and _is_named_row(previous) and len(row) <= len(header)))
        ):
            return True
        fits = [len(other) == len(header) for other in others[:1] or [row]]
        if all(fits) and (row.share_of_numbers or (previous and len(row) == len(header))):
            return bool(previous or others or not following)
    if not row.share_of_numbers or len(others) < 2 or len(others[0]) != len(others[1]):
        return False
    named = isinstance(others[0].cells[0], str) and not any(isinstance(cell, str) for cell in row.cells[1:])
    return len(row) == len(others[0]) or named
