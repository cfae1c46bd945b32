"""The reference: the user's function, called by Python, with errors that point at their line."""

import linecache
import math
import traceback
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from cpu_fallback.batches import Reference, Refused
from cpu_fallback.custom.records import recording
from cpu_fallback.toolkit.language.ir import Place
from instances.base import frozen
from instances.errors import InputError
from instances.schedule import Faults, Schedule
from instances.times import Array

if TYPE_CHECKING:
    from gpu_eval.custom.model import Custom


class _Strict:
    """NumPy only warns where Python raises. This is its log, and it raises."""

    def write(self, message: str) -> None:
        cause, _, operation = message.removeprefix("Warning: ").strip().partition(" encountered in ")
        if "divide" in operation or "remainder" in operation or "divmod" in operation:
            raise (OverflowError if cause == "overflow" else ZeroDivisionError)(
                "overflow" if cause == "overflow" else "division by zero"
            )
        if cause == "overflow":
            raise OverflowError(f"overflow in {operation}")
        if not operation.endswith(("add", "subtract", "multiply")):  # inf - inf is NaN in Python too.
            raise ValueError(f"{cause} in {operation}")


@cache
def _error_type(kind: type) -> type[InputError]:
    """A ValueError like every mistake, and what Python raised too."""
    known = next(
        (each for each in (IndexError, ZeroDivisionError, OverflowError) if issubclass(kind, each)), None
    )
    return type(InputError.__name__, (InputError, known), {}) if known else InputError


def _explained(error: Exception, shop: "Custom") -> InputError:
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if "__name__" not in frame.f_globals
    ]
    file, line = (frames[-1][0].f_code.co_filename, frames[-1][1]) if frames else shop.place[:2]
    cause = (
        "genes and data cannot be written to, as they are read-only; work on a .copy()"
        if "read-only" in str(error)
        else f"{type(error).__name__}: {error}"
    )
    kind: type = type(error)
    return _error_type(kind)(f"{Place(file, line, linecache.getline(file, line).strip()[:70])}: {cause}")


def call(shop: "Custom", *genome: Array) -> list[float]:
    """The objectives of one valid genome."""
    genes = {
        vector.name: frozen(row.astype(np.int64)) for vector, row in zip(shop.genome, genome, strict=True)
    }
    try:
        with np.errstate(all="log", under="ignore", call=_Strict()):
            found = shop.function(**genes, **shop.data)
    except Exception as error:  # Whatever the user's code raises.
        raise _explained(error, shop) from error
    count = len(shop.objectives)
    values = list(found) if isinstance(found, tuple | list | np.ndarray) and np.ndim(found) else [found]
    values = [each.item() if isinstance(each, np.generic | np.ndarray) else each for each in values]
    values *= count if values == [math.inf] else 1
    if not all(isinstance(each, int | float) for each in values):
        raise InputError(f"{shop.place} returns {found!r:.60}; return a number, or a tuple of numbers")
    if len(values) != count:
        raise InputError(
            f"{shop.place} returns {len(values)} value(s) for {count} objective(s); name each in "
            f"objectives=[...]"
        )
    for name, value in zip(shop.objectives, values, strict=True):
        if not value > -math.inf:
            raise InputError(
                f"{shop.place} gives {'NaN' if value != value else value} for {name}; return math.inf for "
                f"an infeasible genome"
            )
        if isinstance(value, int) and (
            abs(value) >= 2**63 or (shop.value_type is np.float64 and int(float(value)) != value)
        ):
            raise _error_type(OverflowError)(
                f"{shop.place} gives {value} for {name}, an overflow: integers have 64 bits, or 53 beside "
                f"floats"
            )
    return values


def decode(shop: "Custom", *given: Array) -> Array:
    *vectors, _ = given
    values: Array = np.zeros((len(vectors[0]), shop.value_width), shop.value_type)
    invalid = shop.invalid(*vectors)
    for row in np.flatnonzero(~invalid).tolist():
        try:
            values[row] = call(shop, *(rows[row] for rows in vectors))
        except InputError:
            raise Refused(row) from None
    return values


def schedules(shop: "Custom", *vectors: Array) -> Iterator[Schedule]:
    for genome in zip(*vectors, strict=True):
        with recording() as table:
            values: Array = np.array(call(shop, *genome), shop.value_type)
        yield Schedule(
            shop,
            {vector.name: genes.tolist() for vector, genes in zip(shop.genome, genome, strict=True)},
            values,
            table,
        )


def check(shop: "Custom", schedule: Schedule) -> list[str]:
    """Only the function knows the constraints, so it is asked again."""
    faults, table = Faults(schedule.table, "job", "machine"), schedule.table
    if table:
        faults.add(table["end"] < table["start"], "is recorded to end before it starts")
    found = call(shop, *map(np.array, schedule.genome.values()))
    for name, claimed, true in zip(shop.objectives, schedule.values.tolist(), found, strict=True):
        faults.objective(name, claimed, true)
    return faults + ["the function marks the genome as infeasible"] * (math.inf in found)


REFERENCE: "Reference[Custom]" = Reference(decode, schedules, lambda shop, _: shop.genes)
