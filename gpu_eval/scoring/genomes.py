"""Taking genomes in whatever form the caller has them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from compiler.runtime.devices import as_device_array
from cpu_fallback.batches import VALID, first_invalid
from instances.base import Instance, Vector
from instances.errors import InputError
from instances.times import Array

_DLPACK_CUDA = (2, 13)  # Device memory and managed memory.


def is_on_device(rows: object) -> bool:
    return hasattr(rows, "__dlpack_device__") and rows.__dlpack_device__()[0] in _DLPACK_CUDA


def on_host(rows: Any) -> Array:
    if not is_on_device(rows):
        return rows
    return as_device_array(rows).get()


def as_population(instance: Instance, vectors: Sequence[Any], *, keep_on_device: bool = False) -> list[Any]:
    """A 2-D array of the right width for each vector of the genome. Genes are not looked at."""
    names = ", ".join(vector.name for vector in instance.genome)
    if len(vectors) != len(instance.genome):
        raise InputError(
            f"a {instance.problem} genome has {len(instance.genome)} vector(s) ({names}), "
            f"not {len(vectors)}; pass each as its own argument, as in evaluate(*population)"
        )
    if keep_on_device and any(map(is_on_device, vectors)):
        if not all(map(is_on_device, vectors)):
            raise InputError(f"{names} must be all on the device or all on the host")
        arrays = [as_device_array(rows) for rows in vectors]
    else:
        arrays = [
            _as_array(on_host(rows), vector) for rows, vector in zip(vectors, instance.genome, strict=True)
        ]
    for rows, vector in zip(arrays, instance.genome, strict=True):
        if rows.ndim != 2 or rows.shape[1] != vector.length:
            hint = "; put a single genome in a list" if rows.shape == (vector.length,) else ""
            raise InputError(
                f"{vector.name} must have shape (genomes, {vector.length}), not {rows.shape}{hint}"
            )
        if rows.dtype.kind not in "iu" + "f" * vector.is_real:
            wanted = "numbers" if vector.is_real else "integers of at most 64 bits"
            raise InputError(f"{vector.name} must hold {wanted}, not {rows.dtype}")
    if len({len(rows) for rows in arrays}) > 1:
        raise InputError(f"{names} must have the same number of rows, not {[len(rows) for rows in arrays]}")
    pairs = zip(arrays, instance.genome, strict=True)
    return [rows.astype(float, copy=False) if vector.is_real else rows for rows, vector in pairs]


def valid_population(instance: Instance, given: Sequence[object]) -> list[Array]:
    """The same on the host, with its genes looked at."""
    vectors = as_population(instance, given)
    if (row := first_invalid(instance, vectors)) != VALID:
        raise InputError(f"row {row}: {instance.fault(*(rows[row] for rows in vectors))}")
    return vectors


def _as_array(rows: Any, vector: Vector) -> Array:
    try:
        array = np.asarray(rows)
    except ValueError:
        wrong = (
            at for at, row in enumerate(rows) if not hasattr(row, "__len__") or len(row) != vector.length
        )
        raise InputError(
            f"row {next(wrong, 0)}: {vector.name} must be a list of {vector.length} integers"
        ) from None
    return np.empty((0, vector.length), np.int32) if array.shape in ((0,), (0, vector.length)) else array
