"""Blocks of numbers after a shop's times: dates, weights and changeovers."""

import warnings
from typing import Any

from instances.base import Instance
from instances.dated import DatedShop
from instances.errors import InputError
from instances.reading.cells import Row
from instances.reading.layout import Section
from instances.reading.sections import kind_of, title_of
from instances.schema import Document


def with_blocks(instance: Instance, blocks: list[Section]) -> Instance:
    changes: dict[str, object] = {}
    matrices: list[Row] = []
    said = []
    for block in blocks:
        title, where = title_of(block), f"lines {block.rows[0].line} to {block.rows[-1].line}"
        key = kind_of(title)
        if not key or not isinstance(instance, DatedShop) or key in changes:
            warnings.warn(
                f"the block {title[:40]!r}, in {where}, is left out, since it is not known what it holds",
                stacklevel=2,
            )
            said.append(f"left out: {title[:40]!r}")
        elif key == "changeovers":
            matrices += block.rows
        else:
            changes |= (
                _reldue(block, instance.jobs) if key == "reldue" else {key: _by_job(block, instance.jobs)}
            )
            said.append(f"{title}: {where}")
    if matrices and isinstance(instance, DatedShop):
        size = len(matrices[0])
        for row in matrices:
            row.expect(size, "a changeover to each")
        if len(matrices) != instance.machines * size:
            raise matrices[-1].error(
                f"the changeovers have {len(matrices)} rows, and {instance.machines} machines need {size} "
                f"each"
            )
        changes["changeovers"] = [
            [row.numbers() for row in matrices[at : at + size]] for at in range(0, len(matrices), size)
        ]
        said.append(f"changeovers, from row to column: lines {matrices[0].line} to {matrices[-1].line}")
    return (instance.replace(**changes) if changes else instance).read_as(
        "; ".join(filter(None, [instance.reading, *said]))
    )


def _numbers(row: Row) -> list[Any]:
    """They may be negative."""
    for cell in row.cells:
        if isinstance(cell, str):
            raise row.error(f"{cell[:40]!r} is not a number")
    return row.cells


def _by_job(block: Section, jobs: int) -> list[object]:
    numbers = [number for row in block.rows for number in _numbers(row)]
    if len(numbers) != jobs:
        raise block.rows[0].error(f"{title_of(block)} has {len(numbers)} numbers for {jobs} jobs")
    return numbers


def _reldue(block: Section, jobs: int) -> Document:
    """Release, due date, an unused number and weight; -1 is none."""
    for row in block.rows:
        row.expect(4, "release, due date, an unused number and weight")
    if len(block.rows) != jobs:
        raise InputError(f"line {block.rows[-1].line}: Reldue has {len(block.rows)} rows for {jobs} jobs")
    columns = list(zip(*map(_numbers, block.rows), strict=True))
    wanted = {"release": (0, 0), "due": (1, None), "weights": (3, 1)}
    return {key: [none if each == -1 else each for each in columns[at]] for key, (at, none) in wanted.items()}
