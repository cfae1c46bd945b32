"""Reading a population from .npy, .npz, text, a workbook or a result file."""

import io
import math
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from gpu_eval.files.results import result_from
from instances.base import Instance
from instances.errors import InputError
from instances.limits import fits_memory
from instances.reading import cells, text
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
    return _from_rows(instance, cells.text_rows(content))


def _layout(instance: Instance) -> str:
    return ", then ".join(f"{vector.length} for {vector.name}" for vector in instance.genome)


def _split(instance: Instance, table: Array) -> list[Array]:
    lengths = [vector.length for vector in instance.genome]
    if table.ndim != 2 or table.shape[1] != sum(lengths):
        raise InputError(
            f"each row must have {sum(lengths)} genes ({_layout(instance)}), and the shape is {table.shape}"
        )
    return np.split(table, np.cumsum(lengths)[:-1], axis=1)


def _from_rows(instance: Instance, rows: list[cells.Row]) -> tuple[list[Array], list[int]]:
    width = instance.genes
    # Only titles and headers above the genomes are passed over, and never a damaged row among them.
    rows = list(
        dropwhile(
            lambda row: not row.share_of_numbers or (row.share_of_numbers < 0.5 and len(row) < width), rows
        )
    )
    if not rows:
        raise InputError(f"there are no genomes in it; write one to a line ({_layout(instance)})")
    genes = []
    for row in rows:
        named = len(row) == width + 1 and isinstance(row.cells[0], str)
        row.expect(width + named, _layout(instance))
        genes.append([min(row.whole(column, "a gene"), 2**62) for column in range(named, len(row))])
    return _split(instance, np.array(genes)), [row.line for row in rows]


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
    whole = array.dtype.kind == "f" and math.isfinite(array.sum()) and (array == np.rint(array)).all()
    return array.clip(-1, 2**31).astype(np.int64) if whole else array
