"""Reading a population from .npy, .npz, text, a workbook or a result file."""

import io
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from gpu_eval.files.results import Result, result_from
from gpu_eval.scoring.genomes import valid_population
from instances.base import Instance
from instances.errors import InputError, located, unknown
from instances.limits import fits_memory
from instances.reading import cells, text
from instances.reading.cells import folded
from instances.schedule import Schedule
from instances.times import Array


def read_population(
    instance: Instance, path: Path, encoding: str | None = None
) -> tuple[Sequence[Any], list[int]]:
    """The vectors, and for text the line of each row."""
    if path.suffix.lower() in (".npy", ".npz"):
        return _from_arrays(instance, path), []
    data = text.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _from_rows(instance, [row for rows in cells.workbook_sheets(data).values() for row in rows])
    content = text.decode(data, encoding)
    if re.match(r"\s*(array)?[\[(]+\s*[^\s{\[(]", content):  # As Python or NumPy prints a list.
        content = re.sub(r"[\])]\s*,?\s*(?=[\[(])", "\n", re.sub(r"array(?=\()|,?\s*dtype=\w+", "", content))
        content = re.sub(r"\n(?=[^\[(\n]*[\])])", " ", content)  # A long row is printed on several lines.
        content = re.sub(r"[\[\]()]", "", re.sub(r"'([^'\n]*)'", r'"\1"', content))
    if text.is_json(content):
        return result_from(text.parse_json(content)).population(instance), []
    lines = content.rstrip("\n").split("\n")
    try:  # A clean table of millions of genes should not be read cell by cell.
        table = (
            np.loadtxt(io.StringIO(content), np.int64, None, ",", ndmin=2)
            if "," in lines[0]
            else np.empty((0, 0))
        )
    except ValueError:
        table = np.empty((0, 0))
    if table.shape == (len(lines), instance.genes):
        return _split(instance, table), list(range(1, len(lines) + 1))
    return _from_rows(
        instance, cells.text_rows(re.sub(r"\s*(->|→)\s*", ",", content), numeric=not instance.job_names)
    )


def initial_genomes(instance: Instance, given: object) -> list[Array]:
    """Valid genomes from a result, a schedule, a file, one genome, a population, or a list of these."""
    if isinstance(given, str | os.PathLike):
        with located(given):
            return initial_genomes(instance, tuple(read_population(instance, Path(given))[0]))
    if isinstance(given, list | tuple) and given and isinstance(given[0], Result | Schedule | Mapping):
        parts = (initial_genomes(instance, each) for each in given)
        return [np.concatenate(rows) for rows in zip(*parts, strict=True)]
    names = [vector.name for vector in instance.genome]
    given = given.population(instance) if isinstance(given, Result) else getattr(given, "genome", given)
    if isinstance(given, Mapping):
        if set(given) != set(names):
            raise InputError(f"a genome must have {' and '.join(names)}, not {list(given)}")
        given = tuple(given[name] for name in names)
    if not isinstance(given, Sized) or not len(given):
        raise InputError(f"expected a result, a schedule or genomes, not {given!r:.40}")
    parts_given: Any = given
    whole = len(names) > 1 or (len(given) == 1 and _rank(parts_given[0]) == 2)
    rows = [each if _rank(each) > 1 else [each] for each in (parts_given if whole else [given])]
    rows[0] = _named_jobs(instance, rows[0])
    return instance.narrowed(valid_population(instance, rows))


def _rank(rows: Any) -> int:
    if isinstance(rows, list | tuple | range):
        return 1 + (_rank(rows[0]) if rows else 0)
    return getattr(rows, "ndim", 0)


def _named_jobs(instance: Instance, rows: Any) -> Any:
    if not len(rows) or not len(rows[0]) or not isinstance(rows[0][0], str):
        return rows
    numbers = _numbers(instance.job_names)
    return [[_number(numbers, name, "job") for name in row] for row in rows]


def _numbers(names: Sequence[str] | None) -> dict[str, int]:
    """Without the names that stand for two."""
    counts = Counter(names or ())
    return {name: at for at, name in enumerate(names or ()) if counts[name] == 1}


def _number(numbers: dict[str, int], name: str, kind: str) -> int:
    found = (
        [numbers[name]]
        if name in numbers
        else [at for key, at in numbers.items() if folded(key) == folded(name)]
    )
    if len(found) != 1:
        raise unknown(kind, name, numbers)
    return found[0]


def _layout(instance: Instance) -> str:
    return ", then ".join(f"{vector.length} for {vector.name}" for vector in instance.genome)


def _split(instance: Instance, table: Array) -> list[Array]:
    lengths = [vector.length for vector in instance.genome]
    if table.ndim != 2 or table.shape[1] != sum(lengths):
        raise InputError(
            f"each row must have {sum(lengths)} genes ({_layout(instance)}), and the shape is {table.shape}"
        )
    parts = np.split(table, np.cumsum(lengths)[:-1], axis=1)
    return [_whole(part) for part in parts]


def _from_rows(instance: Instance, rows: list[cells.Row]) -> tuple[list[Array], list[int]]:
    width, jobs, machines = instance.genes, _numbers(instance.job_names), _numbers(instance.machine_names)
    known, cut = set(map(folded, jobs)), instance.genome[0].length

    def is_heading(row: cells.Row) -> bool:
        if 2 * sum(folded(each) in known for each in row.texts) >= min(cut, len(row)):
            return False
        return not row.share_of_numbers or (row.share_of_numbers < 0.5 and len(row) < width)

    # Only titles and headers above the genomes are passed over, and never a damaged row among them.
    rows = list(dropwhile(is_heading, rows))
    if not rows:
        raise InputError(f"there are no genomes in it; write one to a line ({_layout(instance)})")
    if len(rows) == width > 1 and all(len(row) == 1 for row in rows):  # One genome, down a column.
        rows = [cells.Row(rows[0].line, [row.texts[0] for row in rows], [row.cells[0] for row in rows])]
    genes = []
    for row in rows:
        named = len(row) == width + 1 and isinstance(row.cells[0], str)
        row.expect(width + named, _layout(instance))
        own: list[float] = []
        for number, vector in enumerate(instance.genome):
            columns = range(named + len(own), named + len(own) + vector.length)
            if vector.is_real:
                own += [row.number(column, "a gene") for column in columns]
            else:
                own += _genes(
                    row, columns.start, columns.stop, *((jobs, "job"), (machines, "machine"))[number > 0]
                )
        genes.append(own)
    return _split(instance, np.array(genes)), [row.line for row in rows]


def _genes(row: cells.Row, start: int, stop: int, numbers: dict[str, int], kind: str) -> list[int]:
    """As numbers from 0, or as names. Names that are numbers themselves count where the others cannot."""
    texts, found = row.texts[start:stop], row.cells[start:stop]
    if (
        numbers
        and any(isinstance(cell, str) for cell in found)
        and sum(folded(each) in set(map(folded, numbers)) for each in texts[:9])
    ):
        with located(f"line {row.line}"):
            return [_number(numbers, each, kind) for each in texts]
    genes = [min(row.whole(column, "a gene"), 2**62) for column in range(start, stop)]
    if texts and set(texts) <= numbers.keys() and (by_name := [numbers[each] for each in texts]) != genes:
        if max(genes) >= len(numbers):
            return by_name
        warnings.warn(
            f"line {row.line}: these numbers are also names of {kind}s, and are read as places from 0",
            stacklevel=2,
        )
    return genes


def _from_arrays(instance: Instance, path: Path) -> list[Array]:
    names = [vector.name for vector in instance.genome]
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(stored, np.ndarray):
            arrays = list(stored) if stored.ndim == 3 and len(stored) == len(names) else [stored]
        else:
            with stored:
                fits_memory(sum(entry.file_size for entry in stored.zip.infolist()), "the file")
                keys = names if set(names) <= set(stored.files) else stored.files
                if len(keys) > 1 and keys not in (names, [f"arr_{at}" for at in range(len(names))]):
                    raise InputError(
                        f"it must hold arrays named {' and '.join(names)}, not {', '.join(keys)}"
                    )
                arrays = [stored[key] for key in keys]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except Exception:  # NumPy and zipfile raise a dozen kinds for a damaged file.
        raise InputError("it is not a whole NumPy file of numbers; save it again with numpy.save") from None
    arrays = [_whole(np.atleast_2d(array)) for array in arrays]
    return _split(instance, arrays[0]) if len(arrays) == 1 else arrays


def _whole(array: Array) -> Array:
    """Whole numbers that were saved as real ones."""
    whole = (
        array.dtype.kind == "f"
        and math.isfinite(array.sum())
        and (array == np.rint(array)).all()
        and np.abs(array).max(initial=0) <= 2**53
    )
    return array.astype(np.int64) if whole else array
